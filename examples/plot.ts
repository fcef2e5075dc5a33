// A small line chart for the examples.
import { writeFileSync } from "node:fs";

export type Lines = Record<string, [x: number, y: number][]>;

const COLORS = ["#2563c9", "#e2661a", "#188a4c", "#667385"];
const [LEFT, RIGHT, TOP, BOTTOM] = [70, 620, 60, 350];

/** Writes an SVG file: the one that the command line names, or else `name`. */
export function plot(name: string, labels: { x: string; y: string }, lines: Lines): void {
  const points = Object.values(lines).flat();
  const [xTicks, yTicks] = [0, 1].map((axis) => ticksFor(points.map((point) => point[axis])));
  const scale = (ticks: number[], from: number, to: number) => (value: number) =>
    from + ((to - from) * (value - ticks[0])) / (ticks[ticks.length - 1] - ticks[0]);
  const [x, y] = [scale(xTicks, LEFT, RIGHT), scale(yTicks, BOTTOM, TOP)];
  const text = (at: string, words: string | number): string => `<text ${at}>${words}</text>`;
  const parts = [
    ...yTicks.map(
      (tick) =>
        `<path d="M${LEFT} ${y(tick)}H${RIGHT}" stroke="#ddd"/>${text(`x="${LEFT - 8}" y="${y(tick) + 4}" text-anchor="end"`, tick)}`,
    ),
    ...xTicks.map((tick) => text(`x="${x(tick)}" y="${BOTTOM + 20}" text-anchor="middle"`, tick)),
    text(`x="${(LEFT + RIGHT) / 2}" y="${BOTTOM + 42}" text-anchor="middle"`, labels.x),
    text(`x="${LEFT}" y="20" font-weight="bold"`, labels.y),
    ...Object.entries(lines).map(([label, line], k, all) => {
      const path = line.map(([a, b]) => `${x(a).toFixed(1)},${y(b).toFixed(1)}`).join(" ");
      const key = text(`x="${LEFT + (k * (RIGHT - LEFT)) / all.length}" y="42" fill="${COLORS[k]}"`, label);
      return `<polyline points="${path}" fill="none" stroke="${COLORS[k]}" stroke-width="2"/>${key}`;
    }),
  ];
  const [, , file = name] = process.argv;
  const opening =
    '<svg xmlns="http://www.w3.org/2000/svg" width="650" height="405" font-family="sans-serif" font-size="13">';
  writeFileSync(file, `${opening}<rect width="650" height="405" fill="white"/>\n${parts.join("\n")}\n</svg>\n`);
  console.log(`Wrote ${file}`);
}

/** Round numbers that span the values. */
function ticksFor(values: number[]): number[] {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const rough = (high - low || 1) / 6;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.floor(low / step);
  return Array.from({ length: Math.max(2, Math.ceil(high / step) - first + 1) }, (_, k) =>
    Number(((first + k) * step).toPrecision(6)),
  );
}
