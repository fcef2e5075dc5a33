import type { Point } from "../report/series.js";
import { type Estimate, estimate } from "./interval.js";

const MOST_POINTS = 100;

/**
 * The mean of several seeds' curves, with its interval, over the steps that all of them span. Beyond those, the mean
 * would jump whenever a seed came or went. Between its points, a curve is a straight line.
 */
export function meanCurve(curves: readonly (readonly Point[])[]): (Estimate & { step: number })[] {
  const first = Math.max(...curves.map((points) => points[0][0]));
  const last = Math.min(...curves.map((points) => points[points.length - 1][0]));
  const all = new Set(curves.flatMap((points) => points.map(([step]) => step)));
  const steps = [...all].filter((step) => step >= first && step <= last).sort((a, b) => a - b);
  const stride = Math.ceil(steps.length / MOST_POINTS);
  return steps
    .filter((_, k) => (steps.length - 1 - k) % stride === 0)
    .map((step) => ({ step, ...estimate(curves.map((points) => valueAt(points, step))) }));
}

function valueAt(points: readonly Point[], step: number): number {
  const next = points.findIndex(([at]) => at >= step);
  const [to, after] = points[next];
  if (to === step) return after;
  const [from, before] = points[next - 1];
  return before + ((after - before) * (step - from)) / (to - from);
}
