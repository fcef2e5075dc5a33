import { InputError } from "../checks/errors.js";
import { commonLength } from "./lengths.js";
import { momentsOf } from "./moments.js";

/** Every array is time-major: step t of copy i lies at t * numEnvs + i. */
export interface GaeInput {
  rewards: ArrayLike<number>;
  /** The values of `observation` and of `next.observation`. */
  values: ArrayLike<number>;
  nextValues: ArrayLike<number>;
  terminated: ArrayLike<number>;
  truncated: ArrayLike<number>;
  numEnvs: number;
  gamma: number;
  lambda: number;
}

/**
 * Generalised advantage estimation (Schulman et al., 2016): A(t) = δ(t) + γλ A(t + 1) within an episode, where
 * δ = r + γ V(next) - V. The targets for the critic are A + V.
 */
export function gae(input: GaeInput): { advantages: Float32Array; targets: Float32Array } {
  const { rewards, values, nextValues, terminated, truncated, numEnvs, gamma, lambda } = input;
  const length = commonLength("gae", { rewards, values, nextValues, terminated, truncated });
  if (!(numEnvs > 0) || length % numEnvs !== 0) {
    throw new InputError(`gae: the length of the arrays (${length}) must be a multiple of numEnvs (${numEnvs}).`);
  }
  const advantages = new Float32Array(length);
  const targets = new Float32Array(length);
  for (let at = length - 1; at >= 0; at--) {
    // A time limit says nothing about the task, so a truncated step still bootstraps.
    const future = terminated[at] ? 0 : gamma * nextValues[at];
    const goesOn = !terminated[at] && !truncated[at] && at + numEnvs < length;
    advantages[at] = rewards[at] + future - values[at] + (goesOn ? gamma * lambda * advantages[at + numEnvs] : 0);
    targets[at] = advantages[at] + values[at];
  }
  return { advantages, targets };
}

/** `values` with mean 0 and variance 1. Values that are all equal become zeros. */
export function standardize(values: Float32Array): Float32Array {
  const { mean, variance } = momentsOf(values);
  const scale = 1 / (Math.sqrt(variance) + 1e-8);
  const result = new Float32Array(values.length);
  for (let at = 0; at < values.length; at++) result[at] = (values[at] - mean) * scale;
  return result;
}

/** 1 - Var(targets - values) / Var(targets): 1 for a perfect critic, 0 for a constant one. NaN if targets are constant. */
export function explainedVariance({ values, targets }: { values: Float32Array; targets: Float32Array }): number {
  const errors = new Float32Array(commonLength("explainedVariance", { values, targets }));
  for (let at = 0; at < errors.length; at++) errors[at] = targets[at] - values[at];
  const { variance } = momentsOf(targets);
  return variance === 0 ? NaN : 1 - momentsOf(errors).variance / variance;
}
