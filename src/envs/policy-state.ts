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
  private readonly agents = new Map<string, PolicyState>();

  /** @internal */
  constructor(
    private readonly numEnvs: number,
    private readonly store?: Store,
    private readonly scope: readonly string[] = [],
  ) {}

  /** A row of the given shape for each copy. Whoever asks for the same name gets the same tensor. */
  take(name: string, shape: Shape): Tensor<"float32"> {
    const wanted = [this.numEnvs, ...shape];
    let rows = this.tensors.get(name);
    if (!rows) {
      this.tensors.set(name, (rows = zeros(wanted)));
      this.arrays.push(rows.data);
      this.store?.addRows(["policy", ...this.scope, name], rows);
    }
    if (sameShape(rows.shape, wanted)) return rows;
    throw new InputError(
      `The policy's state ${show(name)} is ${formatShape(rows.shape)}, and cannot become ${formatShape(wanted)}. Choose another name.`,
    );
  }

  /**
   * The state of one agent's policy, apart from the others'.
   *
   * @internal
   */
  of(agent: string): PolicyState {
    const state = this.agents.get(agent) ?? new PolicyState(this.numEnvs, this.store, [...this.scope, agent]);
    this.agents.set(agent, state);
    return state;
  }

  /** @internal */
  clear(copies: Copies): void {
    if (this.agents.size > 0) for (const state of this.agents.values()) state.clear(copies);
    for (const data of this.arrays) {
      const size = data.length / this.numEnvs;
      for (const i of copies) data.fill(0, i * size, (i + 1) * size);
    }
  }
}
