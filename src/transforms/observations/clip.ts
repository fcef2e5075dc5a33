import { parseOptions } from "../../checks/options.js";
import { BoxSpec } from "../../specs/box.js";
import { RANGES, isFloat } from "../../tensordict/dtype.js";
import { type KeyOptions, keyOptions } from "../keys.js";
import type { TransformHooks, Layer } from "../layer.js";
import { boundsOf, sourcesOf, unfit } from "../layout/rows.js";
import { Transform } from "../transform.js";
import { type Numbers, numbers, spread } from "./numbers.js";

export interface ClipOptions extends KeyOptions {
  /** By default none. */
  low?: Numbers;
  high?: Numbers;
}

const schema = keyOptions
  .extend({ low: numbers.optional(), high: numbers.optional() })
  .refine(({ low, high }) => (low ?? high) !== undefined, { error: 'must have "low" or "high"' });

/** Moves each value to the nearest between `low` and `high`. The dtype stays. */
export class Clip extends Transform<ClipOptions> {
  constructor(options: ClipOptions) {
    super(parseOptions("Clip", schema, options));
  }

  bind({ outputs }: Layer): TransformHooks[] {
    return sourcesOf(outputs, this.options).map((source) => {
      const { data, spec, outKey } = source;
      const { shape, size, dtype } = spec;
      let least = spread(source, "low", this.options.low ?? -Infinity);
      let most = spread(source, "high", this.options.high ?? Infinity);
      if (!isFloat(dtype)) {
        least = least.map((bound) => Math.max(Math.ceil(bound), RANGES[dtype][0]));
        most = most.map((bound) => Math.min(Math.floor(bound), RANGES[dtype][1]));
      }
      const empty = least.findIndex((bound, k) => bound > most[k]);
      if (empty >= 0) throw unfit(source, `no ${dtype} lies between "low" and "high" in element ${empty}.`);
      const [low, high] = boundsOf(spec).map((bounds) =>
        bounds.map((x, k) => Math.min(Math.max(x, least[k]), most[k])),
      );
      const clipped = outputs.write(outKey, new BoxSpec({ low, high, shape, dtype }));
      return {
        update(copies) {
          for (const i of copies) {
            for (let k = 0, at = i * size; k < size; k++, at++) {
              const value = data[at];
              clipped[at] = value < least[k] ? least[k] : value > most[k] ? most[k] : value;
            }
          }
        },
      };
    });
  }
}
