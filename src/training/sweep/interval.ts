/** A mean over seeds. What too few values leave unknown is NaN. */
export interface Estimate {
  readonly count: number;
  readonly mean: number;
  /** The sample standard deviation. */
  readonly std: number;
  /** The ends of the mean's 95% confidence interval. */
  readonly low: number;
  readonly high: number;
}

const CONFIDENCE = 0.95;

/** The mean of `values`, with Student's interval: mean ± t(0.975, n - 1) · s / √n. */
export function estimate(values: readonly number[]): Estimate {
  const count = values.length;
  const mean = values.reduce((sum, value) => sum + value, 0) / count;
  if (count < 2) return { count, mean, std: NaN, low: NaN, high: NaN };
  const std = Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (count - 1));
  const margin = (criticalT(count - 1) * std) / Math.sqrt(count);
  return { count, mean, std, low: mean - margin, high: mean + margin };
}

const known = new Map<number, number>();

/** The t for which P(|T| < t) is 95%, by bisection on the angle atan(t / √degrees). */
export function criticalT(degrees: number): number {
  let found = known.get(degrees);
  if (found === undefined) {
    let [low, high] = [0, Math.PI / 2];
    for (let round = 0; round < 60; round++) {
      const middle = (low + high) / 2;
      if (centralMass(middle, degrees) < CONFIDENCE) low = middle;
      else high = middle;
    }
    known.set(degrees, (found = Math.sqrt(degrees) * Math.tan(low)));
  }
  return found;
}

/**
 * P(|T| < √degrees · tan θ). For whole degrees of freedom it is a finite series in c = cos θ, up to c^(degrees - 2):
 * sin θ (1 + c²/2 + 1·3 c⁴/(2·4) + ...) if they are even, and (2/π)(θ + sin θ (c + 2c³/3 + ...)) if they are odd.
 */
function centralMass(angle: number, degrees: number): number {
  const cos = Math.cos(angle);
  const first = degrees % 2;
  let sum = 0;
  for (let power = first, term = cos ** first; power <= degrees - 2; power += 2) {
    sum += term;
    term *= (cos * cos * (power + 1)) / (power + 2);
  }
  const series = Math.sin(angle) * sum;
  return first === 0 ? series : (2 / Math.PI) * (angle + series);
}
