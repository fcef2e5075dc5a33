import type * as z from "zod";
import { InputError } from "../checks/errors.js";
import { count, parseOptions } from "../checks/options.js";
import type { Env } from "../envs/env.js";
import type { Distribution } from "../networks/distribution.js";
import type { Network } from "../networks/network.js";
import { rnn, rnnBody } from "../networks/recurrent/rnn.js";
import { Streams } from "../random/streams.js";
import type { Spec } from "../specs/composite.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import { ActorCritic } from "./actor-critic.js";
import { AdvantageEstimator } from "./advantage-estimator.js";
import { AgentState } from "./agent-state.js";
import { type Agent, checkSuits } from "./agent.js";
import { Features } from "./features.js";
import { distributionFor } from "./heads.js";
import { type ModelSource, networkFor } from "./models.js";
import { NetworkPolicy } from "./network-policy.js";
import { ClippedDescent, type PPOMetrics, type PPOOptions, ppoOptionsSchema } from "./ppo.js";
import { SequenceMinibatches } from "./sequence-minibatches.js";

export interface RecurrentPPOOptions extends Omit<PPOOptions, "critic" | "sharedTrunk"> {
  cell?: "gru" | "lstm";
  /** The width of the recurrent layer. */
  units?: number;
  /** The widths of the dense layers before the recurrent one, and after it. */
  hidden?: number[];
  hiddenAfter?: number[];
  /** Your own recurrent model, which gives logits or means and then the value. */
  actor?: ModelSource;
  /** The most steps that a gradient travels back. The state itself lasts the whole episode. */
  sequenceLength?: number;
}

export const recurrentPpoOptionsSchema = ppoOptionsSchema
  .omit({ critic: true, sharedTrunk: true })
  .extend({ ...rnnBody, sequenceLength: count.default(32) }) satisfies z.ZodType<RecurrentPPOOptions>;

type Settings = z.output<typeof recurrentPpoOptionsSchema>;

const WHERE = "RecurrentPPO";

/**
 * PPO with a memory, for tasks in which one observation does not tell all. It learns on sequences, each from the state
 * that the policy had when it acted (Kapturowski et al., 2019).
 *
 * Actor and critic are one network. So a batch holds every state that learning needs, and batches may come from any
 * collector in any order, which a critic with a state of its own would not allow.
 */
export class RecurrentPPO<O extends Spec = Spec, A extends Spec = Spec> implements Agent {
  private readonly descent: ClippedDescent;
  private readonly estimator: AdvantageEstimator;
  private readonly minibatches: SequenceMinibatches;
  private readonly state = new AgentState(WHERE);
  private readonly progress = { steps: 0 };

  static async create<O extends Spec, A extends Spec>(
    env: Env<O, A, unknown>,
    options?: RecurrentPPOOptions,
  ): Promise<RecurrentPPO<O, A>> {
    checkSuits(WHERE, env);
    const settings = parseOptions(WHERE, recurrentPpoOptionsSchema, options);
    const { cell, units, hidden, hiddenAfter, activation, seed } = settings;
    const features = new Features(env.observationSpec, settings.normalizeObservations);
    const head = await distributionFor(env.actionSpec, settings.initialLogStd);
    const ends = { outputs: head.size, withValue: true, outputGain: 0.01, seed: `${seed}/actor` };
    const builtIn = () => rnn({ inputs: features.size, cell, units, hidden, hiddenAfter, activation, ...ends });
    const actor = await networkFor(`${WHERE}: the actor`, settings.actor ?? builtIn, {
      inputShape: features.shape,
      recurrent: true,
      threads: settings.threads,
      ...ends,
    });
    if (actor.stateSize === 0) {
      throw new InputError(
        `${WHERE}: the actor must be recurrent, but has no state. Give it the input shape [null, ${features.size}] and a ` +
          "GRU or LSTM layer, or use PPO.",
      );
    }
    return new RecurrentPPO(new NetworkPolicy<O, A, Distribution>(features, actor, head, env.actionSpec), settings);
  }

  private constructor(
    readonly policy: NetworkPolicy<O, A, Distribution>,
    /** All options, with the defaults filled in. */
    readonly options: Readonly<Settings>,
  ) {
    const { state } = this;
    const networks = new ActorCritic(policy, policy.network);
    const random = new Streams(options.seed, "minibatches");
    this.descent = new ClippedDescent(WHERE, networks, options);
    this.estimator = new AdvantageEstimator(WHERE, policy, policy.network, options);
    this.minibatches = new SequenceMinibatches({ ...options, random }, (rows, first) =>
      this.descent.bind(rows, { state: first, starts: rows.get("starts", "bool").data }),
    );
    networks.addTo(state);
    this.estimator.rewardScaler?.addTo(state);
    state.addArray("random", random.state);
    state.addField("steps", this.progress, "steps");
  }

  /** Its last output is the value. */
  get actor(): Network {
    return this.policy.network;
  }

  get steps(): number {
    return this.progress.steps;
  }

  /** Learns from a batch that {@link policy} collected. The batch is left as it is. */
  update(batch: TensorDict): PPOMetrics {
    this.descent.begin(this.steps);
    const { explainedVariance, ...steps } = this.estimator.estimate(batch);
    this.minibatches.run(steps);
    this.progress.steps += steps.data.batchSize[0];
    return { ...this.descent.end(), explainedVariance };
  }

  snapshot(): TensorDict {
    return this.state.snapshot();
  }

  restore(snapshot: TensorDict): void {
    this.state.restore(snapshot);
  }

  dispose(): void {
    this.actor.dispose();
  }
}
