import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { show } from "../checks/words.js";
import type { Streams } from "../random/streams.js";
import { Tensor, tensor, zeros } from "../tensordict/tensor.js";
import { TensorDict } from "../tensordict/tensordict.js";
import type { Draws, Sampler, SamplerContext } from "./sampler.js";
import { CHUNK, SumTree } from "./sum-tree.js";

export interface PrioritizedSamplerOptions {
  /** The exponent of the priorities: 0 samples uniformly. By default 0.6. */
  alpha?: number;
  /** The exponent of the weights: 1 corrects in full. By default 0.4. */
  beta?: number;
  /** Added to every priority. By default 1e-6. */
  epsilon?: number;
}

const exponent = z.number().min(0).max(1);
/** The greatest float32, in which masses are kept. */
const MAX_PRIORITY = 3.4028234663852886e38;
const schema = z.strictObject({
  alpha: exponent.default(0.6),
  beta: exponent.default(0.4),
  epsilon: z.number().min(0).max(1e9).default(1e-6),
});

/**
 * Draws a row in proportion to its mass, (priority + ε)^α, and weighs it by (least mass / its mass)^β (Schaul et al.,
 * 2016). A new row has the greatest priority so far, and at least 1.
 */
export class PrioritizedSampler implements Sampler {
  readonly alpha: number;
  readonly epsilon: number;
  readonly description: string;
  readonly weighted = true;
  readonly bytesPerFrame = SumTree.BYTES_PER_LEAF;
  #beta: number;

  constructor(options?: PrioritizedSamplerOptions) {
    const { alpha, beta, epsilon } = parseOptions("PrioritizedSampler", schema, options);
    [this.alpha, this.#beta, this.epsilon] = [alpha, beta, epsilon];
    this.description = `PrioritizedSampler(alpha: ${alpha}, epsilon: ${epsilon})`;
  }

  get beta(): number {
    return this.#beta;
  }

  set beta(beta: number) {
    this.#beta = beta >= 0 && beta <= 1 ? beta : parseOptions("PrioritizedSampler", schema, { beta }).beta;
  }

  emptyState(size: number): TensorDict {
    const [greatest, beta] = [zeros([], "float64"), zeros([], "float64")];
    return new TensorDict({ masses: zeros([size]), greatest, beta });
  }

  bind({ capacity, streams }: SamplerContext): Draws {
    return new PrioritizedDraws(this, new SumTree(capacity), streams);
  }
}

class PrioritizedDraws implements Draws {
  /** The greatest mass so far. */
  private greatest: number;

  constructor(
    private readonly sampler: PrioritizedSampler,
    private readonly tree: SumTree,
    private readonly streams: Streams,
  ) {
    this.greatest = (1 + sampler.epsilon) ** sampler.alpha;
  }

  add(index: number): void {
    this.tree.set(index, this.greatest);
  }

  draw(_: number, indices: Int32Array, weights: Float32Array): void {
    const { tree, streams } = this;
    const { total, least, values } = tree;
    const { beta } = this.sampler;
    if (total === 0) throw new InputError('PrioritizedSampler: every priority is 0. Give it an "epsilon" above 0.');
    for (let at = 0; at < indices.length; at += CHUNK) {
      const count = Math.min(CHUNK, indices.length - at);
      for (let i = 0; i < count; i++) values[i] = total * streams.next(0);
      tree.find(count, indices, at);
      for (let i = 0; i < count; i++) values[i] = least / values[i];
      tree.raise(count, beta);
      for (let i = 0; i < count; i++) weights[at + i] = values[i];
    }
  }

  updatePriorities(indices: ArrayLike<number>, priorities: ArrayLike<number>): void {
    const { alpha, epsilon } = this.sampler;
    const { tree } = this;
    const { values, indices: changed } = tree;
    for (let i = 0; i < indices.length; i++) {
      const priority = priorities[i];
      if (!(typeof priority === "number" && priority >= 0 && priority <= MAX_PRIORITY)) {
        throw new InputError(
          `ReplayBuffer: a priority must be a finite float32 of at least 0, but priority ${i} is ${show(priority)}. ` +
            "Pass the absolute errors.",
        );
      }
    }
    for (let at = 0; at < indices.length; at += CHUNK) {
      const count = Math.min(CHUNK, indices.length - at);
      for (let i = 0; i < count; i++) {
        changed[i] = indices[at + i];
        values[i] = priorities[at + i] + epsilon;
      }
      tree.raise(count, alpha);
      let { greatest } = this;
      for (let i = 0; i < count; i++) if (values[i] > greatest) greatest = values[i];
      this.greatest = greatest;
      tree.setAll(count);
    }
  }

  snapshot(size: number): TensorDict {
    return new TensorDict({
      masses: new Tensor(this.tree.masses.slice(0, size), [size], "float32"),
      greatest: tensor(this.greatest, { dtype: "float64" }),
      beta: tensor(this.sampler.beta, { dtype: "float64" }),
    });
  }

  restore(state: TensorDict): void {
    this.sampler.beta = state.get("beta").data[0];
    this.greatest = state.get("greatest").data[0];
    this.tree.load(state.get("masses").data);
  }
}
