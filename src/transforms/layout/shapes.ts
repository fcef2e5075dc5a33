import * as z from "zod";
import { parseOptions } from "../../checks/options.js";
import { type Shape, formatShape, sameShape, sizeOf, spliced } from "../../tensordict/shape.js";
import { type KeyOptions, keyOptions } from "../keys.js";
import type { TransformHooks, Layer } from "../layer.js";
import { Transform } from "../transform.js";
import { type Source, axisOf, boxLike, sourcesOf, stridesOf, unfit, viewPicks, writePicked } from "./rows.js";

export interface FlattenObservationOptions extends KeyOptions {
  /** By default 0. */
  firstDim?: number;
  /** By default the last. */
  lastDim?: number;
}

export interface SqueezeOptions extends KeyOptions {
  /** By default every dimension of length 1. */
  dim?: number;
}

export interface UnsqueezeOptions extends KeyOptions {
  /** Where the new dimension lies in the result. */
  dim: number;
}

export interface PermuteOptions extends KeyOptions {
  /** Dimension k of the result is dimension `dims[k]` of the input. */
  dims: number[];
}

const flattenSchema = keyOptions.extend({ firstDim: z.int().optional(), lastDim: z.int().optional() });

/** Merges a run of dimensions, by default all, into one. A scalar counts as shape [1]. */
export class FlattenObservation extends Transform<FlattenObservationOptions> {
  constructor(options?: FlattenObservationOptions) {
    super(parseOptions("FlattenObservation", flattenSchema, options));
  }

  bind(layer: Layer): TransformHooks[] {
    const { firstDim = 0, lastDim = -1 } = this.options;
    return reshape(layer, this.options, (source, shape) => {
      const [first, last] = [firstDim, lastDim].map((dim) => axisOf(source, dim, Math.max(shape.length, 1)));
      if (first > last) throw unfit(source, `"firstDim" (${firstDim}) comes after "lastDim" (${lastDim}). Swap them.`);
      return spliced(shape, first, last - first + 1, sizeOf(shape.slice(first, last + 1)));
    });
  }
}

/** Drops dimensions of length 1. */
export class Squeeze extends Transform<SqueezeOptions> {
  constructor(options?: SqueezeOptions) {
    super(parseOptions("Squeeze", keyOptions.extend({ dim: z.int().optional() }), options));
  }

  bind(layer: Layer): TransformHooks[] {
    const { dim } = this.options;
    return reshape(layer, this.options, (source, shape) => {
      if (dim === undefined) return shape.filter((length) => length !== 1);
      const axis = axisOf(source, dim);
      if (shape[axis] === 1) return spliced(shape, axis, 1);
      throw unfit(source, `dimension ${dim} must have length 1. Leave "dim" out to drop all that have.`);
    });
  }
}

/** Adds a dimension of length 1. */
export class Unsqueeze extends Transform<UnsqueezeOptions> {
  constructor(options: UnsqueezeOptions) {
    super(parseOptions("Unsqueeze", keyOptions.extend({ dim: z.int() }), options));
  }

  bind(layer: Layer): TransformHooks[] {
    const { dim } = this.options;
    return reshape(layer, this.options, (source, shape) => spliced(shape, axisOf(source, dim, shape.length + 1), 0, 1));
  }
}

/** Puts the dimensions in another order. */
export class Permute extends Transform<PermuteOptions> {
  constructor(options: PermuteOptions) {
    super(parseOptions("Permute", keyOptions.extend({ dims: z.array(z.int()) }), options));
  }

  bind({ outputs }: Layer): TransformHooks[] {
    const { dims } = this.options;
    return sourcesOf(outputs, this.options).map((source) => {
      const { shape } = source.spec;
      const axes = dims.map((dim) => axisOf(source, dim));
      if (axes.length !== shape.length || new Set(axes).size !== shape.length) {
        throw unfit(source, `"dims" is ${formatShape(dims)}. Name each of its ${shape.length} dimensions once.`);
      }
      const [permuted, strides] = [shape, stridesOf(shape)].map((list) => axes.map((axis) => list[axis]));
      return writePicked(source, permuted, viewPicks(permuted, strides));
    });
  }
}

/** Shows each tensor in a new shape, with no copy. */
function reshape(
  { outputs }: Layer,
  options: KeyOptions,
  change: (source: Source, shape: Shape) => Shape,
): TransformHooks[] {
  for (const source of sourcesOf(outputs, options)) {
    const { spec, inKey, outKey } = source;
    const shape = change(source, spec.shape);
    outputs.alias(outKey, inKey, sameShape(shape, spec.shape) ? spec : boxLike(spec, { shape }));
  }
  return [];
}
