import * as z from "zod";
import { parseOptions } from "../checks/options.js";
import type { Env } from "../envs/env.js";
import type { Distribution } from "../networks/distribution.js";
import type { Network } from "../networks/network.js";
import { RMSprop } from "../networks/rmsprop.js";
import { type Schedule, schedule, valueAt } from "../networks/schedule.js";
import { policyGradientLoss, squaredErrorLoss } from "../objectives/losses.js";
import type { Spec } from "../specs/composite.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import { ActorCritic, type ActorCriticOptions, actorCriticSchema } from "./actor-critic.js";
import { AdvantageEstimator } from "./advantage-estimator.js";
import { AgentState } from "./agent-state.js";
import { type Agent, checkLoss, checkSuits } from "./agent.js";
import type { NetworkPolicy } from "./network-policy.js";

export interface A2COptions extends ActorCriticOptions {
  learningRate?: Schedule;
  gamma?: number;
  /** GAE's λ. At 1, a return runs to the end of the batch and bootstraps there. */
  lambda?: number;
  entropyWeight?: Schedule;
  valueWeight?: number;
  maxGradNorm?: number;
  normalizeRewards?: boolean;
  /** Whether advantages get mean 0 and variance 1 over the batch. */
  normalizeAdvantages?: boolean;
  /** Corrects for batches that an older policy collected, with V-trace in place of GAE. */
  vtrace?: boolean;
}

const fraction = z.number().min(0).max(1);

export const a2cOptionsSchema = actorCriticSchema.extend({
  learningRate: schedule().default(7e-4),
  gamma: fraction.default(0.99),
  lambda: fraction.default(1),
  entropyWeight: schedule().default(0),
  valueWeight: z.number().min(0).default(0.5),
  maxGradNorm: z.number().positive().default(0.5),
  normalizeRewards: z.boolean().default(true),
  normalizeAdvantages: z.boolean().default(false),
  vtrace: z.boolean().default(false),
}) satisfies z.ZodType<A2COptions>;

type Settings = z.output<typeof a2cOptionsSchema>;

/** Of one batch, before its step. */
export interface A2CMetrics {
  policyLoss: number;
  valueLoss: number;
  entropy: number;
  /** Before clipping. */
  gradientNorm: number;
  explainedVariance: number;
}

const WHERE = "A2C";

/** Advantage actor-critic, the synchronous form of Mnih et al. (2016): one step of RMSprop on each short batch. */
export class A2C<O extends Spec = Spec, A extends Spec = Spec> implements Agent {
  readonly policy: NetworkPolicy<O, A, Distribution>;
  readonly actor: Network;
  /** Its last output is the value. With `sharedTrunk` it is the actor. */
  readonly critic: Network;
  private readonly optimizer: RMSprop;
  private readonly estimator: AdvantageEstimator;
  private readonly state = new AgentState(WHERE);
  private readonly progress = { steps: 0 };

  static async create<O extends Spec, A extends Spec>(
    env: Env<O, A, unknown>,
    options?: A2COptions,
  ): Promise<A2C<O, A>> {
    checkSuits(WHERE, env);
    const settings = parseOptions(WHERE, a2cOptionsSchema, options);
    const networks = await ActorCritic.create(WHERE, env, settings);
    return new A2C(networks, { ...settings, sharedTrunk: networks.sharedTrunk });
  }

  private constructor(
    private readonly networks: ActorCritic<O, A>,
    /** All options, with the defaults filled in. */
    readonly options: Readonly<Settings>,
  ) {
    [this.policy, this.actor, this.critic] = [networks.policy, networks.policy.network, networks.critic];
    this.optimizer = new RMSprop(networks.parameters, { epsilon: 1e-5, maxGradNorm: options.maxGradNorm });
    this.estimator = new AdvantageEstimator(WHERE, this.policy, this.critic, { ...options, weighAdvantages: true });
    networks.addTo(this.state);
    this.estimator.rewardScaler?.addTo(this.state);
    this.state.addField("steps", this.progress, "steps");
  }

  get steps(): number {
    return this.progress.steps;
  }

  /** Learns from the batch that {@link policy} has just collected or, with `vtrace`, an older one. The batch is left as it is. */
  update(batch: TensorDict): A2CMetrics {
    const { options } = this;
    const learningRate = valueAt(options.learningRate, this.steps);
    const entropyWeight = valueAt(options.entropyWeight, this.steps);
    const { data, explainedVariance } = this.estimator.estimate(batch);
    const [advantages, targets] = ["advantages", "targets"].map((key) => data.get(key, "float32").data);

    const pass = this.networks.bind(data);
    const { logProbs, logProbGradient, values, valueGradient } = pass;
    const entropy = pass.forward();
    const policyLoss = policyGradientLoss({ logProbs, advantages, gradient: logProbGradient });
    const valueLoss = squaredErrorLoss({ values, targets, weight: options.valueWeight, gradient: valueGradient });
    checkLoss(WHERE, "policyLoss", policyLoss);
    checkLoss(WHERE, "valueLoss", valueLoss);
    pass.backward(-entropyWeight);
    const gradientNorm = this.optimizer.step(learningRate);

    this.progress.steps += targets.length;
    return { policyLoss, valueLoss, entropy, gradientNorm, explainedVariance };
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
