// Math.exp and Math.log are calls out of compiled code, which cost more than the rest of drawing an action. These look
// up a nearby value and correct it with a short series. Their error is below 1e-9, so a float32 does not show it.

const STEPS = 16;
/** e to the minus this is 0 in float32. */
const DEEPEST = 104;
const POWERS = Float64Array.from({ length: STEPS * DEEPEST }, (_, k) => Math.exp(-(k + 0.5) / STEPS));

/** e to the power x, for x up to 0. */
export function expOfNegative(x: number): number {
  if (!(x > -DEEPEST)) return Math.exp(x);
  const k = (-STEPS * x) | 0;
  const r = x + (k + 0.5) / STEPS;
  return POWERS[k] * (1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24)))));
}

const HIGHEST = 32;
const LOGS = Float64Array.from({ length: 2 * STEPS * HIGHEST }, (_, k) => Math.log((k + 0.5) / (2 * STEPS)));

/** The natural logarithm, for x from about 1. */
export function logAboveOne(x: number): number {
  if (!(x < HIGHEST)) return Math.log(x);
  const k = (2 * STEPS * x) | 0;
  const r = (2 * STEPS * x) / (k + 0.5) - 1;
  return LOGS[k] + r * (1 - r * (1 / 2 - r * (1 / 3 - r * (1 / 4))));
}
