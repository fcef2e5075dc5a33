import type { Distribution } from "../networks/distribution.js";
import type { Network, Recurrence } from "../networks/network.js";
import { explainedVariance, gae, standardize } from "../objectives/advantages.js";
import { vtrace } from "../objectives/returns.js";
import type { Spec } from "../specs/composite.js";
import { Tensor } from "../tensordict/tensor.js";
import { TensorDict } from "../tensordict/tensordict.js";
import { checkRollout } from "./check-batch.js";
import type { Features } from "./features.js";
import type { NetworkPolicy } from "./network-policy.js";
import { STATE_KEY, statesIn } from "./policy-memory.js";
import { RewardScaler, outcomesOf } from "./reward-scaler.js";
import { Scratch } from "./scratch.js";
import type { Steps } from "./sequence-minibatches.js";

export interface EstimatorOptions {
  gamma: number;
  lambda: number;
  normalizeRewards: boolean;
  normalizeAdvantages: boolean;
  vtrace?: boolean;
  /** Whether V-trace weighs the advantages by their ratios of probabilities, for a loss that has no ratio of its own. */
  weighAdvantages?: boolean;
}

const OUTCOMES = ["observation", "reward", "terminated", "truncated"].map((key) => `next.${key}`);
const KEYS = ["observation", "action", "log_prob", ...OUTCOMES];

/** Turns a policy's rollouts into the rows that an actor and a critic learn from, and keeps the statistics moving. */
export class AdvantageEstimator {
  readonly rewardScaler?: RewardScaler;
  private readonly scratch = new Scratch();

  constructor(
    private readonly where: string,
    private readonly policy: NetworkPolicy<Spec, Spec, Distribution>,
    /** Its last output is the value. That of a recurrent policy is the policy's own network. */
    private readonly critic: Network,
    private readonly options: EstimatorOptions,
    /** Only if the critic has an observation of its own, under the key `critic`. */
    private readonly criticFeatures?: Features,
  ) {
    if (options.normalizeRewards) this.rewardScaler = new RewardScaler(options.gamma);
  }

  /**
   * Each frame's `samples`, `features`, `oldLogProbs`, `advantages`, `targets` and, for a recurrent policy, `starts`,
   * which hold until the next call; and how much of the targets' variance the critic explains.
   */
  estimate(batch: TensorDict): Steps & { explainedVariance: number } {
    const { where, scratch, options } = this;
    const { features: encoder, head, network } = this.policy;
    const { stateSize } = network;
    checkRollout(where, batch, stateSize > 0 ? [...KEYS, STATE_KEY] : KEYS);
    const states =
      stateSize > 0 ? statesIn(batch, stateSize, where, "Collect it with agent.policy.") : new Float32Array(0);
    const samples = head.samplesOf(batch).reshape([-1]);
    const [frames] = samples.batchSize;
    const outcomes = outcomesOf(batch);
    const { terminated, truncated, numEnvs } = outcomes;
    const oldLogProbs = batch.get("log_prob", "float32").data;
    const data = new TensorDict({ samples }, [frames]);

    let recurrence: Recurrence | undefined;
    if (stateSize > 0) {
      // An episode that starts with the batch needs no flag: its recorded state is zero.
      const starts = new Uint8Array(frames);
      for (let row = numEnvs; row < frames; row++) starts[row] = terminated[row - numEnvs] | truncated[row - numEnvs];
      const nextState = scratch.take("statesAfter", states.length);
      recurrence = { state: states.subarray(0, numEnvs * stateSize), starts, nextState };
      data.set("starts", new Tensor(starts, [frames], "bool"));
    }
    const features = scratch.take("features", frames * encoder.size);
    // Scored before the statistics move, a fresh batch has ratios of 1.
    const logProbs = options.vtrace && this.logProbsOf(samples, encoder.encode(batch, features, where), recurrence);

    // The statistics move before learning, so that the policy that acts next is the very one that was optimised.
    encoder.update(batch, where);
    const rewards = this.rewardScaler?.update(outcomes) ?? outcomes.rewards;
    encoder.encode(batch, features, where);
    const valued = this.forCritic(batch, data) ?? features;
    const values = this.valuesOf("values", valued, recurrence);
    const nextValues = this.nextValues(batch, valued, values, recurrence?.nextState);
    const { gamma, lambda, weighAdvantages = false } = options;
    const steps = { rewards, values, nextValues, terminated, truncated, numEnvs, gamma, lambda };
    const into = { advantages: scratch.take("advantages", frames), targets: scratch.take("targets", frames) };
    const { advantages, targets } = logProbs
      ? vtrace({ ...steps, logProbs, oldLogProbs, weighAdvantages }, into)
      : gae(steps, into);
    if (options.normalizeAdvantages) standardize(advantages, advantages);

    for (const [key, rows] of Object.entries({ features, oldLogProbs, advantages, targets }))
      data.set(key, new Tensor(rows, [frames, rows.length / frames], "float32"));
    return { data, states, numEnvs, explainedVariance: explainedVariance({ values, targets }) };
  }

