import * as z from "zod";
import { InputError } from "../../checks/errors.js";
import { parseOptions } from "../../checks/options.js";
import { BoxSpec } from "../../specs/box.js";
import { spec } from "../../specs/spec.js";
import { type KeyOptions, keyOptions, keyPairs } from "../keys.js";
import type { TransformHooks, Layer } from "../layer.js";
import { Transform } from "../transform.js";

export interface RewardScalingOptions extends KeyOptions {
  /** By default 1. */
  scale?: number;
  /** Added after scaling. By default 0. */
  loc?: number;
}

export interface RewardClippingOptions extends KeyOptions {
  /** Give either bound, or both. */
  low?: number;
  high?: number;
}

const scaling = keyOptions.extend({
  scale: z
    .number()
    .refine((scale) => scale !== 0, { error: "must not be 0" })
    .optional(),
  loc: z.number().optional(),
});
const clipping = keyOptions.extend({ low: z.number().optional(), high: z.number().optional() });

/** Replaces the reward by `reward * scale + loc`. */
export class RewardScaling extends Transform<RewardScalingOptions> {
  constructor(options?: RewardScalingOptions) {
    super(parseOptions("RewardScaling", scaling, options));
  }

  bind(layer: Layer): TransformHooks[] {
    return scaleAndClip(layer, this.options);
  }
}

/** Keeps the reward between `low` and `high`. */
export class RewardClipping extends Transform<RewardClippingOptions> {
  constructor(options: RewardClippingOptions) {
    super(parseOptions("RewardClipping", clipping, options));
    const { low = -Infinity, high = Infinity } = this.options;
    if (low === -Infinity && high === Infinity)
      throw new InputError('RewardClipping: give "low", "high" or both, as in { low: -1, high: 1 }.');
    if (low > high)
      throw new InputError(`RewardClipping: "low" (${low}) must not be above "high" (${high}). Swap them.`);
  }

  bind(layer: Layer): TransformHooks[] {
    return scaleAndClip(layer, this.options);
  }
}

function scaleAndClip({ outputs }: Layer, options: RewardScalingOptions & RewardClippingOptions): TransformHooks[] {
  const { scale = 1, loc = 0, low = -Infinity, high = Infinity } = options;
  const convert = (value: number): number => Math.min(Math.max(value * scale + loc, low), high);
  return keyPairs(outputs, options, "reward").map(([inKey, outKey]) => {
    const { data: reward, spec: from } = outputs.read(inKey);
    const { shape, size } = from;
    const ends = from instanceof BoxSpec ? [from.low.map(convert), from.high.map(convert)] : undefined;
    if (scale < 0) ends?.reverse();
    const result = outputs.write(outKey, spec.box({ low: ends?.[0] ?? low, high: ends?.[1] ?? high, shape }));
    return {
      update(copies) {
        for (const i of copies) for (let at = i * size; at < (i + 1) * size; at++) result[at] = convert(reward[at]);
      },
    };
  });
}
