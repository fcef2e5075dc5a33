import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import { isList } from "../tensordict/tensor.js";
import { ChoiceSpec, checkCount, nearestChoice } from "./choice.js";
import type { SpecJSON } from "./json-form.js";

/** One of the whole numbers 0 to n - 1. */
export class DiscreteSpec extends ChoiceSpec<"int32", readonly []> {
  readonly kind = "discrete";

  constructor(readonly n: number) {
    super("int32", [], [checkCount("spec.discrete: the number of choices", n)]);
  }

  allows(value: number): boolean {
    return value >= 0 && value < this.n;
  }

  toJSON(): SpecJSON {
    return { kind: this.kind, n: this.n };
  }

  range(): string {
    return `values 0 to ${this.n - 1}`;
  }

  protected nearest(value: number): number {
    return nearestChoice(value, this.n);
  }
}

/** Several picks at once: element k is one of the whole numbers 0 to `sizes[k]` - 1. */
export class MultiDiscreteSpec extends ChoiceSpec<"int32", readonly [number]> {
  readonly kind = "multiDiscrete";

  constructor(sizes: ArrayLike<number>) {
    if (!isList(sizes) || sizes.length === 0) {
      throw new InputError(
        `spec.multiDiscrete: expected the number of choices of each element, such as [3, 2], but got ${show(sizes)}.`,
      );
    }
    const checked = Array.from(sizes, (n, k) => checkCount(`spec.multiDiscrete: size ${k}`, n));
    super("int32", [checked.length], checked);
  }

  allows(value: number, element: number): boolean {
    return value >= 0 && value < this.sizes[element];
  }

  toJSON(): SpecJSON {
    return { kind: this.kind, sizes: [...this.sizes] };
  }

  range(element?: number): string {
    return `values 0 to ${show(element === undefined ? this.sizes.map((n) => n - 1) : this.sizes[element] - 1)}`;
  }

  protected nearest(value: number, element: number): number {
    return nearestChoice(value, this.sizes[element]);
  }
}
