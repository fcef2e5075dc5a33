import { show } from "../../checks/words.js";
import { maskOf, noChoice } from "../../envs/policy.js";
import type { Streams } from "../../random/streams.js";
import { ChoiceSpec } from "../../specs/choice.js";
import { OneHotSpec } from "../../specs/one-hot.js";
import type { TypedArray } from "../../tensordict/dtype.js";
import type { Layer } from "../layer.js";

/** All copies' actions, and the mask that they should obey. */
export class MaskedChoices {
  private copy = 0;
  private random?: Streams;
  private readonly rng = (): number => this.random?.next(this.copy) ?? 0;

  constructor(
    private readonly where: string,
    private readonly spec: ChoiceSpec,
    private readonly action: TypedArray,
    private readonly mask: Uint8Array,
  ) {}

  /** Those of the stage before `layer`, if it has an `action_mask`. */
  static before({ where, inputs, parent }: Layer): MaskedChoices | undefined {
    const spec = inputs.spec.get("action");
    if (!(spec instanceof ChoiceSpec)) return undefined;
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

  /** Sets the copy's action to an allowed one: drawn from `random` or, without it, the first. */
  choose(copy: number, random?: Streams): void {
    const { spec, action, mask } = this;
    this.copy = copy;
    this.random = random;
    if (!spec.drawAllowed(action, copy * spec.size, this.rng, mask, copy)) throw noChoice(this.where, copy);
  }

  /** The copy's action and mask, for messages. */
  describe(copy: number): string {
    const row = (data: TypedArray, size: number): string => show(data.subarray(copy * size, (copy + 1) * size));
    const { spec, action, mask } = this;
    const chosen = spec.shape.length === 0 ? action[copy] : row(action, spec.size);
    return `"action_mask" of copy ${copy} is ${row(mask, spec.maskSize)}, which forbids the action ${chosen}`;
  }
}

/** The position of the flag that is set in a row of `n`. */
export function hotAt(flags: TypedArray, row: number, n: number): number {
  let k = 0;
  while (k < n - 1 && !flags[row * n + k]) k++;
  return k;
}
