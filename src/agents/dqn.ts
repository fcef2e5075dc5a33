import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { count, parseOptions } from "../checks/options.js";
import type { Env } from "../envs/env.js";
import { maskOf } from "../envs/policy.js";
import { Adam } from "../networks/adam.js";
import { likeliest } from "../networks/categorical.js";
import { EpsilonGreedy } from "../networks/exploration.js";
import { Argmax } from "../networks/greedy-heads.js";
import type { Network } from "../networks/network.js";
import { type Schedule, schedule, valueAt } from "../networks/schedule.js";
import { huberLoss } from "../objectives/off-policy.js";
import type { ReplayBuffer } from "../replay/buffer.js";
import { PrioritizedSampler } from "../replay/prioritized-sampler.js";
import type { ChoiceSpec } from "../specs/choice.js";
import type { Spec } from "../specs/composite.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import { AgentState } from "./agent-state.js";
import { type Agent, checkLoss, checkSuits } from "./agent.js";
import { Experience, type OffPolicyOptions, offPolicySchema } from "./experience.js";
import { Means } from "./means.js";
import { type ModelSource, modelSource, networkFor, targetFor } from "./models.js";
import { NetworkPolicy } from "./network-policy.js";

export interface DQNOptions extends OffPolicyOptions {
  /** Your own model, which gives a value for each action. */
  model?: ModelSource;
  /** The probability of a random action. */
  epsilon?: Schedule;
  /** The frames, over all copies, from one copy of the weights to the target network to the next. */
  targetInterval?: number;
  maxGradNorm?: number;
  /** The online network chooses the next action, and the target network values it (van Hasselt et al., 2016). */
  double?: boolean;
  /** Separate streams for the state's value and the actions' advantages (Wang et al., 2016). */
  dueling?: boolean;
  /** Replays transitions by the size of their errors (Schaul et al., 2016). */
  prioritized?: boolean;
  /** The exponents of the priorities, and of the weights that correct for them. */
  priorityAlpha?: number;
  priorityBeta?: Schedule;
}

export const dqnOptionsSchema = offPolicySchema.extend({
  batchSize: offPolicySchema.shape.batchSize.unwrap().default(64),
  updatesPerStep: offPolicySchema.shape.updatesPerStep.unwrap().default(0.5),
  nStep: offPolicySchema.shape.nStep.unwrap().default(3),
  model: modelSource.optional(),
  epsilon: schedule(1).default({ start: 1, end: 0.05, steps: 10_000 }),
  targetInterval: count.default(250),
  maxGradNorm: z.number().positive().default(10),
  double: z.boolean().default(true),
  dueling: z.boolean().default(false),
  prioritized: z.boolean().default(false),
  priorityAlpha: z.number().min(0).max(1).default(0.6),
  priorityBeta: schedule(1).default({ start: 0.4, end: 1, steps: 100_000 }),
}) satisfies z.ZodType<DQNOptions>;

type Settings = z.output<typeof dqnOptionsSchema>;

/** Means over the gradient steps of one update, or NaN if it took none. */
export interface DQNMetrics {
  loss: number;
  /** Of the actions that were taken, in units of the normalised reward. */
  meanValue: number;
  gradientNorm: number;
  epsilon: number;
}

const WHERE = "DQN";

/** Deep Q-learning (Mnih et al., 2015), for a discrete action with or without a mask. */
export class DQN<O extends Spec = Spec, A extends Spec = Spec> implements Agent {
  readonly policy: NetworkPolicy<O, A, Argmax>;
  private readonly means = new Means(["loss", "meanValue", "gradientNorm"]);
  private readonly learn: () => void;

  static async create<O extends Spec, A extends Spec>(
    env: Env<O, A, unknown>,
    options?: DQNOptions,
  ): Promise<DQN<O, A>> {
    checkSuits(WHERE, env);
    const settings = parseOptions(WHERE, dqnOptionsSchema, options);
    const { hidden, activation, dueling, seed, threads } = settings;
    if (settings.prioritized && settings.sampler)
      throw new InputError(`${WHERE}: "prioritized" chooses the sampler. Leave out one of the two.`);
    const state = new AgentState(WHERE);
    const exploration = new EpsilonGreedy({ epsilon: settings.epsilon });
    const sampler = settings.prioritized ? new PrioritizedSampler({ alpha: settings.priorityAlpha }) : undefined;
    const experience = new Experience(WHERE, env, settings, { state, exploration, sampler });
    const outputs = (env.actionSpec as ChoiceSpec).maskSize;
    const plan = {
      inputShape: experience.features.shape,
      outputs,
      hidden,
      activation,
      dueling,
      threads,
      seed: `${seed}/values`,
    };
    const network = await networkFor(`${WHERE}: the model`, settings.model, plan);
    return new DQN(env.actionSpec, network, await targetFor(network), settings, experience, state, sampler);
  }

