import { ticks, yLabel } from "./chart.js";
import { colorOf } from "./html.js";

/** Some values, their mean, and its interval, whose ends are NaN if it has none. */
export interface IntervalRow {
  /** Markup. */
  label: string;
  /** Picks the colour. */
  run: number;
  values: readonly number[];
  mean: number;
  low: number;
  high: number;
}

/** Rows on one axis. Places are in percent, so that the text keeps its size at any width. It needs a value. */
export function drawIntervals(rows: readonly IntervalRow[]): string {
  const all = rows.flatMap(({ values, low, high }) => [...values, low, high]).filter(Number.isFinite);
  const marks = ticks(Math.min(...all), Math.max(...all), 5);
  const [least, most] = [marks[0], marks[marks.length - 1]];
  const x = (value: number): string => `${((100 * (value - least)) / (most - least)).toFixed(2)}%`;
  const grid = marks.map((mark) => `<line class="grid" x1="${x(mark)}" x2="${x(mark)}" y2="100%"/>`).join("");
  const drawn = rows.map(({ label, run, values, mean, low, high }) => {
    const bar = Number.isFinite(low) ? `<line class="bar" x1="${x(low)}" x2="${x(high)}" y1="50%" y2="50%"/>` : "";
    const rings = values.map((value) => `<circle class="ring" cx="${x(value)}" cy="50%" r="3.5"/>`).join("");
    const dot = `<circle cx="${x(mean)}" cy="50%" r="5.5"/>`;
    return `<div>${label}</div><svg ${colorOf(run)} aria-hidden="true">${grid}${bar}${rings}${dot}</svg>`;
  });
  const axis = marks.map((mark) => `<text x="${x(mark)}" y="18" text-anchor="middle">${yLabel(mark)}</text>`);
  return `<div class="intervals">\n${drawn.join("\n")}\n<div></div><svg>${axis.join("")}</svg>\n</div>`;
}
