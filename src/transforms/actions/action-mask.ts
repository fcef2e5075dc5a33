import * as z from "zod";
import { InputError } from "../../checks/errors.js";
import { parseOptions } from "../../checks/options.js";
import { OUTCOME_KEYS } from "../../envs/stage.js";
import { spec } from "../../specs/spec.js";
import type { TypedArray } from "../../tensordict/dtype.js";
import { type Key, formatKey, pathOf } from "../../tensordict/key.js";
import { keySchema } from "../keys.js";
import type { TransformHooks, Layer } from "../layer.js";
import type { Side } from "../side.js";
import { type Runs, Transform } from "../transform.js";
import { MaskedChoices, isChoice } from "./choices.js";

export interface ActionMaskOptions {
  /** An output with a flag for each choice, where anything but 0 allows it. */
  inKey?: Key;
  /** A flag for each choice, the same for all copies and steps. */
  mask?: (boolean | 0 | 1)[];
  /** What a forbidden action leads to: an error (the default), or a random or the first allowed action in its place. */
  onForbidden?: "error" | "random" | "first";
}

const schema = z.strictObject({
  inKey: keySchema.optional(),
  mask: z
    .array(z.literal([true, false, 0, 1]))
    .refine((mask) => mask.some(Boolean), { error: "must allow some action" })
    .optional(),
  onForbidden: z.enum(["error", "random", "first"]).optional(),
});

/** Shows as `action_mask` what `inKey`, `mask` and an existing `action_mask` all allow, and enforces it. */
export class ActionMask extends Transform<ActionMaskOptions> {
  constructor(options?: ActionMaskOptions) {
    super(parseOptions("ActionMask", schema, options));
  }

  override get runs(): Runs {
    return "live";
  }

  bind(layer: Layer): TransformHooks {
    const { inputs, outputs } = layer;
    const { inKey, mask: list, onForbidden = "error" } = this.options;
    const actionSpec = inputs.spec.get("action");
    if (!isChoice(actionSpec)) {
      throw new InputError(
        `ActionMask: "action" must be discrete, one-hot or multi-discrete, but is a ${actionSpec.kind} spec. ` +
          "For a box, put an ActionDiscretizer first.",
      );
    }
    const { maskSize: n, size } = actionSpec;
    if (list && list.length !== n)
      throw new InputError(`ActionMask: "mask" must have a flag for each of ${n} choices, but has ${list.length}.`);
    const fixed = Uint8Array.from({ length: n }, (_, k) => Number(list?.[k] ?? 1));
    const keys = inKey === undefined ? [] : [inKey];
    if (outputs.spec.has("action_mask") || (inKey === undefined && !list)) keys.push("action_mask");
    const sources = keys.map((key) => flagsAt(outputs, key, n));
    const mask = outputs.write("action_mask", spec.box({ dtype: "bool", shape: [n] }));

    const { data: action } = inputs.read("action");
    // A replacement goes into the inner buffer, so that a transition keeps what the policy chose.
    const given = onForbidden === "error" ? undefined : inputs.write("action", actionSpec);
    const random = onForbidden === "random" ? layer.random : undefined;
    const choices = new MaskedChoices(this.name, actionSpec, action, mask);
    return {
      beforeStep(copies) {
        for (const i of copies) {
          if (given) for (let at = i * size; at < (i + 1) * size; at++) action[at] = given[at];
          if (choices.allows(i)) continue;
          if (!given) throw new InputError(`ActionMask: ${choices.describe(i)}. Fix the policy, or set "onForbidden".`);
          choices.correct(i, random);
        }
      },
      update(copies) {
        for (const i of copies) for (let k = 0; k < n; k++) mask[i * n + k] = fixed[k];
        for (const flags of sources)
          for (const i of copies) for (let at = i * n; at < (i + 1) * n; at++) if (!flags[at]) mask[at] = 0;
      },
    };
  }
}

function flagsAt(outputs: Side, key: Key, n: number): TypedArray {
  const { data, spec: found } = outputs.read(key);
  if (OUTCOME_KEYS.includes(pathOf(key)[0])) {
    throw new InputError(
      `ActionMask: a reset does not set ${formatKey(key)}, so an episode's first action would have no mask. ` +
        "Put the flags in the observation.",
    );
  }
  if (found.size === n) return data;
  throw new InputError(
    `ActionMask: ${formatKey(key)} must have a flag for each of ${n} choices, but is ${String(found)}.`,
  );
}
