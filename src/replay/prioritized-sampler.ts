import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { show } from "../checks/words.js";
import type { Streams } from "../random/streams.js";
import { Tensor, tensor, zeros } from "../tensordict/tensor.js";
import { TensorDict } from "../tensordict/tensordict.js";
import { raise } from "./powers.js";
import type { Draws, Sampler, SamplerContext } from "./sampler.js";
import { SumTree } from "./sum-tree.js";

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
  private points = new Float64Array(0);
  private changed = new Int32Array(0);
  private masses = new Float64Array(0);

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
    const { total, least, masses } = tree;
    const { beta } = this.sampler;
    if (total === 0) throw new InputError('PrioritizedSampler: every priority is 0. Give it an "epsilon" above 0.');
    if (this.points.length !== indices.length) this.points = new Float64Array(indices.length);
    const { points } = this;
    for (let i = 0; i < indices.length; i++) points[i] = total * streams.next(0);
    tree.find(points, indices);
    for (let i = 0; i < indices.length; i++) points[i] = least / masses[indices[i]];
    raise(points, beta);
    weights.set(points);
  }

  updatePriorities(indices: ArrayLike<number>, priorities: ArrayLike<number>): void {
    const { alpha, epsilon } = this.sampler;
    const count = indices.length;
    if (this.changed.length !== count) [this.changed, this.masses] = [new Int32Array(count), new Float64Array(count)];
    const { changed, masses } = this;
    for (let i = 0; i < count; i++) {
      const priority = priorities[i];
      if (!(typeof priority === "number" && priority >= 0 && priority <= MAX_PRIORITY)) {
        throw new InputError(
          `ReplayBuffer: a priority must be a finite float32 of at least 0, but priority ${i} is ${show(priority)}. ` +
            "Pass the absolute errors.",
        );
      }
      masses[i] = priority + epsilon;
    }
    raise(masses, alpha);
    for (let i = 0; i < count; i++) if (masses[i] > this.greatest) this.greatest = masses[i];
    changed.set(indices);
    this.tree.setAll(changed, masses);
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
