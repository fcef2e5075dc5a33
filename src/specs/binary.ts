import type { Rng } from "../random/streams.js";
import type { TypedArray } from "../tensordict/dtype.js";
import { checkCount, nearestChoice } from "./choice.js";
import type { SpecJSON } from "./json-form.js";
import { LeafSpec } from "./leaf.js";

/** n flags, any of which may be set. */
export class BinarySpec extends LeafSpec<"bool", readonly [number]> {
  readonly kind = "binary";

  constructor(readonly n: number) {
    super("bool", [checkCount("spec.binary: the number of flags", n)]);
  }

  draw(data: TypedArray, offset: number, rng: Rng): void {
    for (let k = 0; k < this.n; k++) data[offset + k] = rng() < 0.5 ? 0 : 1;
  }

  allows(value: number): boolean {
    return value === 0 || value === 1;
  }

  toJSON(): SpecJSON {
    return { kind: this.kind, n: this.n };
  }

  range(): string {
    return "values 0 to 1";
  }

  protected nearest(value: number): number {
    return nearestChoice(value, 2);
  }
}
