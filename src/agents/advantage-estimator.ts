import type { Distribution } from "../networks/distribution.js";
import type { Spec } from "../specs/composite.js";
import type { Network } from "../networks/network.js";
import { explainedVariance, gae, standardize } from "../objectives/advantages.js";
import { Tensor } from "../tensordict/tensor.js";
import { TensorDict } from "../tensordict/tensordict.js";
import { checkRollout } from "./check-batch.js";
import type { NetworkPolicy } from "./network-policy.js";
import { RewardScaler } from "./reward-scaler.js";
import { Scratch } from "./scratch.js";

export interface EstimatorOptions {
  gamma: number;
  lambda: number;
  normalizeRewards: boolean;
  normalizeAdvantages: boolean;
}

const KEYS = [
  "observation",
  "action",
  "log_prob",
  "next.observation",
  "next.reward",
  "next.terminated",
  "next.truncated",
];

/** Turns a policy's rollouts into the rows that an actor and a critic learn from, and keeps the statistics moving. */
export class AdvantageEstimator {
  readonly rewardScaler?: RewardScaler;
  private readonly scratch = new Scratch();

  constructor(
    private readonly where: string,
    private readonly policy: NetworkPolicy<Spec, Spec, Distribution>,
    /** Its last output is the value. */
    private readonly critic: Network,
    private readonly options: EstimatorOptions,
  ) {
    if (options.normalizeRewards) this.rewardScaler = new RewardScaler(options.gamma);
  }

  /**
   * Each frame's `samples`, `features`, `oldLogProbs`, `advantages` and `targets`, which hold until the next call, and
   * how much of the targets' variance the critic explains.
   */
  estimate(batch: TensorDict): { data: TensorDict; explainedVariance: number } {
    const { where, scratch } = this;
    const { features: encoder, head: distribution } = this.policy;
    const { gamma, lambda, normalizeAdvantages } = this.options;
    checkRollout(where, batch, KEYS);
    const samples = distribution.samplesOf(batch).reshape([-1]);
    const next = batch.get("next");
    const [frames, numEnvs] = [samples.batchSize[0], batch.batchSize[1]];
    const raw = next.get("reward", "float32").data;
    const terminated = next.get("terminated", "bool").data;
    const truncated = next.get("truncated", "bool").data;

    // The statistics move first, so that the policy that acts next is the very one that was optimised.
    encoder.update(batch, where);
    const rewards = this.rewardScaler?.update({ rewards: raw, terminated, truncated, numEnvs }) ?? raw;
    const features = encoder.encode(batch, scratch.take("features", frames * encoder.size), where);
    const nextFeatures = encoder.encode(next, scratch.take("nextFeatures", frames * encoder.size), where);
    const values = this.valuesOf(features, scratch.take("values", frames));
    const nextValues = this.nextValues({ features, nextFeatures, values, numEnvs });
    const { advantages, targets } = gae(
      { rewards, values, nextValues, terminated, truncated, numEnvs, gamma, lambda },
      { advantages: scratch.take("advantages", frames), targets: scratch.take("targets", frames) },
    );

    const rows = (data: Float32Array): Tensor => new Tensor(data, [frames, data.length / frames], "float32");
    const entries = {
      samples,
      features: rows(features),
      oldLogProbs: rows(batch.get("log_prob", "float32").data),
      advantages: rows(normalizeAdvantages ? standardize(advantages, advantages) : advantages),
      targets: rows(targets),
    };
    return { data: new TensorDict(entries, [frames]), explainedVariance: explainedVariance({ values, targets }) };
  }

  /**
   * A step's successor is mostly the observation of the following step, whose value is known. The others move to the
   * front of `nextFeatures`, and go through the critic.
   */
  private nextValues(
    known: Record<"features" | "nextFeatures" | "values", Float32Array> & { numEnvs: number },
  ): Float32Array {
    const { features, nextFeatures, values, numEnvs } = known;
    const width = this.critic.inputSize;
    const nextValues = this.scratch.take("nextValues", values.length);
    const unseen: number[] = [];
    for (let row = 0; row < values.length; row++) {
      let same = row + numEnvs < values.length;
      for (let k = 0; same && k < width; k++)
        same = nextFeatures[row * width + k] === features[(row + numEnvs) * width + k];
      if (same) nextValues[row] = values[row + numEnvs];
      else nextFeatures.copyWithin((unseen.push(row) - 1) * width, row * width, (row + 1) * width);
    }
    const found = this.valuesOf(
      nextFeatures.subarray(0, unseen.length * width),
      this.scratch.take("found", unseen.length),
    );
    unseen.forEach((row, k) => (nextValues[row] = found[k]));
    return nextValues;
  }

  private valuesOf(features: Float32Array, values: Float32Array): Float32Array {
    const width = this.critic.outputSize;
    const outputs = this.scratch.take("outputs", values.length * width);
    this.critic.forward(features, outputs);
    for (let row = 0; row < values.length; row++) values[row] = outputs[(row + 1) * width - 1];
    return values;
  }
}
