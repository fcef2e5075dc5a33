import type * as z from "zod";
import { InputError } from "../checks/errors.js";
import { count, parseOptions } from "../checks/options.js";
import type { Env } from "../envs/env.js";
import { Adam } from "../networks/adam.js";
import type { Distribution } from "../networks/distribution.js";
import type { Network } from "../networks/network.js";
import { rnn, rnnBody } from "../networks/recurrent/rnn.js";
import { valueAt } from "../networks/schedule.js";
import { clippedPolicyLoss, squaredErrorLoss } from "../objectives/losses.js";
import { Streams } from "../random/streams.js";
import type { Spec } from "../specs/composite.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import { AgentState } from "./agent-state.js";
import { type Agent, checkLoss, checkSuits } from "./agent.js";
import { Features } from "./features.js";
import { distributionFor } from "./heads.js";
import { Means } from "./means.js";
import { type ModelSource, networkFor } from "./models.js";
import { NetworkPolicy } from "./network-policy.js";
import { type PPOMetrics, type PPOOptions, ppoOptionsSchema } from "./ppo.js";
import { RecurrentEstimator } from "./recurrent-estimator.js";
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
  private readonly optimizer: Adam;
  private readonly estimator: RecurrentEstimator;
  private readonly minibatches: SequenceMinibatches;
  private readonly state = new AgentState(WHERE);
  private readonly progress = { steps: 0 };
  private readonly means = new Means([
    "policyLoss",
    "valueLoss",
    "entropy",
    "approxKl",
    "clipFraction",
    "gradientNorm",
  ]);
  private now = { learningRate: 0, clipRange: 0, entropyWeight: 0 };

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
    const trained = [policy.network.parameters, ...policy.head.parameters];
    const random = new Streams(options.seed, "minibatches");
    this.optimizer = new Adam(trained, { epsilon: 1e-5, maxGradNorm: options.maxGradNorm });
    this.estimator = new RecurrentEstimator(WHERE, policy, options);
    this.minibatches = new SequenceMinibatches({ ...options, random }, (rows, first) => this.learner(rows, first));
    trained.forEach((parameters, k) => state.addParameters(k === 0 ? "actor" : `head.${k - 1}`, parameters));
    state.addFeatures(policy.features);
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
    const { options, means } = this;
    const [learningRate, clipRange, entropyWeight] = [
      options.learningRate,
      options.clipRange,
      options.entropyWeight,
    ].map((setting) => valueAt(setting, this.steps));
    this.now = { learningRate, clipRange, entropyWeight };
    const { explainedVariance, ...steps } = this.estimator.estimate(batch);
    // An update that threw may have left values behind.
    means.take();
    this.minibatches.run(steps);
    this.progress.steps += steps.data.batchSize[0];
    return { ...means.take(), explainedVariance };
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

  /** Binds to the buffers of a minibatch of sequences, and returns one step of gradient descent on them. */
  private learner(minibatch: TensorDict, state: Float32Array): () => void {
    const { actor, optimizer, means } = this;
    const { head } = this.policy;
    const [rows] = minibatch.batchSize;
    const read = (key: string): Float32Array => minibatch.get(key, "float32").data;
    const [features, oldLogProbs, advantages, targets] = ["features", "oldLogProbs", "advantages", "targets"].map(read);
    const recurrence = { state, starts: minibatch.get("starts", "bool").data };
    const scorer = head.scorer(minibatch.get<TensorDict>("samples"));
    const [logProbs, logProbGradient, values, valueGradient] = [1, 1, 1, 1].map(() => new Float32Array(rows));
    const [scores, scoreGradient] = [1, 1].map(() => new Float32Array(rows * head.size));
    // A row is the head's scores and then the value; later, their gradients.
    const outputs = new Float32Array(rows * actor.outputSize);
    return () => {
      const { learningRate, clipRange, entropyWeight } = this.now;
      actor.forward(features, outputs, recurrence);
      for (let row = 0, at = 0; row < rows; values[row++] = outputs[at++])
        for (let k = 0; k < head.size; k++) scores[row * head.size + k] = outputs[at++];
      means.add("entropy", scorer.forward(scores, logProbs));
      const { loss, approxKl, clipFraction } = clippedPolicyLoss({
        logProbs,
        oldLogProbs,
        advantages,
        clipRange,
        gradient: logProbGradient,
      });
      const valueLoss = squaredErrorLoss({
        values,
        targets,
        weight: this.options.valueWeight,
        gradient: valueGradient,
      });
      means.add("policyLoss", checkLoss(WHERE, "policyLoss", loss));
      means.add("valueLoss", checkLoss(WHERE, "valueLoss", valueLoss));
      means.add("approxKl", approxKl);
      means.add("clipFraction", clipFraction);

      scorer.backward(logProbGradient, -entropyWeight, scoreGradient);
      for (let row = 0, at = 0; row < rows; outputs[at++] = valueGradient[row++])
        for (let k = 0; k < head.size; k++) outputs[at++] = scoreGradient[row * head.size + k];
      actor.backward(outputs);
      means.add("gradientNorm", optimizer.step(learningRate));
    };
  }
}
