import { show } from "../../checks/words.js";
import { maskOf, noChoice } from "../../envs/policy.js";
import type { Streams } from "../../random/streams.js";
import { ChoiceSpec, pickAllowed } from "../../specs/choice.js";
import type { Spec } from "../../specs/composite.js";
import { OneHotSpec } from "../../specs/one-hot.js";
import type { TypedArray } from "../../tensordict/dtype.js";
import type { Layer } from "../layer.js";

/** All copies' actions, and the mask that they should obey. */
export class MaskedChoices {
  constructor(
    private readonly where: string,
    private readonly spec: ChoiceSpec,
    private readonly action: TypedArray,
    private readonly mask: Uint8Array,
  ) {}

  /** Those of the stage before `layer`, if it has an `action_mask`. */
  static before({ where, inputs, parent }: Layer): MaskedChoices | undefined {
    const spec = inputs.spec.get("action");
    if (!isChoice(spec)) return undefined;
    const mask = maskOf(parent.stage.port.output, spec.maskSize, where);
    return mask && new MaskedChoices(where, spec, inputs.read("action").data, mask);
  }

  /** Whether the mask allows the copy's action. */
  allows(copy: number): boolean {
    const { spec, action, mask } = this;
    const { sizes, maskSize } = spec;
    if (spec instanceof OneHotSpec) return mask[copy * maskSize + hotAt(action, copy, maskSize)] !== 0;
    for (let pick = 0, from = copy * maskSize; pick < sizes.length; from += sizes[pick++])
      if (!mask[from + action[copy * sizes.length + pick]]) return false;
    return true;
  }

  /** Replaces each pick that the mask forbids by an allowed one: drawn from `random` or, without it, the first. */
  correct(copy: number, random?: Streams): void {
    const { spec, action, mask } = this;
    const { sizes, maskSize } = spec;
    const hot = spec instanceof OneHotSpec;
    for (let pick = 0, from = copy * maskSize; pick < sizes.length; from += sizes[pick++]) {
      const n = sizes[pick];
      const at = copy * sizes.length + pick;
      const wanted = hot ? hotAt(action, copy, n) : action[at];
      if (wanted < n && mask[from + wanted]) continue;
      const choice = pickAllowed(mask, from, n, random?.next(copy) ?? 0);
      if (choice < 0) throw noChoice(this.where, copy);
      if (hot) setHot(action, copy, n, choice);
      else action[at] = choice;
    }
  }

  /** The copy's action and mask, for messages. */
  describe(copy: number): string {
    const row = (data: TypedArray, size: number): string => show(data.subarray(copy * size, (copy + 1) * size));
    const { spec, action, mask } = this;
    const chosen = spec.shape.length === 0 ? action[copy] : row(action, spec.size);
    return `"action_mask" of copy ${copy} is ${row(mask, spec.maskSize)}, which forbids the action ${chosen}`;
  }
}

export function isChoice(spec: Spec): spec is ChoiceSpec {
  return spec instanceof ChoiceSpec;
}

/** The position of the flag that is set in a row of `n`, or `n` if there is none. */
export function hotAt(flags: TypedArray, row: number, n: number): number {
  let k = 0;
  while (k < n && !flags[row * n + k]) k++;
  return k;
}

/** Sets flag `choice` of a row of `n`, and clears the others. */
export function setHot(flags: TypedArray, row: number, n: number, choice: number): void {
  for (let k = 0; k < n; k++) flags[row * n + k] = k === choice ? 1 : 0;
}
