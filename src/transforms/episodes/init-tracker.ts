import * as z from "zod";
import { parseOptions } from "../../checks/options.js";
import { spec } from "../../specs/spec.js";
import type { Key } from "../../tensordict/key.js";
import { keySchema } from "../keys.js";
import type { TransformHooks, Layer } from "../layer.js";
import { Transform } from "../transform.js";

export interface InitTrackerOptions {
  /** By default `is_init`. */
  outKey?: Key;
}

const schema = z.strictObject({ outKey: keySchema.optional() });

/** Adds `is_init`: whether this is the first observation of an episode. */
export class InitTracker extends Transform<InitTrackerOptions> {
  constructor(options?: InitTrackerOptions) {
    super(parseOptions("InitTracker", schema, options));
  }

  bind({ outputs }: Layer): TransformHooks {
    const first = outputs.write(this.options.outKey ?? "is_init", spec.box({ dtype: "bool" }));
    return {
      afterStep(copies) {
        for (const i of copies) first[i] = 0;
      },
      afterReset(copies) {
        for (const i of copies) first[i] = 1;
      },
    };
  }
}
