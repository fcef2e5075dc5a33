import type { Table } from "../logs/table.js";

export type Point = readonly [step: number, value: number];

const MOST_POINTS = 200;

/** A column against steps, in up to 200 points: neighbouring rows merge into their mean, weighted by `weightName`. */
export function seriesOf({ columns, rows }: Table, name: string, weightName = ""): Point[] {
  const [at, weightAt] = [name, weightName].map((column) => columns.indexOf(column));
  const known = at < 0 ? [] : rows.filter((row) => Number.isFinite(row[at]));
  return groupsOf(known).map((group): Point => {
    const weights = group.map((row) => (weightAt >= 0 && row[weightAt] > 0 ? row[weightAt] : 1));
    const all = weights.reduce((sum, weight) => sum + weight);
    return [group[group.length - 1][0], group.reduce((sum, row, k) => sum + row[at] * (weights[k] / all), 0)];
  });
}

/** Steps a second, between one point and the next. */
export function speedOf({ columns, rows }: Table): Point[] {
  const at = columns.indexOf("seconds");
  let [lastStep, lastSeconds] = [0, 0];
  return groupsOf(rows).flatMap((group): Point[] => {
    const row = group[group.length - 1];
    const [step, seconds] = [row[0], row[at]];
    if (!(seconds > lastSeconds)) return [];
    const speed = (step - lastStep) / (seconds - lastSeconds);
    [lastStep, lastSeconds] = [step, seconds];
    return [[step, speed]];
  });
}

function groupsOf<T>(rows: readonly T[]): T[][] {
  const size = Math.ceil(rows.length / MOST_POINTS) || 1;
  return Array.from({ length: Math.ceil(rows.length / size) }, (_, k) => rows.slice(k * size, (k + 1) * size));
}
