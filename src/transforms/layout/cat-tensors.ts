import * as z from "zod";
import { parseOptions } from "../../checks/options.js";
import { BoxSpec } from "../../specs/box.js";
import { DTYPES, type TypedArray } from "../../tensordict/dtype.js";
import { type Key, formatKey, pathOf } from "../../tensordict/key.js";
import { formatShape, sameShape, sizeOf, spliced } from "../../tensordict/shape.js";
import { keyOptions, keySchema } from "../keys.js";
import type { TransformHooks, Layer } from "../layer.js";
import { Transform } from "../transform.js";
import { axisOf, boundsOf, sourcesOf, stridesOf, unfit, vacate, viewPicks } from "./rows.js";

export interface CatTensorsOptions {
  /** Joined in this order, and the tensors of a nested entry in that of their names. By default `observation`. */
  inKeys?: Key[];
  /** By default `observation`. */
  outKey?: Key;
  /** By default the last. */
  dim?: number;
  /** Keeps the parts too. */
  copy?: boolean;
}

const schema = keyOptions
  .omit({ outKeys: true })
  .extend({ outKey: keySchema.optional(), dim: z.int().optional(), copy: z.boolean().optional() });

/** Joins tensors into one, of the widest of their dtypes. A scalar counts as shape [1]. */
export class CatTensors extends Transform<CatTensorsOptions> {
  constructor(options?: CatTensorsOptions) {
    super(parseOptions("CatTensors", schema, options));
  }

  bind({ outputs }: Layer): TransformHooks[] {
    const { inKeys = ["observation"], outKey = "observation", dim = -1, copy } = this.options;
    // Sorted, because a stored batch may list its keys in any order.
    const parts = inKeys.flatMap((key) =>
      sourcesOf(outputs, {}, key).sort((a, b) => (a.inKey.join(".") < b.inKey.join(".") ? -1 : 1)),
    );
    const shapes = parts.map(({ spec }) => (spec.shape.length > 0 ? spec.shape : [1]));
    const axis = axisOf(parts[0], dim, shapes[0].length);
    const odd = shapes.findIndex(
      (shape) => !sameShape(spliced(shape, axis, 1, shapes[0][axis]), shapes[0]) || shape.length <= axis,
    );
    if (odd >= 0) {
      const first = `${formatKey(parts[0].inKey)} has shape ${formatShape(shapes[0])}`;
      throw unfit(parts[odd], `${first}, and only dimension ${dim} may differ. Put FlattenObservation first.`);
    }
    const lengthBefore = (part: number) => shapes.slice(0, part).reduce((sum, shape) => sum + shape[axis], 0);
    const shape = spliced(shapes[0], axis, 1, lengthBefore(parts.length));
    const [size, strides] = [sizeOf(shape), stridesOf(shape)];
    const places = shapes.map((own, part) => viewPicks(own, strides, lengthBefore(part) * strides[axis]));

    const [low, high] = [0, 1].map((end) => {
      const bounds = new Float64Array(size);
      parts.forEach(({ spec }, part) => boundsOf(spec)[end].forEach((bound, k) => (bounds[places[part][k]] = bound)));
      return bounds;
    });
    const dtype = DTYPES[Math.max(...parts.map(({ spec }) => DTYPES.indexOf(spec.dtype)))];
    vacate(outputs, copy ? [] : parts.map(({ inKey }) => inKey), [pathOf(outKey)]);
    const joined = outputs.write(outKey, new BoxSpec({ low, high, shape, dtype }));
    return parts.map(({ data }, part) => scatter(data, joined, places[part], size));
  }
}

function scatter(from: TypedArray, to: TypedArray, places: Int32Array, size: number): TransformHooks {
  const { length } = places;
  return {
    update(copies) {
      for (const i of copies) for (let k = 0; k < length; k++) to[i * size + places[k]] = from[i * length + k];
    },
  };
}
