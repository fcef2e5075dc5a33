import type { Distribution } from "../networks/distribution.js";
import type { Recurrence } from "../networks/network.js";
import { explainedVariance, gae, standardize } from "../objectives/advantages.js";
import type { Spec } from "../specs/composite.js";
import { Tensor } from "../tensordict/tensor.js";
import { TensorDict } from "../tensordict/tensordict.js";
import type { EstimatorOptions } from "./advantage-estimator.js";
import { checkRollout } from "./check-batch.js";
import type { NetworkPolicy } from "./network-policy.js";
import { STATE_KEY, statesIn } from "./policy-memory.js";
import { RewardScaler } from "./reward-scaler.js";
import { Scratch } from "./scratch.js";
import type { Steps } from "./sequence-minibatches.js";

const OUTCOMES = ["observation", "reward", "terminated", "truncated"].map((key) => `next.${key}`);
const KEYS = ["observation", "action", "log_prob", STATE_KEY, ...OUTCOMES];

/** What `AdvantageEstimator` is for a feed-forward critic, for a recurrent policy whose last output is the value. */
export class RecurrentEstimator {
  readonly rewardScaler?: RewardScaler;
  private readonly scratch = new Scratch();

  constructor(
    private readonly where: string,
    private readonly policy: NetworkPolicy<Spec, Spec, Distribution>,
    private readonly options: EstimatorOptions,
  ) {
    this.rewardScaler = options.normalizeRewards ? new RewardScaler(options.gamma) : undefined;
  }

  /** Each frame's `samples`, `features`, `starts`, `oldLogProbs`, `advantages` and `targets`, until the next call. */
  estimate(batch: TensorDict): Steps & { explainedVariance: number } {
    const { where, scratch, options } = this;
    const { features: encoder, head, network } = this.policy;
    checkRollout(where, batch, KEYS);
    const states = statesIn(batch, network.stateSize, where, "Collect it with agent.policy.");
    const samples = head.samplesOf(batch).reshape([-1]);
    const [frames, numEnvs] = [samples.batchSize[0], batch.batchSize[1]];
    const [terminated, truncated] = ["next.terminated", "next.truncated"].map((key) => batch.get(key, "bool").data);
    const outcomes = { rewards: batch.get("next.reward", "float32").data, terminated, truncated, numEnvs };
    // An episode that starts with the batch needs no flag: its recorded state is zero.
    const starts = new Uint8Array(frames);
    for (let row = numEnvs; row < frames; row++) starts[row] = terminated[row - numEnvs] | truncated[row - numEnvs];

    encoder.update(batch, where);
    const rewards = this.rewardScaler?.update(outcomes) ?? outcomes.rewards;
    const features = encoder.encode(batch, scratch.take("features", frames * encoder.size), where);
    const nextState = scratch.take("statesAfter", states.length);
    const state = states.subarray(0, numEnvs * network.stateSize);
    const values = this.valuesOf("values", features, { state, starts, nextState });
    const nextValues = this.nextValues(batch, values, nextState);
    const into = { advantages: scratch.take("advantages", frames), targets: scratch.take("targets", frames) };
    const { gamma, lambda } = options;
    const { advantages, targets } = gae({ ...outcomes, rewards, values, nextValues, gamma, lambda }, into);
    if (options.normalizeAdvantages) standardize(advantages, advantages);

    const data = new TensorDict({ samples, starts: new Tensor(starts, [frames], "bool") }, [frames]);
    const oldLogProbs = batch.get("log_prob", "float32").data;
    for (const [key, rows] of Object.entries({ features, oldLogProbs, advantages, targets }))
      data.set(key, new Tensor(rows, [frames, rows.length / frames], "float32"));
    return { data, states, numEnvs, explainedVariance: explainedVariance({ values, targets }) };
  }

  /**
   * Within an episode a successor's value is that of the following step. After a truncation, and at the batch's end, it
   * takes one more step of the network: from the state after the step, on the true next observation.
   */
  private nextValues(batch: TensorDict, values: Float32Array, statesAfter: Float32Array): Float32Array {
    const { scratch } = this;
    const { features: encoder, network } = this.policy;
    const { inputSize, stateSize } = network;
    const [, numEnvs] = batch.batchSize;
    const truncated = batch.get("next.truncated", "bool").data;
    const features = encoder.encode(batch.get("next"), scratch.take("next", values.length * inputSize), this.where);
    const unseen: number[] = [];
    for (let row = 0; row < values.length; row++) {
      if (!truncated[row] && row + numEnvs < values.length) continue;
      features.copyWithin(unseen.length * inputSize, row * inputSize, (row + 1) * inputSize);
      statesAfter.copyWithin(unseen.length * stateSize, row * stateSize, (row + 1) * stateSize);
      unseen.push(row);
    }
    const state = statesAfter.subarray(0, unseen.length * stateSize);
    const found = this.valuesOf("found", features.subarray(0, unseen.length * inputSize), { state });
    const nextValues = scratch.take("nextValues", values.length);
    nextValues.set(values.subarray(numEnvs));
    unseen.forEach((row, k) => (nextValues[row] = found[k]));
    return nextValues;
  }

  private valuesOf(name: string, features: Float32Array, recurrence: Recurrence): Float32Array {
    const { network } = this.policy;
    const values = this.scratch.take(name, features.length / network.inputSize);
    const outputs = this.scratch.take("outputs", values.length * network.outputSize);
    network.forward(features, outputs, recurrence);
    for (let row = 0; row < values.length; row++) values[row] = outputs[(row + 1) * network.outputSize - 1];
    return values;
  }
}
