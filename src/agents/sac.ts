import * as z from "zod";
import { parseOptions } from "../checks/options.js";
import type { Env } from "../envs/env.js";
import { Adam } from "../networks/adam.js";
import type { Network } from "../networks/network.js";
import { Parameters } from "../networks/parameters.js";
import { TanhNormal } from "../networks/tanh-normal.js";
import { softPolicyLoss } from "../objectives/off-policy.js";
import { Streams } from "../random/streams.js";
import type { ReplayBuffer } from "../replay/buffer.js";
import type { BoxSpec } from "../specs/box.js";
import type { Spec } from "../specs/composite.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import { AgentState } from "./agent-state.js";
import { type Agent, checkLoss, checkSuits } from "./agent.js";
import { Experience } from "./experience.js";
import { Means } from "./means.js";
import { networkFor } from "./models.js";
import { NetworkPolicy } from "./network-policy.js";
import { type TwinCriticOptions, TwinCritics, twinCriticSchema } from "./twin-critics.js";

export interface SACOptions extends TwinCriticOptions {
  /** The weight of the entropy at the start, beside the normalised reward. */
  alpha?: number;
  /** Whether that weight is learnt, so that the entropy comes to `targetEntropy`. */
  learnAlpha?: boolean;
  /** By default minus the number of the action's elements. */
  targetEntropy?: number;
}

export const sacOptionsSchema = twinCriticSchema.extend({
  alpha: z.number().positive().default(0.01),
  learnAlpha: z.boolean().default(true),
  targetEntropy: z.number().optional(),
}) satisfies z.ZodType<SACOptions>;

type Settings = z.output<typeof sacOptionsSchema>;

/** Means over the gradient steps of one update, or NaN if it took none. */
export type SACMetrics = Record<"actorLoss" | "criticLoss" | "entropy" | "alpha", number>;

const WHERE = "SAC";

/** Soft actor-critic with a learnt temperature (Haarnoja et al., 2018), for a bounded box. */
export class SAC<O extends Spec = Spec, A extends Spec = Spec> implements Agent {
  private readonly means = new Means(["actorLoss", "criticLoss", "entropy", "alpha"]);
  private readonly learn: () => void;

  static async create<O extends Spec, A extends Spec>(
    env: Env<O, A, unknown>,
    options?: SACOptions,
  ): Promise<SAC<O, A>> {
    checkSuits(WHERE, env);
    const settings = parseOptions(WHERE, sacOptionsSchema, options);
    const { hidden, activation, seed, threads } = settings;
    const state = new AgentState(WHERE);
    const experience = new Experience(WHERE, env, settings, { state });
    const { features, exploration } = experience;
    const head = new TanhNormal(env.actionSpec as BoxSpec);
    const plan = {
      inputShape: features.shape,
      outputs: head.size,
      hidden,
      activation,
      threads,
      outputGain: 0.01,
      seed: `${seed}/actor`,
    };
    const actor = await networkFor(`${WHERE}: the actor`, settings.actor, plan);
    const critics = await TwinCritics.create(WHERE, features.size, head.units, settings);
    const policy = new NetworkPolicy<O, A, TanhNormal>(features, actor, head, env.actionSpec, exploration);
    return new SAC(policy, critics, await Parameters.of([Math.log(settings.alpha)]), settings, experience, state);
  }

  private constructor(
    readonly policy: NetworkPolicy<O, A, TanhNormal>,
    readonly critics: TwinCritics,
    private readonly logAlpha: Parameters,
    /** All options, with the defaults filled in. */
    readonly options: Readonly<Settings>,
    private readonly experience: Experience,
    private readonly state: AgentState,
  ) {
    const random = new Streams(options.seed, "learner");
    state.addArray("random", random.state);
    state.addParameters("actor", this.actor.parameters);
    state.addParameters("logAlpha", logAlpha);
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
  update(batch: TensorDict): SACMetrics {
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
    this.actor.dispose();
    this.critics.dispose();
  }

  /** Binds to the buffers of a sample, and returns one step of the critics, the actor and the temperature. */
  private learner(random: Streams): () => void {
    const { actor, critics, logAlpha, experience, means } = this;
    const { head } = this.policy;
    const { batchSize: rows, learnAlpha, targetEntropy = -head.size / 2 } = this.options;
    const optimizer = new Adam([actor.parameters, logAlpha]);
    const transitions = experience.bind();
    const { features, nextFeatures } = transitions;
    const samples = head.reparameterize(rows);
    const { actions, logProbs } = samples;
    const [outputs, outputGradient] = [0, 1].map(() => new Float32Array(rows * head.size));
    const [values, valueGradient, logProbGradient] = [0, 1, 2].map(() => new Float32Array(rows));
    const actionGradient = new Float32Array(actions.length);
    const trainCritics = critics.learner(transitions, values);
    return () => {
      const { learningRate } = experience;
      const alpha = Math.exp(logAlpha.values[0]);
      transitions.draw();

      actor.forward(nextFeatures, outputs);
      samples.forward(outputs, random);
      critics.lowest(critics.targets, nextFeatures, actions, values);
      for (let i = 0; i < rows; i++) values[i] -= alpha * logProbs[i];
      transitions.bootstrap(values);
      means.add("criticLoss", trainCritics(learningRate));

      actor.forward(features, outputs);
      samples.forward(outputs, random);
      critics.lowest(critics.networks, features, actions, values);
      const { loss, entropy } = softPolicyLoss({ logProbs, values, alpha, logProbGradient, valueGradient });
      means.add("actorLoss", checkLoss(WHERE, "actorLoss", loss));
      critics.backward(critics.networks, valueGradient, actionGradient);
      samples.backward(actionGradient, logProbGradient, outputGradient);
      actor.backward(outputGradient);
      // The temperature's loss is ln α × (entropy - target).
      if (learnAlpha) logAlpha.gradients[0] = entropy - targetEntropy;
      optimizer.step(learningRate);
      critics.moveTargets();
      means.add("entropy", entropy);
      means.add("alpha", alpha);
    };
  }
}
