import * as z from "zod";
import { InputError } from "../../checks/errors.js";
import { count, parseOptions } from "../../checks/options.js";
import { show } from "../../checks/words.js";
import { spec } from "../../specs/spec.js";
import { fits } from "../../tensordict/dtype.js";
import { formatKey } from "../../tensordict/key.js";
import { type KeyOptions, keyOptions } from "../keys.js";
import type { TransformHooks, Layer } from "../layer.js";
import { type Runs, Transform } from "../transform.js";
import { BOUNDED_BOX, takeActions } from "./action-keys.js";
import { between } from "./clip-and-rescale.js";

export interface ActionDiscretizerOptions extends KeyOptions {
  /** Into how many equal intervals each element's range is cut: one number for all, or one for each. */
  numIntervals: number | number[];
  /** Which point of the chosen interval the environment gets. By default its middle. */
  sampling?: "median" | "low" | "high" | "random";
  /** Whether the action is one choice among all cells of the grid, in which the last element changes fastest. */
  joint?: boolean;
}

const schema = keyOptions.extend({
  numIntervals: z.union([count, z.array(count).min(1)], {
    error: "must be a whole number of at least 1, or an array of them",
  }),
  sampling: z.enum(["median", "low", "high", "random"]).optional(),
  joint: z.boolean().optional(),
});

const OFFSETS = { median: 0.5, low: 0, high: 1, random: 0 };

/** Turns a box action into a choice of an interval for each element. */
export class ActionDiscretizer extends Transform<ActionDiscretizerOptions> {
  constructor(options: ActionDiscretizerOptions) {
    super(parseOptions("ActionDiscretizer", schema, options));
  }

  override get runs(): Runs {
    return "live";
  }

  bind(layer: Layer): TransformHooks[] {
    const { numIntervals, sampling = "median" } = this.options;
    const offset = OFFSETS[sampling];
    const random = sampling === "random" ? layer.random : undefined;
    return takeActions(layer.inputs, this.options, BOUNDED_BOX).map(({ spec: box, data: action, inKey, outKey }) => {
      const { low, high, size } = box;
      const sizes = typeof numIntervals === "number" ? new Array<number>(size).fill(numIntervals) : numIntervals;
      if (sizes.length !== size) {
        throw new InputError(
          `ActionDiscretizer: ${formatKey(inKey)} has ${size} elements, but "numIntervals" is ${show(sizes)}. ` +
            `Give one number, or ${size}.`,
        );
      }
      const joint = this.options.joint === true || box.shape.length === 0;
      const cells = sizes.reduce((product, n) => product * n, 1);
      if (joint && !fits(cells, "int32")) {
        throw new InputError(
          `ActionDiscretizer: a joint grid must have fewer than 2^31 cells, but would have ${cells}. ` +
            'Use fewer intervals, or drop "joint".',
        );
      }
      const choice = layer.inputs.write<"int32">(outKey, joint ? spec.discrete(cells) : spec.multiDiscrete(sizes));
      return {
        beforeStep(copies) {
          for (const i of copies) {
            for (let k = size - 1, rest = joint ? choice[i] : 0; k >= 0; rest = (rest / sizes[k--]) | 0) {
              const interval = joint ? rest % sizes[k] : choice[i * size + k];
              action[i * size + k] = between(low[k], high[k], (interval + (random?.next(i) ?? offset)) / sizes[k]);
            }
          }
        },
      };
    });
  }
}
