import * as z from "zod";
import { count, parseOptions } from "../checks/options.js";
import type { Env } from "../envs/env.js";
import { Adam } from "../networks/adam.js";
import { GaussianNoise, OrnsteinUhlenbeck } from "../networks/exploration.js";
import { Squash } from "../networks/greedy-heads.js";
import type { Network } from "../networks/network.js";
import { type Schedule, schedule } from "../networks/schedule.js";
import { Streams } from "../random/streams.js";
import type { ReplayBuffer } from "../replay/buffer.js";
import type { BoxSpec } from "../specs/box.js";
import type { Spec } from "../specs/composite.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import { AgentState } from "./agent-state.js";
import { type Agent, checkLoss, checkSuits } from "./agent.js";
import { Experience } from "./experience.js";
import { Means } from "./means.js";
import { networkFor, targetFor } from "./models.js";
import { NetworkPolicy } from "./network-policy.js";
import { type TwinCriticOptions, TwinCritics, twinCriticSchema } from "./twin-critics.js";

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
    const { hidden, activation, seed, sigma } = settings;
    const state = new AgentState(WHERE);
    const noise = settings.noise === "gaussian" ? new GaussianNoise({ sigma }) : new OrnsteinUhlenbeck({ sigma });
    const experience = new Experience(WHERE, env, settings, { state, exploration: noise });
    const { features, exploration } = experience;
    const head = new Squash(env.actionSpec as BoxSpec);
    const plan = {
      inputShape: features.shape,
      outputs: head.size,
      hidden,
      activation,
      threads: settings.threads,
      outputGain: 0.01,
      seed: `${seed}/actor`,
    };
    const actor = await networkFor(`${WHERE}: the actor`, settings.actor, plan);
    const critics = await TwinCritics.create(WHERE, features.size, head.units, settings);
    const policy = new NetworkPolicy<O, A, Squash>(features, actor, head, env.actionSpec, exploration);
    return new TD3(policy, await targetFor(actor), critics, settings, experience, state);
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
    const random = new Streams(options.seed, "learner");
    state.addArray("random", random.state);
    state.addParameters("actor", this.actor.parameters);
    state.addArray("actorTarget", actorTarget.parameters.values);
    critics.addTo(state);
    this.learn = this.learner(random);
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

  /** Binds to the buffers of a sample, and returns one step of the critics and, when it is due, of the actor. */
  private learner(random: Streams): () => void {
    const { actor, actorTarget, critics, experience, means } = this;
    const { batchSize: rows, targetNoise, targetNoiseClip, policyDelay, tau } = this.options;
    const optimizer = new Adam([actor.parameters]);
    const transitions = experience.bind();
    const { features, nextFeatures } = transitions;
    const [actions, noise, actionGradient] = [0, 1, 2].map(() => new Float32Array(rows * actor.outputSize));
    const values = new Float32Array(rows);
    const valueGradient = new Float32Array(rows).fill(-1 / rows);
    const trainCritics = critics.learner(transitions, values);
    const firstCritic = critics.networks.slice(0, 1);
    return () => {
      const { learningRate } = experience;
      transitions.draw();

      actorTarget.forward(nextFeatures, actions);
      random.fillNormal(0, noise);
      for (let at = 0; at < actions.length; at++) {
        actions[at] = clip(Math.tanh(actions[at]) + clip(targetNoise * noise[at], targetNoiseClip), 1);
      }
      critics.lowest(critics.targets, nextFeatures, actions, values);
      transitions.bootstrap(values);
      means.add("criticLoss", trainCritics(learningRate));
      if (experience.updates % policyDelay !== 0) return;

      actor.forward(features, actions);
      for (let at = 0; at < actions.length; at++) actions[at] = Math.tanh(actions[at]);
      critics.lowest(firstCritic, features, actions, values);
      let loss = 0;
      for (let i = 0; i < rows; i++) loss -= values[i] / rows;
      means.add("actorLoss", checkLoss(WHERE, "actorLoss", loss));
      critics.backward(firstCritic, valueGradient, actionGradient);
      for (let at = 0; at < actions.length; at++) actionGradient[at] *= 1 - actions[at] * actions[at];
      actor.backward(actionGradient);
      optimizer.step(learningRate);
      actorTarget.parameters.follow(actor.parameters, tau);
      critics.moveTargets();
    };
  }
}

function clip(value: number, most: number): number {
  return Math.min(Math.max(value, -most), most);
}
