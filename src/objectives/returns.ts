import { InputError } from "../checks/errors.js";
import type { Estimates, GaeInput } from "./advantages.js";
import { commonLength } from "./lengths.js";

export type Td0Input = Pick<GaeInput, "rewards" | "nextValues" | "terminated" | "gamma">;
export type TdLambdaInput = Omit<GaeInput, "values">;

export interface VtraceInput extends Omit<GaeInput, "lambda"> {
  /** Of the actions taken: under the policy that is being learnt, and under the one that took them. */
  logProbs: ArrayLike<number>;
  oldLogProbs: ArrayLike<number>;
  /** Shortens the traces, as in GAE. By default 1. */
  lambda?: number;
  /** False leaves ρ out of the advantages, for a loss that has the ratio in it already, as PPO's does. */
  weighAdvantages?: boolean;
  /** The caps on the ratio of the two probabilities, in the errors (ρ̄) and in the traces (c̄). By default 1. */
  maxRho?: number;
  maxTrace?: number;
}

/**
 * One-step targets: r + γ V(next), or r alone after a termination. A truncated step still bootstraps.
 *
 * @param into - An array to fill, in place of a new one.
 */
export function td0({ rewards, nextValues, terminated, gamma }: Td0Input, into?: Float32Array): Float32Array {
  const length = commonLength("td0", { rewards, nextValues, terminated });
  const targets = into ?? new Float32Array(length);
  commonLength("td0", { rewards, targets });
  checkFractions("td0", { gamma });
  for (let at = 0; at < length; at++) targets[at] = rewards[at] + (terminated[at] ? 0 : gamma * nextValues[at]);
  return targets;
}

/**
 * λ-returns (Sutton, 1988): G(t) = r + γ ((1 - λ) V(next) + λ G(t + 1)) within an episode, and the one-step target at the
 * end of an episode or of the batch.
 *
 * @param into - An array to fill, in place of a new one.
 */
export function tdLambda(input: TdLambdaInput, into?: Float32Array): Float32Array {
  const { rewards, nextValues, terminated, truncated, numEnvs, gamma, lambda } = input;
  const length = commonLength("tdLambda", { rewards, nextValues, terminated, truncated });
  const targets = into ?? new Float32Array(length);
  commonLength("tdLambda", { rewards, targets });
  checkSteps("tdLambda", length, numEnvs);
  checkFractions("tdLambda", { gamma, lambda });
  for (let at = length - 1; at >= 0; at--) {
    const goesOn = !truncated[at] && at + numEnvs < length;
    const future = goesOn ? (1 - lambda) * nextValues[at] + lambda * targets[at + numEnvs] : nextValues[at];
    targets[at] = rewards[at] + (terminated[at] ? 0 : gamma * future);
  }
  return targets;
}

/**
 * V-trace (Espeholt et al., 2018), for steps that an older policy took. With ρ and c the capped ratios of probabilities,
 * and D = γλ (v(t + 1) - V(next)), the targets are v(t) = V + ρ δ + c D, and the advantages are ρ (δ + D). D is 0 at the
 * end of an episode or of the batch. Where the ratios are 1, both are GAE's.
 *
 * @param into - Arrays to fill, in place of new ones.
 */
export function vtrace(input: VtraceInput, into?: Estimates): Estimates {
  const { rewards, values, nextValues, terminated, truncated, logProbs, oldLogProbs, numEnvs, gamma } = input;
  const { maxRho = 1, maxTrace = 1, lambda = 1, weighAdvantages = true } = input;
  const length = commonLength("vtrace", { rewards, values, nextValues, terminated, truncated, logProbs, oldLogProbs });
  const { advantages, targets } = into ?? { advantages: new Float32Array(length), targets: new Float32Array(length) };
  commonLength("vtrace", { rewards, advantages, targets });
  checkSteps("vtrace", length, numEnvs);
  checkFractions("vtrace", { gamma, lambda });
  if (!(maxRho >= 0 && maxTrace >= 0)) {
    throw new InputError(`vtrace: "maxRho" and "maxTrace" must be at least 0, but are ${maxRho} and ${maxTrace}.`);
  }
  for (let at = length - 1; at >= 0; at--) {
    const ratio = Math.exp(logProbs[at] - oldLogProbs[at]);
    const rho = Math.min(maxRho, ratio);
    const error = rewards[at] + (terminated[at] ? 0 : gamma * nextValues[at]) - values[at];
    const goesOn = !terminated[at] && !truncated[at] && at + numEnvs < length;
    const correction = goesOn ? gamma * lambda * (targets[at + numEnvs] - nextValues[at]) : 0;
    targets[at] = values[at] + rho * error + Math.min(maxTrace, ratio) * correction;
    advantages[at] = (weighAdvantages ? rho : 1) * (error + correction);
  }
  return { advantages, targets };
}

function checkSteps(where: string, length: number, numEnvs: number): void {
  if (Number.isInteger(numEnvs) && numEnvs > 0 && length % numEnvs === 0) return;
  throw new InputError(`${where}: the length of the arrays (${length}) must be a multiple of numEnvs (${numEnvs}).`);
}

function checkFractions(where: string, options: Record<string, number>): void {
  for (const name in options) {
    if (!(options[name] >= 0 && options[name] <= 1))
      throw new InputError(`${where}: "${name}" must be from 0 to 1, but is ${options[name]}.`);
  }
}
