import * as z from "zod";
import { InputError } from "../../checks/errors.js";
import { parseOptions } from "../../checks/options.js";
import { show } from "../../checks/words.js";
import { spec } from "../../specs/spec.js";
import { formatKey } from "../../tensordict/key.js";
import { type KeyOptions, keyOptions } from "../keys.js";
import type { TransformHooks, Layer } from "../layer.js";
import { type Runs, Transform } from "../transform.js";
import { BOUNDED_BOX, FLOAT_BOX, takeActions } from "./action-keys.js";

/** Takes any finite action, and gives the environment the nearest one inside its bounds. */
export class ClipActions extends Transform<KeyOptions> {
  constructor(options?: KeyOptions) {
    super(parseOptions("ClipActions", keyOptions, options));
  }

  override get runs(): Runs {
    return "live";
  }

  bind({ inputs }: Layer): TransformHooks[] {
    return takeActions(inputs, this.options, FLOAT_BOX).map(({ spec: inner, data: action, outKey }) => {
      const { low, high, shape, size, dtype } = inner;
      const given = inputs.write(outKey, spec.box({ shape, dtype }));
      return {
        beforeStep(copies) {
          for (const i of copies)
            for (let k = 0, at = i * size; k < size; k++, at++)
              action[at] = Math.min(Math.max(given[at], low[k]), high[k]);
        },
      };
    });
  }
}

export interface RescaleActionOptions extends KeyOptions {
  /** The bounds that a policy sees: one for all elements, or one for each. By default -1 and 1. */
  low?: number | number[];
  high?: number | number[];
}

const bound = z.union([z.number(), z.array(z.number()).min(1)], {
  error: "must be a finite number, or an array of them",
});
const schema = keyOptions.extend({ low: bound.optional(), high: bound.optional() });

/** Takes actions between `low` and `high`, and stretches them over the environment's bounds. */
export class RescaleAction extends Transform<RescaleActionOptions> {
  constructor(options?: RescaleActionOptions) {
    super(parseOptions("RescaleAction", schema, options));
  }

  override get runs(): Runs {
    return "live";
  }

  bind({ inputs }: Layer): TransformHooks[] {
    const { low: from = -1, high: to = 1 } = this.options;
    return takeActions(inputs, this.options, BOUNDED_BOX).map(({ spec: inner, data: action, inKey, outKey }) => {
      const { low, high, shape, size, dtype } = inner;
      const round = dtype === "float32" ? Math.fround : Number;
      const [start, end] = [from, to].map((given) =>
        (typeof given === "number" ? new Array<number>(size).fill(given) : given).map((value) => round(value)),
      );
      const width = Float64Array.from(start, (value, k) => end[k] - value);
      if (start.length !== size || end.length !== size || !width.every((value) => value > 0 && value < Infinity)) {
        throw new InputError(
          `RescaleAction: "low" must be below "high" for each of the ${size} elements of ${formatKey(inKey)}, ` +
            `but got ${show(from)} and ${show(to)}. Give a number each, or ${size} each.`,
        );
      }
      const outer = spec.box({ low: start, high: end, shape, dtype });
      const origin = outer.low;
      const given = inputs.write(outKey, outer);
      return {
        beforeStep(copies) {
          for (const i of copies) {
            for (let k = 0, at = i * size; k < size; k++, at++)
              action[at] = between(low[k], high[k], (given[at] - origin[k]) / width[k]);
          }
        },
      };
    });
  }
}

/** The point a share `u` of the way: exactly a bound at 0 and at 1, and never outside by rounding. */
export function between(low: number, high: number, u: number): number {
  return Math.min(Math.max(low * (1 - u) + high * u, low), high);
}
