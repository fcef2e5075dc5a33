import * as z from "zod";
import { InputError } from "../../checks/errors.js";
import { parseOptions } from "../../checks/options.js";
import { show } from "../../checks/words.js";
import { OUTCOME_KEYS } from "../../envs/stage.js";
import { type Spec, isSpec, leavesOf } from "../../specs/composite.js";
import type { SpecJSON } from "../../specs/json-form.js";
import type { LeafSpec } from "../../specs/leaf.js";
import { spec } from "../../specs/spec.js";
import { type TypedArray, fits } from "../../tensordict/dtype.js";
import { type Path, formatKey, pathOf } from "../../tensordict/key.js";
import { isPlainObject } from "../../tensordict/tensordict.js";
import type { TransformHooks, Layer } from "../layer.js";
import { type Runs, Transform } from "../transform.js";

export interface PrimerOptions {
  /** The state's keys, each with a spec or a spec's JSON. */
  specs: Record<string, Spec | SpecJSON>;
  /** The state after a reset: one number for all elements, one for each, or a draw from the spec. By default 0. */
  initial?: number | number[] | "random";
}

const schema = z.strictObject({
  specs: z.custom<PrimerOptions["specs"]>(
    (specs) =>
      isPlainObject(specs) &&
      Object.keys(specs).length > 0 &&
      Object.values(specs).every((one) => isSpec(one) || (isPlainObject(one) && "kind" in one)),
    { error: "must give a spec for each key, as in { hidden: spec.box({ shape: [8] }) }" },
  ),
  initial: z
    .union([z.number(), z.array(z.number()), z.literal("random")], {
      error: 'must be a number, an array of numbers or "random"',
    })
    .optional(),
});

const RESERVED = [...OUTCOME_KEYS, "action", "next"];

/** Carries a policy's state: it shows `hidden`, and a step hands on the `next.hidden` that the policy has set, if any. */
export class Primer extends Transform<PrimerOptions> {
  constructor(options: PrimerOptions) {
    const given = parseOptions("Primer", schema, options);
    const specs = Object.entries(given.specs).map(([key, one]) => [key, toSpec(one).toJSON()] as const);
    super({ ...given, specs: Object.fromEntries(specs) });
  }

  override get runs(): Runs {
    return "live";
  }

  bind(layer: Layer): TransformHooks[] {
    const { specs, initial = 0 } = this.options;
    const leaves = Object.entries(specs).flatMap(([key, one]) => leavesOf(toSpec(one), pathOf(key)));
    return leaves.map(([path, leaf]) => {
      if (layer.outputs.spec.has(path) || RESERVED.includes(path[0]))
        throw new InputError(`Primer: ${formatKey(path)} is the environment's own key. Choose another.`);
      const { size } = leaf;
      const state = layer.outputs.write(path, leaf);
      // Between steps this equals the state, which therefore stays if a policy leaves it out.
      const next = layer.inputs.write(["next", ...path], leaf);
      const start = starter(layer, path, leaf, initial);
      return {
        afterStep(copies) {
          if (copies.length === layer.numEnvs) {
            state.set(next);
            return;
          }
          for (const i of copies) for (let at = i * size; at < (i + 1) * size; at++) state[at] = next[at];
          // What was set for copies that did not move must not reach their next step.
          next.set(state);
        },
        afterReset(copies) {
          for (const i of copies) {
            start(state, i);
            for (let at = i * size; at < (i + 1) * size; at++) next[at] = state[at];
          }
        },
      };
    });
  }
}

function toSpec(given: Spec | SpecJSON): Spec {
  return isSpec(given) ? given : spec.fromJSON(given);
}

/** The function that writes a copy's first state. */
function starter(
  layer: Layer,
  path: Path,
  leaf: LeafSpec,
  initial: number | number[] | "random",
): (state: TypedArray, copy: number) => void {
  if (initial === "random") {
    const { random } = layer;
    let drawing = 0;
    const rng = (): number => random.next(drawing);
    return (state, copy) => {
      drawing = copy;
      leaf.draw(state, copy * leaf.size, rng);
    };
  }
  const values = typeof initial === "number" ? new Array<number>(leaf.size).fill(initial) : initial;
  const row = leaf.zero();
  row.data.set(values.slice(0, leaf.size));
  if (values.length !== leaf.size || !values.every((value) => fits(value, leaf.dtype)) || !leaf.contains(row)) {
    throw new InputError(
      `Primer: ${formatKey(path)} is ${String(leaf)}, and cannot start as ${show(initial)}. ` +
        'Give an "initial" inside the spec, or "random".',
    );
  }
  return (state, copy) => {
    state.set(row.data, copy * leaf.size);
  };
}
