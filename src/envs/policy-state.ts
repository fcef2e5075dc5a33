import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import { type Shape, formatShape, sameShape } from "../tensordict/shape.js";
import { type Tensor, zeros } from "../tensordict/tensor.js";
import type { Copies } from "./copies.js";
import type { Store } from "./store.js";

/** What a policy remembers within each copy's episode. It is zero when one starts, and in a collector's snapshots. */
export class PolicyState {
  private readonly tensors = new Map<string, Tensor<"float32">>();
  private readonly arrays: Float32Array[] = [];

  /** @internal */
  constructor(
    private readonly numEnvs: number,
    private readonly store?: Store,
  ) {}

  /** A row of the given shape for each copy. Whoever asks for the same name gets the same tensor. */
  take(name: string, shape: Shape): Tensor<"float32"> {
    const wanted = [this.numEnvs, ...shape];
    let rows = this.tensors.get(name);
    if (!rows) {
      this.tensors.set(name, (rows = zeros(wanted)));
      this.arrays.push(rows.data);
      this.store?.addRows(["policy", name], rows);
    }
    if (sameShape(rows.shape, wanted)) return rows;
    throw new InputError(
      `The policy's state ${show(name)} is ${formatShape(rows.shape)}, and cannot become ${formatShape(wanted)}. Choose another name.`,
    );
  }

  /** @internal */
  clear(copies: Copies): void {
    for (const data of this.arrays) {
      const size = data.length / this.numEnvs;
      for (const i of copies) data.fill(0, i * size, (i + 1) * size);
    }
  }
}