  /** Adds the features of the critic's own observation to `data`, if it has one, after moving their statistics. */
  private forCritic(batch: TensorDict, data: TensorDict): Float32Array | undefined {
    const { criticFeatures: encoder, where } = this;
    if (!encoder) return undefined;
    const [frames] = data.batchSize;
    const seen = batch.get<TensorDict>("critic");
    encoder.update(seen, where);
    const rows = encoder.encode(seen, this.scratch.take("criticFeatures", frames * encoder.size), where);
    data.set("criticFeatures", new Tensor(rows, [frames, encoder.size], "float32"));
    return rows;
  }

  /** The log-probabilities that the policy now gives to `samples`. */
  private logProbsOf(samples: TensorDict, features: Float32Array, recurrence?: Recurrence): Float32Array {
    const { network, head } = this.policy;
    const [frames] = samples.batchSize;
    const width = network.outputSize;
    const outputs = this.scratch.take("scores", frames * width);
    network.forward(features, outputs, recurrence);
    // A shared trunk's values drop out.
    if (head.size < width)
      for (let row = 1; row < frames; row++) outputs.copyWithin(row * head.size, row * width, row * width + head.size);
    const logProbs = this.scratch.take("logProbs", frames);
    head.scorer(samples).forward(outputs.subarray(0, frames * head.size), logProbs);
    return logProbs;
  }

  /**
   * A step's successor is mostly the following step, whose value is known. The others go through the critic: the true
   * next observation, from the state after the step if there is one.
   */
  private nextValues(
    batch: TensorDict,
    features: Float32Array,
    values: Float32Array,
    statesAfter?: Float32Array,
  ): Float32Array {
    const { scratch } = this;
    const { inputSize: width, stateSize } = this.critic;
    const [, numEnvs] = batch.batchSize;
    const truncated = batch.get("next.truncated", "bool").data;
    const successors = batch.get<TensorDict>(this.criticFeatures ? "next.critic" : "next");
    const next = (this.criticFeatures ?? this.policy.features).encode(
      successors,
      scratch.take("next", features.length),
      this.where,
    );
    const unseen: number[] = [];
    for (let row = 0; row < values.length; row++) {
      let known = row + numEnvs < values.length;
      if (statesAfter) known &&= !truncated[row];
      else
        for (let k = 0; known && k < width; k++)
          known = next[row * width + k] === features[(row + numEnvs) * width + k];
      if (known) continue;
      next.copyWithin(unseen.length * width, row * width, (row + 1) * width);
      statesAfter?.copyWithin(unseen.length * stateSize, row * stateSize, (row + 1) * stateSize);
      unseen.push(row);
    }
    const recurrence = statesAfter && { state: statesAfter.subarray(0, unseen.length * stateSize) };
    const found = this.valuesOf("found", next.subarray(0, unseen.length * width), recurrence);
    const nextValues = scratch.take("nextValues", values.length);
    nextValues.set(values.subarray(numEnvs));
    unseen.forEach((row, k) => (nextValues[row] = found[k]));
    return nextValues;
  }

  private valuesOf(name: string, features: Float32Array, recurrence?: Recurrence): Float32Array {
    const { critic, scratch } = this;
    const values = scratch.take(name, features.length / critic.inputSize);
    const outputs = scratch.take("outputs", values.length * critic.outputSize);
    critic.forward(features, outputs, recurrence);
    for (let row = 0; row < values.length; row++) values[row] = outputs[(row + 1) * critic.outputSize - 1];
    return values;
  }
}
