import { expOfNegative, logAboveOne } from "../networks/fast-math.js";

const float = new Float64Array(1);
const halves = new Int32Array(float.buffer);
const BIAS = 1023;
const SCALES = Float64Array.from({ length: 2 * BIAS + 1 }, (_, bits) => 2 ** (BIAS - bits));

/** Raises values of at least 0 to a power from 0 to 1, in place, to about nine digits. `**` takes several times as long. */
export function raise(values: Float64Array, exponent: number): void {
  if (exponent === 1) return;
  for (let i = 0; i < values.length; i++) {
    const value = (float[0] = values[i]);
    const bits = halves[1] >> 20;
    if (bits <= 0) {
      values[i] = value ** exponent;
      continue;
    }
    const log = exponent * ((bits - BIAS) * Math.LN2 + logAboveOne(value * SCALES[bits]));
    const small = expOfNegative(-Math.abs(log));
    values[i] = log > 0 ? 1 / small : small;
  }
}
