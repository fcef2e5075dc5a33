import * as z from "zod";
import { count, parseOptions } from "../../checks/options.js";
import { SIGNAL_SPECS } from "../../envs/stage.js";
import { spec } from "../../specs/spec.js";
import type { Key } from "../../tensordict/key.js";
import { keySchema } from "../keys.js";
import type { TransformHooks, Layer } from "../layer.js";
import { Transform } from "../transform.js";

export interface StepCounterOptions {
  /** Truncates an episode when the count reaches this. */
  maxSteps?: number;
  /** By default `step_count`. */
  outKey?: Key;
}

const schema = z.strictObject({ maxSteps: count.optional(), outKey: keySchema.optional() });

/** Adds `step_count`: the number of steps of the episode so far. */
export class StepCounter extends Transform<StepCounterOptions> {
  constructor(options?: StepCounterOptions) {
    super(parseOptions("StepCounter", schema, options));
  }

  bind(layer: Layer): TransformHooks {
    const { maxSteps = Infinity, outKey = "step_count" } = this.options;
    const steps = layer.outputs.write(outKey, spec.box({ low: 0, high: maxSteps, dtype: "int32" }));
    const cut = layer.signals.truncated;
    const truncated = maxSteps < Infinity ? layer.outputs.write("truncated", SIGNAL_SPECS.truncated) : undefined;
    return {
      afterStep(copies) {
        for (const i of copies) steps[i]++;
        if (truncated) for (const i of copies) truncated[i] = steps[i] >= maxSteps ? 1 : cut[i];
      },
      afterReset(copies) {
        for (const i of copies) steps[i] = 0;
      },
    };
  }
}
