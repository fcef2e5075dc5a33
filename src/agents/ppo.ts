import * as z from "zod";
import { InputError, LockstepError } from "../checks/errors.js";
import { count, parseOptions, seed } from "../checks/options.js";
import { type Env, checkEnvArgument } from "../envs/env.js";
import { Adam } from "../networks/adam.js";
import { Categorical } from "../networks/categorical.js";
import type { Distribution } from "../networks/distribution.js";
import type { Network } from "../networks/network.js";
import { Normal } from "../networks/normal.js";
import { explainedVariance, gae, standardize } from "../objectives/advantages.js";
import { clippedPolicyLoss, squaredErrorLoss } from "../objectives/losses.js";
import { type Seed, Streams } from "../random/streams.js";
import { BoxSpec } from "../specs/box.js";
import type { Spec } from "../specs/composite.js";
import { DiscreteSpec } from "../specs/discrete.js";
import { isFloat } from "../tensordict/dtype.js";
import { Tensor } from "../tensordict/tensor.js";
import { TensorDict } from "../tensordict/tensordict.js";
import { Features } from "./features.js";
import { forEachMinibatch } from "./minibatches.js";
import { type ModelSource, modelSource, networkFor } from "./models.js";
import { NetworkPolicy } from "./network-policy.js";
import { RewardScaler } from "./reward-scaler.js";
import { checkRollout, valuesOf } from "./transitions.js";

export interface PPOOptions {
  /** Seeds the first weights and the order of minibatches. Actions are sampled from the environment's streams. */
  seed?: Seed;
  /** The widths of the hidden layers of the actor and of the critic. */
  hidden?: number[];
  activation?: "tanh" | "relu";
  /** Your own models, in place of the perceptrons. The actor gives logits or means, and the critic one value. */
  actor?: ModelSource;
  critic?: ModelSource;
  learningRate?: number;
  /** Passes over each batch. */
  epochs?: number;
  minibatchSize?: number;
  gamma?: number;
  /** GAE's λ. */
  lambda?: number;
  /** How far from 1 the ratio of new to old probability earns a gradient. */
  clipRange?: number;
  entropyWeight?: number;
  valueWeight?: number;
  maxGradNorm?: number;
  /** For continuous actions: ln of the first deviation, in units of half the action's range. */
  initialLogStd?: number;
  normalizeObservations?: boolean;
  normalizeRewards?: boolean;
}

const fraction = z.number().min(0).max(1);

export const ppoOptionsSchema = z.strictObject({
  seed: seed.default(0),
  hidden: z.array(count).default([64, 64]),
  activation: z.enum(["tanh", "relu"]).default("tanh"),
  actor: modelSource.optional(),
  critic: modelSource.optional(),
  learningRate: z.number().min(0).default(1e-3),
  epochs: count.default(4),
  minibatchSize: count.default(256),
  gamma: fraction.default(0.99),
  lambda: fraction.default(0.95),
  clipRange: z.number().positive().default(0.2),
  entropyWeight: z.number().min(0).default(0),
  valueWeight: z.number().min(0).default(0.5),
  maxGradNorm: z.number().positive().default(0.5),
  initialLogStd: z.number().min(-20).max(20).default(-0.5),
  normalizeObservations: z.boolean().default(true),
  normalizeRewards: z.boolean().default(true),
}) satisfies z.ZodType<PPOOptions>;

type Settings = z.output<typeof ppoOptionsSchema>;

/** Means over the minibatches of one update. */
export interface PPOMetrics {
  policyLoss: number;
  valueLoss: number;
  entropy: number;
  approxKl: number;
  clipFraction: number;
  /** Before clipping. */
  gradientNorm: number;
  /** Of the critic, before the update. */
  explainedVariance: number;
}

const WHERE = "PPO";
const KEYS = [
  "observation",
  "action",
  "log_prob",
  "next.observation",
  "next.reward",
  "next.terminated",
  "next.truncated",
];

/** Proximal policy optimisation (Schulman et al., 2017), for discrete actions with or without a mask, and for boxes. */
export class PPO<O extends Spec = Spec, A extends Spec = Spec> {
  private readonly optimizer: Adam;
  private readonly rewardScaler?: RewardScaler;
  private readonly random: Streams;

  static async create<O extends Spec, A extends Spec>(
    env: Env<O, A, unknown>,
    options?: PPOOptions,
  ): Promise<PPO<O, A>> {
    checkEnvArgument("PPO.create", env);
    const settings = parseOptions(WHERE, ppoOptionsSchema, options);
    const { hidden, activation, seed } = settings;
    const features = new Features(env.observationSpec, settings.normalizeObservations);
    const distribution = await distributionFor(env, settings);
    const body = { inputs: features.size, hidden, activation };
    // Small first outputs make the first policy nearly uniform.
    const actorOptions = { ...body, outputs: distribution.size, outputGain: 0.01, seed: `${seed}/actor` };
    const actor = await networkFor(`${WHERE}: the actor`, settings.actor, actorOptions);
    const critic = await networkFor(`${WHERE}: the critic`, settings.critic, {
      ...body,
      outputs: 1,
      seed: `${seed}/critic`,
    });
    return new PPO(new NetworkPolicy<O, A>(features, actor, distribution, env.actionSpec), critic, settings);
  }

