import type { Act, PolicyContext } from "../envs/policy.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import type { Parameters } from "./parameters.js";

/** Turns a row of a network's outputs into an action. */
export interface Head {
  /** How many outputs a row has. */
  readonly size: number;

  /** Binds to a step's buffers. It reads `outputs`, and writes `action`. */
  sampler(context: PolicyContext, outputs: Float32Array): Act;
}

/** A head that can score its actions later. Its sampler also writes `log_prob`, and whatever scoring needs. */
export interface Distribution extends Head {
  /** Trainable values of its own. */
  readonly parameters: readonly Parameters[];

  /** What scoring needs of a batch that the sampler made. It shares the tensors. */
  samplesOf(batch: TensorDict): TensorDict;

  /** Binds to buffers that hold rows of {@link samplesOf}. */
  scorer(samples: TensorDict): Scorer;
}

/** The differentiable log-probabilities of actions that were taken earlier. */
export interface Scorer {
  /** Fills `logProbs`, and returns the mean entropy. */
  forward(outputs: Float32Array, logProbs: Float32Array): number;

  /**
   * For the latest `forward`: takes a loss's gradients with respect to each log-probability and to the mean entropy,
   * fills that with respect to the outputs, and adds to the gradients of the distribution's parameters.
   */
  backward(logProbGradient: Float32Array, entropyGradient: number, outputGradient: Float32Array): void;
}