  private constructor(
    actionSpec: A,
    readonly network: Network,
    readonly target: Network,
    /** All options, with the defaults filled in. */
    readonly options: Readonly<Settings>,
    private readonly experience: Experience,
    private readonly state: AgentState,
    private readonly sampler?: PrioritizedSampler,
  ) {
    const head = new Argmax(network.outputSize);
    this.policy = new NetworkPolicy(experience.features, network, head, actionSpec, experience.exploration);
    state.addParameters("network", network.parameters);
    state.addArray("target", target.parameters.values);
    this.learn = this.learner();
  }

  get steps(): number {
    return this.experience.steps;
  }

  get replay(): ReplayBuffer {
    return this.experience.replay;
  }

  /** Stores a batch from any policy, and takes the gradient steps that are due. */
  update(batch: TensorDict): DQNMetrics {
    const { targetInterval, priorityBeta, epsilon } = this.options;
    const before = this.steps;
    const due = this.experience.add(batch);
    if (Math.floor(this.steps / targetInterval) > Math.floor(before / targetInterval)) {
      this.target.parameters.follow(this.network.parameters);
    }
    if (this.sampler) this.sampler.beta = valueAt(priorityBeta, this.steps);
    for (let k = 0; k < due; k++) this.learn();
    return { ...this.means.take(), epsilon: valueAt(epsilon, this.steps) };
  }

  snapshot(): TensorDict {
    return this.state.snapshot();
  }

  restore(snapshot: TensorDict): void {
    this.state.restore(snapshot);
  }

  dispose(): void {
    this.network.dispose();
    this.target.dispose();
  }

  /** Binds to the buffers of a sample, and returns one step of gradient descent on a new one. */
  private learner(): () => void {
    const { network, target, experience, means } = this;
    const { batchSize: rows, double, maxGradNorm, prioritized } = this.options;
    const n = network.outputSize;
    const optimizer = new Adam([network.parameters], { maxGradNorm });
    const { batch, features, nextFeatures, draw, bootstrap } = experience.bind();
    const { data: actions, dtype } = batch.get("action");
    const nextMask = maskOf(batch.get("next"), n, WHERE);
    const [indices, weights] = prioritized ? [batch.get("replay.index").data, batch.get("replay.weight").data] : [];
    const [scores, nextScores, scoreGradient] = [0, 1, 2].map(() => new Float32Array(rows * n));
    const [values, targets, gradient] = [0, 1, 2].map(() => new Float32Array(rows));
    const taken = (i: number): number => (dtype === "bool" ? actions.indexOf(1, i * n) : i * n + actions[i]);
    return () => {
      draw();
      target.forward(nextFeatures, nextScores);
      if (double) network.forward(nextFeatures, scores);
      for (let i = 0; i < rows; i++) {
        // An episode's last state may allow no action.
        const best = likeliest(double ? scores : nextScores, nextMask, i, n);
        targets[i] = best < 0 ? 0 : nextScores[i * n + best];
      }
      bootstrap(targets);

      network.forward(features, scores);
      let sum = 0;
      for (let i = 0; i < rows; i++) sum += values[i] = scores[taken(i)];
      means.add("loss", checkLoss(WHERE, "loss", huberLoss({ values, targets, weights, gradient })));
      scoreGradient.fill(0);
      for (let i = 0; i < rows; i++) scoreGradient[taken(i)] = gradient[i];
      network.backward(scoreGradient);
      means.add("gradientNorm", optimizer.step(experience.learningRate));
      means.add("meanValue", sum / rows);

      if (!indices) return;
      for (let i = 0; i < rows; i++) values[i] = Math.abs(values[i] - targets[i]);
      experience.replay.updatePriorities(indices, values);
    };
  }
}
