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

export interface Estimates {
  advantages: Float32Array;
  targets: Float32Array;
}

/**
 * Generalised advantage estimation (Schulman et al., 2016): A(t) = δ(t) + γλ A(t + 1) within an episode, where
 * δ = r + γ V(next) - V. The targets for the critic are A + V.
 *
 * @param into - Arrays to fill, in place of new ones.
 */
export function gae(input: GaeInput, into?: Estimates): Estimates {
  const { rewards, values, nextValues, terminated, truncated, numEnvs, gamma, lambda } = input;
  const length = commonLength("gae", { rewards, values, nextValues, terminated, truncated });
  if (!(numEnvs > 0) || length % numEnvs !== 0) {
    throw new InputError(`gae: the length of the arrays (${length}) must be a multiple of numEnvs (${numEnvs}).`);
  }
  const { advantages, targets } = into ?? { advantages: new Float32Array(length), targets: new Float32Array(length) };
  commonLength("gae", { rewards, advantages, targets });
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
export function standardize(values: Float32Array, into: Float32Array = new Float32Array(values.length)): Float32Array {
  const { mean, variance } = momentsOf(values);
  const scale = 1 / (Math.sqrt(variance) + 1e-8);
  for (let at = 0; at < values.length; at++) into[at] = (values[at] - mean) * scale;
  return into;
}

/** 1 - Var(targets - values) / Var(targets): 1 for a perfect critic, 0 for a constant one. NaN if targets are constant. */
export function explainedVariance({ values, targets }: { values: Float32Array; targets: Float32Array }): number {
  const length = commonLength("explainedVariance", { values, targets });
  const { mean, variance } = momentsOf(targets);
  const bias = mean - momentsOf(values).mean;
  let squares = 0;
  for (let at = 0; at < length; at++) squares += (targets[at] - values[at] - bias) ** 2;
  return variance === 0 ? NaN : 1 - squares / length / variance;
}