  private constructor(
    readonly policy: NetworkPolicy<O, A>,
    readonly critic: Network,
    /** All options, with the defaults filled in. */
    readonly options: Readonly<Settings>,
  ) {
    const parameters = [this.actor.parameters, critic.parameters, ...policy.distribution.parameters];
    this.optimizer = new Adam(parameters, { epsilon: 1e-5, maxGradNorm: options.maxGradNorm });
    this.rewardScaler = options.normalizeRewards ? new RewardScaler(options.gamma) : undefined;
    this.random = new Streams(options.seed, "minibatches");
  }

  get actor(): Network {
    return this.policy.network;
  }

  /** Learns from a batch that {@link policy} collected. The batch is left as it is. */
  update(batch: TensorDict): PPOMetrics {
    checkRollout(WHERE, batch, KEYS);
    const { data, explained } = this.prepare(batch);
    const sums = { policyLoss: 0, valueLoss: 0, entropy: 0, approxKl: 0, clipFraction: 0, gradientNorm: 0 };
    const { epochs, minibatchSize } = this.options;
    forEachMinibatch(data, { epochs, minibatchSize, random: this.random }, (minibatch) =>
      this.learner(minibatch, sums),
    );
    const steps = epochs * Math.ceil(data.batchSize[0] / minibatchSize);
    for (const key of Object.keys(sums) as (keyof typeof sums)[]) sums[key] /= steps;
    return { ...sums, explainedVariance: explained };
  }

  /** Frees the tfjs models. The agent and its policy cannot be used afterwards. */
  dispose(): void {
    this.actor.dispose();
    this.critic.dispose();
  }

  /** Moves the statistics, and works out each frame's features, advantage and target. */
  private prepare(batch: TensorDict): { data: TensorDict; explained: number } {
    const { features: encoder, distribution } = this.policy;
    const { gamma, lambda } = this.options;
    const samples = distribution.samplesOf(batch);
    const next = batch.get("next");
    const numEnvs = batch.batchSize[1];
    const raw = next.get("reward", "float32").data;
    const terminated = next.get("terminated", "bool").data;
    const truncated = next.get("truncated", "bool").data;

    // The statistics move first, so that the policy that acts next is the very one that was optimised.
    encoder.update(batch, WHERE);
    const rewards = this.rewardScaler?.update({ rewards: raw, terminated, truncated, numEnvs }) ?? raw;
    const features = encoder.encode(batch, WHERE);
    const nextFeatures = encoder.encode(next, WHERE);
    const { values, nextValues } = valuesOf(this.critic, { features, nextFeatures, terminated, numEnvs });
    const { advantages, targets } = gae({ rewards, values, nextValues, terminated, truncated, numEnvs, gamma, lambda });

    const rows = (values: Float32Array): Tensor =>
      new Tensor(values, [values.length], "float32").reshape([raw.length, -1]);
    const entries = {
      samples: samples.reshape([-1]),
      features: rows(features),
      oldLogProbs: rows(batch.get("log_prob", "float32").data),
      advantages: rows(standardize(advantages)),
      targets: rows(targets),
    };
    return { data: new TensorDict(entries, [raw.length]), explained: explainedVariance({ values, targets }) };
  }

  /** Binds to the buffers of a minibatch, and returns one step of gradient descent on them. */
  private learner(minibatch: TensorDict, sums: Omit<PPOMetrics, "explainedVariance">): () => void {
    const { actor, critic, optimizer } = this;
    const { clipRange, entropyWeight, valueWeight, learningRate } = this.options;
    const [features, oldLogProbs, advantages, targets] = ["features", "oldLogProbs", "advantages", "targets"].map(
      (key) => minibatch.get(key, "float32").data,
    );
    const scorer = this.policy.distribution.scorer(minibatch.get<TensorDict>("samples"));
    const [outputs, outputGradient, logProbs, logProbGradient, values, valueGradient] = [
      actor.outputSize,
      actor.outputSize,
      1,
      1,
      1,
      1,
    ].map((width) => new Float32Array(targets.length * width));
    return () => {
      actor.forward(features, outputs);
      const entropy = scorer.forward(outputs, logProbs);
      const policy = clippedPolicyLoss({ logProbs, oldLogProbs, advantages, clipRange, gradient: logProbGradient });
      critic.forward(features, values);
      const valueLoss = squaredErrorLoss({ values, targets, weight: valueWeight, gradient: valueGradient });
      checkLoss("policyLoss", policy.loss);
      checkLoss("valueLoss", valueLoss);

      critic.backward(valueGradient);
      scorer.backward(logProbGradient, -entropyWeight, outputGradient);
      actor.backward(outputGradient);
      sums.gradientNorm += optimizer.step(learningRate);
      sums.policyLoss += policy.loss;
      sums.valueLoss += valueLoss;
      sums.entropy += entropy;
      sums.approxKl += policy.approxKl;
      sums.clipFraction += policy.clipFraction;
    };
  }
}

async function distributionFor({ id, actionSpec }: Env, { initialLogStd }: Settings): Promise<Distribution> {
  if (actionSpec instanceof DiscreteSpec) return new Categorical(actionSpec.n);
  if (actionSpec instanceof BoxSpec && isFloat((actionSpec as BoxSpec).dtype))
    return Normal.create(actionSpec as BoxSpec, initialLogStd);
  throw new InputError(
    `${WHERE}: the action must be a spec.discrete or a spec.box of floats, but that of ${id} is a ${String(actionSpec)}.`,
  );
}

function checkLoss(name: string, loss: number): void {
  if (Number.isFinite(loss)) return;
  throw new LockstepError(
    `${WHERE}: "${name}" is ${loss}, so training stopped before that step. ` +
      'Lower "learningRate", or turn on "normalizeObservations" and "normalizeRewards".',
  );
}
