import * as z from "zod";
import { count, parseOptions } from "../../checks/options.js";
import { BoxSpec } from "../../specs/box.js";
import { fits } from "../../tensordict/dtype.js";
import { around, spliced } from "../../tensordict/shape.js";
import { type KeyOptions, keyOptions } from "../keys.js";
import type { TransformHooks, Layer } from "../layer.js";
import { axisOf, boundsOf, boxLike, unfit } from "../layout/rows.js";
import { Transform } from "../transform.js";
import { imagesOf } from "./picture.js";

export interface CatFramesOptions extends KeyOptions {
  /** The number of frames. */
  n: number;
  /** By default the last. */
  dim?: number;
  /** What stands for frames before the episode: its first, by default, or `paddingValue`. */
  padding?: "same" | "constant";
  /** By default 0. */
  paddingValue?: number;
}

export interface TimeMaxPoolOptions extends KeyOptions {
  /** The number of frames. */
  n: number;
}

const MAX_FRAMES = 1024;
const poolSchema = keyOptions.extend({ n: count.max(MAX_FRAMES) });
const catSchema = poolSchema
  .extend({
    dim: z.int().optional(),
    padding: z.enum(["same", "constant"]).optional(),
    paddingValue: z.number().optional(),
  })
  .refine(({ padding, paddingValue }) => paddingValue === undefined || padding === "constant", {
    error: 'must have padding: "constant" if they have "paddingValue"',
  });

/** Joins the last `n` frames of the episode, oldest first. A scalar counts as shape [1]. */
export class CatFrames extends Transform<CatFramesOptions> {
  constructor(options: CatFramesOptions) {
    super(parseOptions("CatFrames", catSchema, options));
  }

  bind({ outputs, numEnvs }: Layer): TransformHooks[] {
    const { n, dim = -1, padding, paddingValue = 0 } = this.options;
    const constant = padding === "constant";
    return imagesOf(outputs, this.options).map((source) => {
      const { data, spec, outKey } = source;
      const { dtype, size } = spec;
      if (!fits(paddingValue, dtype)) throw unfit(source, `that cannot hold the "paddingValue" ${paddingValue}.`);
      const shape = spec.shape.length > 0 ? spec.shape : [1];
      const axis = axisOf(source, dim, shape.length);
      // A stack is [outer, n, chunk], and element k of its oldest frame lies at places[k].
      const { length, inner } = around(shape, axis);
      const chunk = length * inner;
      const places = new Int32Array(size).map((_, k) => k + Math.floor(k / chunk) * (n - 1) * chunk);
      const [span, newest] = [n * size, (n - 1) * chunk];

      const [low, high] = boundsOf(spec).map((bounds, upper) => {
        const stacked = new Float64Array(span);
        bounds.forEach((bound, k) => {
          const padded = constant ? (upper ? Math.max : Math.min)(bound, paddingValue) : bound;
          for (let at = 0; at <= newest; at += chunk) stacked[places[k] + at] = at < newest ? padded : bound;
        });
        return stacked;
      });
      const stack = outputs.write(
        outKey,
        new BoxSpec({ low, high, dtype, shape: spliced(shape, axis, 1, n * length) }),
      );
      return {
        afterStep(copies) {
          // What one move of the whole drags across a border lands where the newest frame goes.
          if (copies.length === numEnvs) stack.copyWithin(0, chunk);
          else for (const i of copies) stack.copyWithin(i * span, i * span + chunk, (i + 1) * span);
          for (const i of copies)
            for (let k = 0, at = i * span + newest; k < size; k++) stack[at + places[k]] = data[i * size + k];
        },
        afterReset(copies) {
          for (const i of copies) {
            for (let k = 0; k < size; k++) {
              const first = data[i * size + k];
              const oldest = i * span + places[k];
              for (let at = 0; at < newest; at += chunk) stack[oldest + at] = constant ? paddingValue : first;
              stack[oldest + newest] = first;
            }
          }
        },
      };
    });
  }
}

/** The greatest value of each element over the last `n` frames of the episode. */
export class TimeMaxPool extends Transform<TimeMaxPoolOptions> {
  constructor(options: TimeMaxPoolOptions) {
    super(parseOptions("TimeMaxPool", poolSchema, options));
  }

  bind(layer: Layer): TransformHooks[] {
    const kept = this.options.n - 1;
    return imagesOf(layer.outputs, this.options).map(({ data, spec, outKey }, part) => {
      const { size, dtype } = spec;
      // For each element its earlier values, newest first.
      const past = layer.allocate(`past${part}`, [size, kept], dtype);
      const pooled = layer.outputs.write(outKey, boxLike(spec));
      return {
        afterStep(copies) {
          for (const i of copies) {
            for (let at = i * size; at < (i + 1) * size; at++) {
              let newer = data[at];
              let most = newer;
              for (let slot = at * kept; slot < (at + 1) * kept; slot++) {
                const older = past[slot];
                past[slot] = newer;
                newer = older;
                if (older > most) most = older;
              }
              pooled[at] = most;
            }
          }
        },
        afterReset(copies) {
          for (const i of copies) {
            for (let at = i * size; at < (i + 1) * size; at++) {
              pooled[at] = data[at];
              for (let slot = at * kept; slot < (at + 1) * kept; slot++) past[slot] = data[at];
            }
          }
        },
      };
    });
  }
}
