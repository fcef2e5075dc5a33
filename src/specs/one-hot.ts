import type { TypedArray } from "../tensordict/dtype.js";
import { type Tensor, zeros } from "../tensordict/tensor.js";
import { ChoiceSpec, checkCount, nearestChoice } from "./choice.js";
import { DiscreteSpec } from "./discrete.js";
import type { SpecJSON } from "./json-form.js";
import type { Place } from "./leaf.js";

/** One of n choices, as n flags of which exactly one is set. */
export class OneHotSpec extends ChoiceSpec<"bool", readonly [number]> {
  readonly kind = "oneHot";

  constructor(readonly n: number) {
    super("bool", [checkCount("spec.oneHot: the number of choices", n)], [n]);
  }

  /** The flags of int32 indices of any shape. */
  encode(indices: Tensor): Tensor<"bool"> {
    const choices: DiscreteSpec = new DiscreteSpec(this.n);
    choices.validate(indices, { where: "encode" });
    const result = this.zero(indices.shape);
    indices.data.forEach((choice, row) => (result.data[row * this.n + choice] = 1));
    return result;
  }

  /** The index of the flag that is set in each row. */
  decode(value: Tensor): Tensor<"int32"> {
    this.validate(value, { where: "decode" });
    const result = zeros(value.shape.slice(0, -1), "int32");
    for (let row = 0; row < result.data.length; row++) result.data[row] = this.largest(value.data, row * this.n);
    return result;
  }

  /** Sets the flag of each row's largest element, the first of equals, so scores project to the best choice. */
  override project(value: Tensor, place?: Place): Tensor<"bool"> {
    const result = super.project(value, place);
    for (let at = 0; at < result.data.length; at += this.n) this.put(result.data, at, this.largest(value.data, at));
    return result;
  }

  allows(value: number): boolean {
    return value === 0 || value === 1;
  }

  override rowFault(data: TypedArray, offset: number): string | undefined {
    let set = 0;
    for (let k = 0; k < this.n; k++) set += data[offset + k];
    return set === 1 ? undefined : `${set} set`;
  }

  toJSON(): SpecJSON {
    return { kind: this.kind, n: this.n };
  }

  range(): string {
    return `exactly one of ${this.n} flags set`;
  }

  protected nearest(value: number): number {
    return nearestChoice(value, 2);
  }

  protected override put(data: TypedArray, at: number, choice: number): void {
    for (let k = 0; k < this.n; k++) data[at + k] = k === choice ? 1 : 0;
  }

  private largest(data: TypedArray, offset: number): number {
    let best = 0;
    for (let k = 1; k < this.n; k++) if (data[offset + k] > data[offset + best]) best = k;
    return best;
  }
}
