import * as z from "zod";
import { count, parseOptions } from "../checks/options.js";
import type { Env } from "../envs/env.js";
import { Adam } from "../networks/adam.js";
import type { Distribution } from "../networks/distribution.js";
import type { Network, Recurrence } from "../networks/network.js";
import { type Schedule, schedule, valueAt } from "../networks/schedule.js";
import { clippedPolicyLoss, squaredErrorLoss } from "../objectives/losses.js";
import { Streams } from "../random/streams.js";
import type { Spec } from "../specs/composite.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import { ActorCritic, type ActorCriticOptions, actorCriticSchema } from "./actor-critic.js";
import { AdvantageEstimator } from "./advantage-estimator.js";
import { AgentState } from "./agent-state.js";
import { type Agent, checkLoss, checkSuits } from "./agent.js";
import { Means } from "./means.js";
import { Minibatches } from "./minibatches.js";
import type { NetworkPolicy } from "./network-policy.js";

export interface PPOOptions extends ActorCriticOptions {
  learningRate?: Schedule;
  /** Passes over each batch. */
  epochs?: number;
  minibatchSize?: number;
  gamma?: number;
  /** GAE's λ. */
  lambda?: number;
  /** How far from 1 the ratio of new to old probability earns a gradient. */
  clipRange?: Schedule;
  entropyWeight?: Schedule;
  valueWeight?: number;
  maxGradNorm?: number;
  normalizeRewards?: boolean;
  /** Whether advantages get mean 0 and variance 1 over the whole batch. */
  normalizeAdvantages?: boolean;
  /** Corrects for batches that an older policy collected, with V-trace in place of GAE. */
  vtrace?: boolean;
}

const fraction = z.number().min(0).max(1);

export const ppoOptionsSchema = actorCriticSchema.extend({
  learningRate: schedule().default(1e-3),
  epochs: count.default(4),
  minibatchSize: count.default(256),
  gamma: fraction.default(0.99),
  lambda: fraction.default(0.95),
  clipRange: schedule()
    .refine((range) => range !== 0, { error: "must be above 0" })
    .default(0.2),
  entropyWeight: schedule().default(0),
  valueWeight: z.number().min(0).default(0.5),
  maxGradNorm: z.number().positive().default(0.5),
  normalizeRewards: z.boolean().default(true),
  normalizeAdvantages: z.boolean().default(true),
  vtrace: z.boolean().default(false),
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
/** Those of {@link PPOMetrics} that gradient steps give. */
export const DESCENT_METRICS = [
  "policyLoss",
  "valueLoss",
  "entropy",
  "approxKl",
  "clipFraction",
  "gradientNorm",
] as const;

/** Proximal policy optimisation (Schulman et al., 2017), for choices with or without a mask, and for boxes. */
export class PPO<O extends Spec = Spec, A extends Spec = Spec> implements Agent {
  readonly policy: NetworkPolicy<O, A, Distribution>;
  readonly actor: Network;
  /** Its last output is the value. With `sharedTrunk` it is the actor. */
  readonly critic: Network;
  private readonly descent: ClippedDescent;
  private readonly estimator: AdvantageEstimator;
  private readonly minibatches: Minibatches;
  private readonly state = new AgentState(WHERE);
  private readonly progress = { steps: 0 };

  static async create<O extends Spec, A extends Spec>(
    env: Env<O, A, unknown>,
    options?: PPOOptions,
  ): Promise<PPO<O, A>> {
    checkSuits(WHERE, env);
    const settings = parseOptions(WHERE, ppoOptionsSchema, options);
    const networks = await ActorCritic.create(WHERE, env, settings);
    return new PPO(networks, { ...settings, sharedTrunk: networks.sharedTrunk });
  }

  private constructor(
    private readonly networks: ActorCritic<O, A>,
    /** All options, with the defaults filled in. */
    readonly options: Readonly<Settings>,
  ) {
    [this.policy, this.actor, this.critic] = [networks.policy, networks.policy.network, networks.critic];
    this.descent = new ClippedDescent(WHERE, networks, options);
    this.estimator = new AdvantageEstimator(WHERE, this.policy, this.critic, options);
    const random = new Streams(options.seed, "minibatches");
    this.minibatches = new Minibatches({ ...options, random }, (minibatch) => this.descent.bind(minibatch));
    networks.addTo(this.state);
    this.estimator.rewardScaler?.addTo(this.state);
    this.state.addArray("random", random.state);
    this.state.addField("steps", this.progress, "steps");
  }

  get steps(): number {
    return this.progress.steps;
  }

  /** Learns from a batch that {@link policy} collected. The batch is left as it is. */
  update(batch: TensorDict): PPOMetrics {
    this.descent.begin(this.steps);
    const { data, explainedVariance } = this.estimator.estimate(batch);
    this.minibatches.run(data);
    this.progress.steps += data.batchSize[0];
    return { ...this.descent.end(), explainedVariance };
  }

  snapshot(): TensorDict {
    return this.state.snapshot();
  }

  restore(snapshot: TensorDict): void {
    this.state.restore(snapshot);
  }

  dispose(): void {
    this.networks.dispose();
  }
}

/** Gradient descent on PPO's loss, for feed-forward and recurrent networks alike. */
export class ClippedDescent {
  private readonly optimizer: Adam;
  private readonly means = new Means(DESCENT_METRICS);
  /** The schedules' values during an update. */
  private readonly now = { learningRate: 0, clipRange: 0, entropyWeight: 0 };

  constructor(
    private readonly where: string,
    private readonly networks: ActorCritic,
    private readonly options: Pick<
      Settings,
      "learningRate" | "clipRange" | "entropyWeight" | "valueWeight" | "maxGradNorm"
    >,
  ) {
    this.optimizer = new Adam(networks.parameters, { epsilon: 1e-5, maxGradNorm: options.maxGradNorm });
  }

  /** Starts an update, with the schedules as they are after `steps` frames. */
  begin(steps: number): void {
    for (const name of ["learningRate", "clipRange", "entropyWeight"] as const)
      this.now[name] = valueAt(this.options[name], steps);
    // An update that threw may have left values behind.
    this.means.take();
  }

  /** The means over the steps since {@link begin}. */
  end(): Omit<PPOMetrics, "explainedVariance"> {
    return this.means.take();
  }

  /** Binds to the buffers of a minibatch, and returns one step on them. */
  bind(minibatch: TensorDict, recurrence?: Recurrence): () => void {
    const { where, optimizer, means, now } = this;
    const { valueWeight } = this.options;
    const [oldLogProbs, advantages, targets] = ["oldLogProbs", "advantages", "targets"].map(
      (key) => minibatch.get(key, "float32").data,
    );
    const pass = this.networks.bind(minibatch, recurrence);
    const { logProbs, logProbGradient, values, valueGradient } = pass;
    return () => {
      const { learningRate, clipRange, entropyWeight } = now;
      means.add("entropy", pass.forward());
      const policy = clippedPolicyLoss({ logProbs, oldLogProbs, advantages, clipRange, gradient: logProbGradient });
      const valueLoss = squaredErrorLoss({ values, targets, weight: valueWeight, gradient: valueGradient });
      means.add("policyLoss", checkLoss(where, "policyLoss", policy.loss));
      means.add("valueLoss", checkLoss(where, "valueLoss", valueLoss));
      means.add("approxKl", policy.approxKl);
      means.add("clipFraction", policy.clipFraction);

      pass.backward(-entropyWeight);
      means.add("gradientNorm", optimizer.step(learningRate));
    };
  }
}
