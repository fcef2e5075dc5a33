import { commonLength } from "./lengths.js";

export interface ClippedLossInput {
  /** Of the actions taken, under the policy now and under the one that took them. */
  logProbs: ArrayLike<number>;
  oldLogProbs: ArrayLike<number>;
  advantages: ArrayLike<number>;
  clipRange: number;
  /** Receives the gradient of the loss with respect to `logProbs`. */
  gradient: Float32Array;
}

/**
 * PPO's clipped objective (Schulman et al., 2017): the mean of -min(ρA, clip(ρ, 1 - ε, 1 + ε) A), where ρ is the ratio
 * of the new probability to the old. `approxKl` is the mean of ρ - 1 - ln ρ.
 */
export function clippedPolicyLoss(input: ClippedLossInput): { loss: number; approxKl: number; clipFraction: number } {
  const { logProbs, oldLogProbs, advantages, clipRange, gradient } = input;
  const rows = commonLength("clippedPolicyLoss", { logProbs, oldLogProbs, advantages, gradient });
  let loss = 0;
  let kl = 0;
  let clipped = 0;
  for (let i = 0; i < rows; i++) {
    const logRatio = logProbs[i] - oldLogProbs[i];
    const ratio = Math.exp(logRatio);
    const bounded = Math.min(Math.max(ratio, 1 - clipRange), 1 + clipRange);
    const gain = ratio * advantages[i];
    const capped = bounded * advantages[i];
    loss -= Math.min(gain, capped);
    gradient[i] = gain > capped ? 0 : -gain / rows;
    kl += ratio - 1 - logRatio;
    if (bounded !== ratio) clipped++;
  }
  return { loss: loss / rows, approxKl: kl / rows, clipFraction: clipped / rows };
}

export interface PolicyGradientInput {
  /** Of the actions taken. */
  logProbs: ArrayLike<number>;
  advantages: ArrayLike<number>;
  /** Receives the gradient of the loss with respect to `logProbs`. */
  gradient: Float32Array;
}

/** The mean of -A ln p, whose gradient is minus the policy gradient (Williams, 1992). */
export function policyGradientLoss({ logProbs, advantages, gradient }: PolicyGradientInput): number {
  const rows = commonLength("policyGradientLoss", { logProbs, advantages, gradient });
  let loss = 0;
  for (let i = 0; i < rows; i++) {
    loss -= advantages[i] * logProbs[i];
    gradient[i] = -advantages[i] / rows;
  }
  return loss / rows;
}

export interface RegressionInput {
  values: ArrayLike<number>;
  targets: ArrayLike<number>;
  /** Receives the gradient of `weight` times the loss with respect to `values`. */
  gradient: Float32Array;
  /** By default 1. */
  weight?: number;
}

/** The mean of (value - target)². */
export function squaredErrorLoss({ values, targets, gradient, weight = 1 }: RegressionInput): number {
  const rows = commonLength("squaredErrorLoss", { values, targets, gradient });
  let loss = 0;
  for (let i = 0; i < rows; i++) {
    const error = values[i] - targets[i];
    loss += error * error;
    gradient[i] = (2 * weight * error) / rows;
  }
  return loss / rows;
}
