import * as z from "zod";
import { count, parseOptions } from "../checks/options.js";
import type { Env } from "../envs/env.js";
import { GaussianNoise, OrnsteinUhlenbeck } from "../networks/exploration.js";
import type { Squash } from "../networks/greedy-heads.js";
import type { Network } from "../networks/network.js";
import { type Schedule, schedule } from "../networks/schedule.js";
import type { ReplayBuffer } from "../replay/buffer.js";
import type { BoxSpec } from "../specs/box.js";
import type { Spec } from "../specs/composite.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import { AgentState } from "./agent-state.js";
import { type Agent, checkSuits } from "./agent.js";
import { Experience } from "./experience.js";
import { Means } from "./means.js";
import { NetworkPolicy } from "./network-policy.js";
import { bindTd3Step, createTd3Networks } from "./td3-step.js";
import { type TwinCriticOptions, type TwinCritics, twinCriticSchema } from "./twin-critics.js";

/** Noise is in units of half the action's range. */
export interface TD3Options extends TwinCriticOptions {
  /** The noise that the policy explores with, and its σ. */
  noise?: "gaussian" | "ornstein-uhlenbeck";
  sigma?: Schedule;
  /** The deviation of the noise on the targets' actions, and the most that it may be. */
  targetNoise?: number;
  targetNoiseClip?: number;
  /** The critics' steps for each of the actor and of the target networks. */
  policyDelay?: number;
}

export const td3OptionsSchema = twinCriticSchema.extend({
  noise: z.enum(["gaussian", "ornstein-uhlenbeck"]).default("gaussian"),
  sigma: schedule().default(0.1),
  targetNoise: z.number().min(0).default(0.2),
  targetNoiseClip: z.number().min(0).default(0.5),
  policyDelay: count.default(2),
}) satisfies z.ZodType<TD3Options>;

type Settings = z.output<typeof td3OptionsSchema>;

/** Means over the gradient steps of one update, or NaN if it took none. */
export type TD3Metrics = Record<"actorLoss" | "criticLoss", number>;

const WHERE = "TD3";

/** Twin delayed deep deterministic policy gradient (Fujimoto et al., 2018), for a bounded box. */
export class TD3<O extends Spec = Spec, A extends Spec = Spec> implements Agent {
  private readonly means = new Means(["actorLoss", "criticLoss"]);
  private readonly learn: () => void;

  static async create<O extends Spec, A extends Spec>(
    env: Env<O, A, unknown>,
    options?: TD3Options,
  ): Promise<TD3<O, A>> {
    checkSuits(WHERE, env);
    const settings = parseOptions(WHERE, td3OptionsSchema, options);
    const { sigma } = settings;
    const state = new AgentState(WHERE);
    const noise = settings.noise === "gaussian" ? new GaussianNoise({ sigma }) : new OrnsteinUhlenbeck({ sigma });
    const experience = new Experience(WHERE, env, settings, { state, exploration: noise });
    const { features, exploration } = experience;
    const networks = await createTd3Networks(WHERE, features, env.actionSpec as BoxSpec, settings);
    const policy = new NetworkPolicy<O, A, Squash>(
      features,
      networks.actor,
      networks.head,
      env.actionSpec,
      exploration,
    );
    return new TD3(policy, networks.actorTarget, networks.critics, settings, experience, state);
  }

  private constructor(
    readonly policy: NetworkPolicy<O, A, Squash>,
    readonly actorTarget: Network,
    readonly critics: TwinCritics,
    /** All options, with the defaults filled in. */
    readonly options: Readonly<Settings>,
    private readonly experience: Experience,
    private readonly state: AgentState,
  ) {
    this.learn = bindTd3Step(WHERE, this, experience, { state, means: this.means, settings: options });
  }

  get actor(): Network {
    return this.policy.network;
  }

  get steps(): number {
    return this.experience.steps;
  }

  get replay(): ReplayBuffer {
    return this.experience.replay;
  }

  /** Stores a batch from any policy, and takes the gradient steps that are due. */
  update(batch: TensorDict): TD3Metrics {
    for (let due = this.experience.add(batch); due > 0; due--) this.learn();
    return this.means.take();
  }

  snapshot(): TensorDict {
    return this.state.snapshot();
  }

  restore(snapshot: TensorDict): void {
    this.state.restore(snapshot);
  }

  dispose(): void {
    for (const part of [this.actor, this.actorTarget, this.critics]) part.dispose();
  }
}
