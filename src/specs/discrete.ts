import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import type { Rng } from "../random/streams.js";
import { type TypedArray, fits } from "../tensordict/dtype.js";
import type { SpecJSON } from "./json-form.js";
import { LeafSpec } from "./leaf.js";

/** One of the whole numbers 0 to n - 1. */
export class DiscreteSpec extends LeafSpec<"int32", readonly []> {
  readonly kind = "discrete";

  constructor(readonly n: number) {
    super("int32", []);
    if (!fits(n, "int32") || n < 1) {
      throw new InputError(
        `spec.discrete: the number of choices must be a whole number of at least 1, but got ${show(n)}.`,
      );
    }
  }

  draw(data: TypedArray, offset: number, rng: Rng): void {
    data[offset] = Math.floor(rng() * this.n);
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
    return Math.min(Math.max(Math.round(value), 0), this.n - 1);
  }
}

/** The choice that a uniform `u` picks among those that row `row` of an [N, n] mask allows; -1 if it allows none. */
export function pickAllowed(mask: Uint8Array, row: number, n: number, u: number): number {
  let allowed = 0;
  for (let k = 0; k < n; k++) if (mask[row * n + k]) allowed++;
  for (let k = 0, skip = Math.floor(u * allowed); k < n; k++) if (mask[row * n + k] && skip-- === 0) return k;
  return -1;
}
