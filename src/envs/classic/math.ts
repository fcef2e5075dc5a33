/** Within this angle the series below are exact to the last bit or two, at a third of the cost of `Math`'s. */
const SMALL_ANGLE = 0.25;

export function sin(x: number): number {
  if (Math.abs(x) > SMALL_ANGLE) return Math.sin(x);
  const y = x * x;
  return x + x * y * (-1 / 6 + y * (1 / 120 + y * (-1 / 5040 + y * (1 / 362880 - y * (1 / 39916800)))));
}

export function cos(x: number): number {
  if (Math.abs(x) > SMALL_ANGLE) return Math.cos(x);
  const y = x * x;
  return 1 + y * (-1 / 2 + y * (1 / 24 + y * (-1 / 720 + y * (1 / 40320 - y * (1 / 3628800)))));
}

export function clamp(x: number, low: number, high: number): number {
  return Math.min(Math.max(x, low), high);
}

/** The same direction as an angle from -π to π. */
export function wrapAngle(angle: number): number {
  return angle - 2 * Math.PI * Math.round(angle / (2 * Math.PI));
}
