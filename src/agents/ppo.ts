import * as z from "zod";
import { count, parseOptions, seed } from "../checks/options.js";
import type { Env } from "../envs/env.js";
import { Adam } from "../networks/adam.js";
import type { Distribution } from "../networks/distribution.js";
import type { Network } from "../networks/network.js";
import { clippedPolicyLoss, squaredErrorLoss } from "../objectives/losses.js";
import { type Seed, Streams } from "../random/streams.js";
import type { Spec } from "../specs/composite.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import { AdvantageEstimator } from "./advantage-estimator.js";
import { checkLoss, checkSuits } from "./agent.js";
import { distributionFor } from "./heads.js";
import { Features } from "./features.js";
import { Minibatches } from "./minibatches.js";
import { type ModelSource, modelSource, networkFor } from "./models.js";
import { NetworkPolicy } from "./network-policy.js";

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
const NO_SUMS = { policyLoss: 0, valueLoss: 0, entropy: 0, approxKl: 0, clipFraction: 0, gradientNorm: 0 };

/** Proximal policy optimisation (Schulman et al., 2017), for discrete actions with or without a mask, and for boxes. */
export class PPO<O extends Spec = Spec, A extends Spec = Spec> {
  private readonly optimizer: Adam;
  private readonly estimator: AdvantageEstimator;
  private readonly minibatches: Minibatches;
  private readonly sums = { ...NO_SUMS };

  static async create<O extends Spec, A extends Spec>(
    env: Env<O, A, unknown>,
    options?: PPOOptions,
  ): Promise<PPO<O, A>> {
    checkSuits(WHERE, env);
    const settings = parseOptions(WHERE, ppoOptionsSchema, options);
    const { hidden, activation, seed } = settings;
    const features = new Features(env.observationSpec, settings.normalizeObservations);
    const distribution = await distributionFor(env.actionSpec, settings.initialLogStd);
    const body = { inputShape: features.shape, hidden, activation };
    // Small first outputs make the first policy nearly uniform.
    const actorOptions = { ...body, outputs: distribution.size, outputGain: 0.01, seed: `${seed}/actor` };
    const actor = await networkFor(`${WHERE}: the actor`, settings.actor, actorOptions);
    const critic = await networkFor(`${WHERE}: the critic`, settings.critic, {
      ...body,
      outputs: 1,
      seed: `${seed}/critic`,
    });
    return new PPO(
      new NetworkPolicy<O, A, Distribution>(features, actor, distribution, env.actionSpec),
      critic,
      settings,
    );
  }

  private constructor(
    readonly policy: NetworkPolicy<O, A, Distribution>,
    readonly critic: Network,
    /** All options, with the defaults filled in. */
    readonly options: Readonly<Settings>,
  ) {
    const parameters = [this.actor.parameters, critic.parameters, ...policy.head.parameters];
    this.optimizer = new Adam(parameters, { epsilon: 1e-5, maxGradNorm: options.maxGradNorm });
    this.estimator = new AdvantageEstimator(WHERE, policy, critic, options);
    const random = new Streams(options.seed, "minibatches");
    this.minibatches = new Minibatches({ ...options, random }, (minibatch) => this.learner(minibatch));
  }

  get actor(): Network {
    return this.policy.network;
  }

  /** Learns from a batch that {@link policy} collected. The batch is left as it is. */
  update(batch: TensorDict): PPOMetrics {
    const { data, explainedVariance } = this.estimator.estimate(batch);
    Object.assign(this.sums, NO_SUMS);
    const steps = this.minibatches.run(data);
    const metrics = { ...this.sums, explainedVariance };
    for (const key of Object.keys(NO_SUMS) as (keyof typeof NO_SUMS)[]) metrics[key] /= steps;
    return metrics;
  }

  /** Frees the tfjs models. The agent and its policy cannot be used afterwards. */
  dispose(): void {
    this.actor.dispose();
    this.critic.dispose();
  }

  /** Binds to the buffers of a minibatch, and returns one step of gradient descent on them. */
  private learner(minibatch: TensorDict): () => void {
    const { actor, critic, optimizer, sums } = this;
    const { clipRange, entropyWeight, valueWeight, learningRate } = this.options;
    const [features, oldLogProbs, advantages, targets] = ["features", "oldLogProbs", "advantages", "targets"].map(
      (key) => minibatch.get(key, "float32").data,
    );
    const scorer = this.policy.head.scorer(minibatch.get<TensorDict>("samples"));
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
      checkLoss(WHERE, "policyLoss", policy.loss);
      checkLoss(WHERE, "valueLoss", valueLoss);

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
