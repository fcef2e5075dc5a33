// Scales an image along one side, and then along the other.
import type { TypedArray } from "../../tensordict/dtype.js";

/** Result k is the sum of `weights[t]` times input `inputs[t]`, for t from `starts[k]` up to `starts[k + 1]`. */
interface Filter {
  readonly starts: Int32Array;
  readonly inputs: Int32Array;
  readonly weights: Float64Array;
}

/** How much position `x` of `from` counts for position `k` of `to`, before the weights are scaled to sum to 1. */
type Weight = (x: number, k: number, from: number, to: number) => number;

const WEIGHTS = {
  // A triangle that widens when the image shrinks, so that every pixel counts.
  bilinear: (x, k, from, to) => Math.max(0, 1 - distance(x, k, from, to)),
  // Keys' cubic with a = -0.5, as in Pillow. It widens alike, and has negative lobes.
  bicubic: (x, k, from, to) => {
    const d = distance(x, k, from, to);
    return d < 1 ? (1.5 * d - 2.5) * d * d + 1 : d < 2 ? -0.5 * (((d - 5) * d + 8) * d - 4) : 0;
  },
  // torch finds the position in float32.
  nearest: (x, k, from, to) => Number(x === Math.floor(Math.fround(k * Math.fround(from / to)))),
  area: (x, k, from, to) => Number((x + 1) * to > k * from && x * to < (k + 1) * from),
} satisfies Record<string, Weight>;

/** Between the two positions' middles, in pixels of the smaller image. */
function distance(x: number, k: number, from: number, to: number): number {
  return Math.abs((x + 0.5) * to - (k + 0.5) * from) / Math.max(from, to);
}

export function filterFor(kind: keyof typeof WEIGHTS, from: number, to: number, channels: number): Filter {
  const weight: Weight = WEIGHTS[kind];
  const [starts, inputs, weights]: number[][] = [[0], [], []];
  const positions = Array.from({ length: from }, (_, x) => x);
  for (let k = 0; k < to; k++) {
    const near = positions.filter((x) => weight(x, k, from, to) !== 0);
    const total = near.reduce((sum, x) => sum + weight(x, k, from, to), 0);
    for (let channel = 0; channel < channels; channel++) {
      for (const x of near) {
        inputs.push(x * channels + channel);
        weights.push(weight(x, k, from, to) / total);
      }
      starts.push(inputs.length);
    }
  }
  return { starts: Int32Array.from(starts), inputs: Int32Array.from(inputs), weights: Float64Array.from(weights) };
}

export function mixRows(
  from: TypedArray,
  start: number,
  { starts, inputs, weights }: Filter,
  y: number,
  line: Float64Array,
) {
  const { length } = line;
  line.fill(0);
  for (let t = starts[y]; t < starts[y + 1]; t++) {
    const weight = weights[t];
    for (let x = 0, at = start + inputs[t] * length; x < length; x++) line[x] += weight * from[at + x];
  }
}

export function mixColumns(
  line: Float64Array,
  { starts, inputs, weights }: Filter,
  to: TypedArray,
  at: number,
  whole: boolean,
) {
  for (let k = 0; k < starts.length - 1; k++) {
    let sum = 0;
    for (let t = starts[k], end = starts[k + 1]; t < end; t++) sum += weights[t] * line[inputs[t]];
    // Adding 1.5 * 2^52 drops the fraction, and sends halves to the even neighbour as torch does.
    to[at + k] = whole ? sum + 1.5 * 2 ** 52 - 1.5 * 2 ** 52 : sum;
  }
}
