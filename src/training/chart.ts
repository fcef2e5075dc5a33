import { formatCompact, formatReturn } from "./format.js";

/** A line of values against steps. The labels must be markup already. */
export interface Chart {
  label: string;
  points: readonly (readonly [step: number, value: number])[];
  /** A dashed level to compare the line with. */
  level?: { label: string; value: number };
}

const [WIDTH, HEIGHT] = [860, 380];
const PLOT = { left: 76, right: WIDTH - 24, top: 16, bottom: HEIGHT - 52 };
/** Up to this many points are also drawn as dots: a line of one point would not show. */
const MOST_DOTS = 40;

/** An SVG element, coloured by the page's classes `grid`, `line`, `dot` and `level`. It needs at least one point. */
export function drawChart({ label, points, level }: Chart): string {
  const { left, right, top, bottom } = PLOT;
  const values = [...points.map(([, value]) => value), ...(level ? [level.value] : [])];
  const lastStep = points[points.length - 1][0];
  const xTicks = ticks(0, lastStep).filter((tick) => tick <= lastStep && Number.isInteger(tick));
  const yTicks = ticks(Math.min(...values), Math.max(...values));
  const x = scale(0, lastStep, left, right);
  const y = scale(yTicks[0], yTicks[yTicks.length - 1], bottom, top);
  const across = (kind: string, value: number): string => `<path class="${kind}" d="M${left} ${y(value)}H${right}"/>`;
  return [
    `<svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${label} against steps">`,
    ...yTicks.map(
      (tick) =>
        `${across("grid", tick)}<text x="${left - 10}" y="${y(tick)}" dy=".35em" text-anchor="end">${yLabel(tick)}</text>`,
    ),
    ...xTicks.map(
      (tick) =>
        `<path class="grid" d="M${x(tick)} ${bottom}v6"/>` +
        `<text x="${x(tick)}" y="${bottom + 22}" text-anchor="middle">${formatCompact(tick)}</text>`,
    ),
    `<text x="${(left + right) / 2}" y="${HEIGHT - 6}" text-anchor="middle">Steps</text>`,
    `<text transform="translate(14 ${(top + bottom) / 2}) rotate(-90)" text-anchor="middle">${label}</text>`,
    `<polyline class="line" points="${points.map(([step, value]) => `${x(step)},${y(value)}`).join(" ")}"/>`,
    ...(points.length > MOST_DOTS ? [] : points).map(
      ([step, value]) => `<circle class="dot" cx="${x(step)}" cy="${y(value)}" r="3"/>`,
    ),
    ...(level
      ? [
          across("level", level.value),
          `<text x="${left + 8}" y="${y(level.value)}" dy="1.3em">${level.label} ${formatReturn(level.value)}</text>`,
        ]
      : []),
    "</svg>",
  ].join("\n");
}

/** About six round numbers that span `low` to `high`. */
function ticks(low: number, high: number): number[] {
  const size = Math.max(Math.abs(low), Math.abs(high));
  if (high - low <= size * 1e-5) return ticks(low - (size / 10 || 1), high + (size / 10 || 1));
  const rough = (high - low) / 7;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.floor(low / step);
  return Array.from({ length: Math.ceil(high / step) - first + 1 }, (_, k) => (first + k) * step);
}

function yLabel(tick: number): string {
  return tick.toLocaleString("en-US", {
    notation: Math.abs(tick) >= 1e5 ? "compact" : "standard",
    maximumSignificantDigits: 7,
  });
}

function scale(low: number, high: number, from: number, to: number): (value: number) => string {
  return (value) => (from + ((value - low) / (high - low)) * (to - from)).toFixed(1);
}
