import * as z from "zod";
import { count, parseOptions } from "../../checks/options.js";
import { type TypedArray, isFloat } from "../../tensordict/dtype.js";
import type { Hooks, Layer } from "../layer.js";
import { writeMonotone } from "../layout/rows.js";
import { Transform } from "../transform.js";
import { type ImageOptions, imageOptions, imagesOf, pictureOf } from "./picture.js";

export interface ResizeOptions extends ImageOptions {
  height: number;
  /** By default the height. */
  width?: number;
  /** By default bilinear, with antialiasing. */
  interpolation?: "bilinear" | "nearest" | "area";
}

const MAX_SIDE = 4096;
const side = count.max(MAX_SIDE);
const schema = imageOptions.extend({
  height: side,
  width: side.optional(),
  interpolation: z.enum(["bilinear", "nearest", "area"]).optional(),
});

/** Scales an image. The dtype stays, and whole numbers are rounded to the nearest. */
export class Resize extends Transform<ResizeOptions> {
  constructor(options: ResizeOptions) {
    super(parseOptions("Resize", schema, options));
  }

  bind({ outputs }: Layer): Hooks[] {
    const { height, width = height, interpolation = "bilinear" } = this.options;
    return imagesOf(outputs, this.options).map((source) => {
      const { dtype } = source.spec;
      const picture = pictureOf(source, this.options);
      const { outer, inner } = picture;
      const rows = filterFor(WEIGHTS[interpolation], picture.height, height, 1);
      const columns = filterFor(WEIGHTS[interpolation], picture.width, width, inner);
      const line = new Float64Array(picture.width * inner);
      const plane = picture.height * line.length;
      const whole = !isFloat(dtype);
      return writeMonotone(source, picture.sized(height, width), dtype, (from, to, i) => {
        for (let block = i * outer; block < (i + 1) * outer; block++) {
          for (let y = 0; y < height; y++) {
            mixRows(from, block * plane, rows, y, line);
            mixColumns(line, columns, to, (block * height + y) * width * inner, whole);
          }
        }
      });
    });
  }
}

/** Result k is the sum of `weights[t]` times input `inputs[t]`, for t from `starts[k]` up to `starts[k + 1]`. */
interface Filter {
  readonly starts: Int32Array;
  readonly inputs: Int32Array;
  readonly weights: Float64Array;
}

/** How much position `x` of `from` counts for position `k` of `to`, before the weights are scaled to sum to 1. */
type Weight = (x: number, k: number, from: number, to: number) => number;

const WEIGHTS: Record<Required<ResizeOptions>["interpolation"], Weight> = {
  // A triangle that widens when the image shrinks, so that every pixel counts.
  bilinear: (x, k, from, to) => 1 - Math.abs((x + 0.5) * to - (k + 0.5) * from) / Math.max(from, to),
  // torch finds the position in float32.
  nearest: (x, k, from, to) => Number(x === Math.floor(Math.fround(k * Math.fround(from / to)))),
  area: (x, k, from, to) => Number((x + 1) * to > k * from && x * to < (k + 1) * from),
};

function filterFor(weight: Weight, from: number, to: number, channels: number): Filter {
  const [starts, inputs, weights]: number[][] = [[0], [], []];
  const positions = Array.from({ length: from }, (_, x) => x);
  for (let k = 0; k < to; k++) {
    const near = positions.filter((x) => weight(x, k, from, to) > 0);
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

function mixRows(from: TypedArray, start: number, { starts, inputs, weights }: Filter, y: number, line: Float64Array) {
  const { length } = line;
  line.fill(0);
  for (let t = starts[y]; t < starts[y + 1]; t++) {
    const weight = weights[t];
    for (let x = 0, at = start + inputs[t] * length; x < length; x++) line[x] += weight * from[at + x];
  }
}

function mixColumns(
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
