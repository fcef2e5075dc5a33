import { formatCompact } from "../format.js";
import { colorOf, escape } from "./html.js";
import type { Point } from "./series.js";

export interface Line {
  /** The index of the run, which picks the colour. */
  run: number;
  points: readonly Point[];
  style?: "faint" | "dotted";
  /** A shaded range round the line. It does not widen the axis. */
  band?: readonly (readonly [step: number, low: number, high: number])[];
}

/** Lines of values against steps. */
export interface Chart {
  label: string;
  lines: readonly Line[];
  lastStep: number;
  /** A dashed level to compare the lines with. */
  level?: number;
  /** Further values that the axis must reach. */
  span?: readonly number[];
}

export const SIZES = {
  wide: { width: 860, height: 340, ticks: 7 },
  low: { width: 860, height: 200, ticks: 5 },
  small: { width: 400, height: 220, ticks: 4 },
};

/** A line of up to this many points also has dots: one of a single point would not show. */
const MOST_DOTS = { plain: 1, dotted: 50 };

/** An SVG element, coloured by the page's classes. It needs at least one point. */
export function drawChart({ label, lines, lastStep, level, span = [] }: Chart, size: keyof typeof SIZES): string {
  const { width, height, ticks: parts } = SIZES[size];
  const [left, right, top, bottom] = [62, width - 20, 12, height - 28];
  const values = [...lines.flatMap(({ points }) => points.map(([, value]) => value)), level ?? [], span].flat();
  const xTicks = ticks(0, lastStep, parts).filter((tick) => tick <= lastStep && Number.isInteger(tick));
  const yTicks = ticks(Math.min(...values), Math.max(...values), parts);
  const x = scale(0, lastStep, left, right);
  const y = scale(yTicks[0], yTicks[yTicks.length - 1], bottom, top);
  const across = (kind: string, value: number): string => `<path class="${kind}" d="M${left} ${y(value)}H${right}"/>`;
  function draw({ run, points, style }: Line): string {
    const dots = points.length > MOST_DOTS[style === "dotted" ? style : "plain"] ? [] : points;
    const path = points.map(([step, value]) => `${x(step)},${y(value)}`).join(" ");
    const circles = dots.map(([step, value]) => `<circle cx="${x(step)}" cy="${y(value)}" r="3.5"/>`);
    return `<g ${colorOf(run, style)}><polyline points="${path}"/>${circles.join("")}</g>`;
  }
  function shade({ run, band }: Line): string[] {
    if (!band) return [];
    const within = (value: number): number => Math.min(Math.max(value, yTicks[0]), yTicks[yTicks.length - 1]);
    const edge = (side: 1 | 2): string[] => band.map((at) => `${x(at[0])},${y(within(at[side]))}`);
    return [`<polygon ${colorOf(run)} points="${[...edge(1), ...edge(2).reverse()].join(" ")}"/>`];
  }
  return [
    `<svg viewBox="0 0 ${width} ${height}" role="img" aria-label="${escape(label)} against steps">`,
    ...yTicks.map(
      (tick) =>
        `${across("grid", tick)}<text x="${left - 8}" y="${y(tick)}" dy=".35em" text-anchor="end">${yLabel(tick)}</text>`,
    ),
    ...xTicks.map(
      (tick) =>
        `<path class="grid" d="M${x(tick)} ${bottom}v6"/>` +
        `<text x="${x(tick)}" y="${bottom + 22}" text-anchor="middle">${formatCompact(tick)}</text>`,
    ),
    ...(level === undefined ? [] : [across("level", level)]),
    ...lines.flatMap(shade),
    ...lines.map(draw),
    "</svg>",
  ].join("\n");
}

/** Round numbers that span `low` to `high` in about so many parts. */
export function ticks(low: number, high: number, parts: number): number[] {
  const size = Math.max(Math.abs(low), Math.abs(high));
  if (high - low <= size * 1e-5) return ticks(low - (size / 10 || 1), high + (size / 10 || 1), parts);
  const rough = high / parts - low / parts;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.floor(low / step);
  return Array.from({ length: Math.ceil(high / step) - first + 1 }, (_, k) => (first + k) * step);
}

export function yLabel(tick: number): string {
  const size = Math.abs(tick);
  const isExtreme = size >= 1e15 || (size > 0 && size < 1e-4);
  const notation = isExtreme ? "scientific" : size >= 1e4 ? "compact" : "standard";
  return tick.toLocaleString("en-US", { notation, maximumSignificantDigits: 7 });
}

function scale(low: number, high: number, from: number, to: number): (value: number) => string {
  return (value) => (from + ((value - low) / (high - low)) * (to - from)).toFixed(1);
}
