import { commonLength } from "./lengths.js";

export interface HuberLossInput {
  values: ArrayLike<number>;
  targets: ArrayLike<number>;
  /** One for each row, such as those of prioritised sampling. By default 1. */
  weights?: ArrayLike<number>;
  /** Receives the gradient of the loss with respect to `values`. */
  gradient: Float32Array;
}

/** The weighted mean of e² / 2 where |e| ≤ 1 and of |e| - 1/2 beyond, with e = value - target. */
export function huberLoss({ values, targets, weights, gradient }: HuberLossInput): number {
  const rows = commonLength("huberLoss", { values, targets, weights: weights ?? values, gradient });
  let loss = 0;
  for (let i = 0; i < rows; i++) {
    const error = values[i] - targets[i];
    const slope = Math.min(Math.max(error, -1), 1);
    const weight = weights ? weights[i] : 1;
    loss += weight * slope * (error - slope / 2);
    gradient[i] = (weight * slope) / rows;
  }
  return loss / rows;
}

export interface SoftPolicyLossInput {
  /** Of actions that the policy has just sampled, and a critic's values for them. */
  logProbs: ArrayLike<number>;
  values: ArrayLike<number>;
  /** The weight of the entropy. */
  alpha: number;
  /** They receive the gradients of the loss with respect to `logProbs` and `values`. */
  logProbGradient: Float32Array;
  valueGradient: Float32Array;
}

/** SAC's loss for the actor (Haarnoja et al., 2018): the mean of α ln π(a) - Q(a). `entropy` is that of -ln π(a). */
export function softPolicyLoss(input: SoftPolicyLossInput): { loss: number; entropy: number } {
  const { logProbs, values, alpha, logProbGradient, valueGradient } = input;
  const rows = commonLength("softPolicyLoss", { logProbs, values, logProbGradient, valueGradient });
  let entropy = 0;
  let value = 0;
  for (let i = 0; i < rows; i++) {
    entropy -= logProbs[i] / rows;
    value += values[i] / rows;
  }
  logProbGradient.fill(alpha / rows);
  valueGradient.fill(-1 / rows);
  return { loss: -alpha * entropy - value, entropy };
}
