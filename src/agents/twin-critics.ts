import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { type ActionUnits, toUnits } from "../networks/action-units.js";
import { Adam } from "../networks/adam.js";
import type { Network } from "../networks/network.js";
import { sideBySide } from "../networks/side-by-side.js";
import { squaredErrorLoss } from "../objectives/losses.js";
import type { AgentState } from "./agent-state.js";
import { checkLoss } from "./agent.js";
import { type OffPolicyOptions, offPolicySchema } from "./experience.js";
import { type ModelSource, modelSource, networkFor, targetFor } from "./models.js";
import type { Transitions } from "./transitions.js";

/** The options that SAC and TD3 share. */
export interface TwinCriticOptions extends OffPolicyOptions {
  actor?: ModelSource;
  /** It is called twice. A critic takes the features and then the action, from -1 to 1, and gives one value. */
  critic?: Extract<ModelSource, (...args: never[]) => unknown>;
  /** The share of the way by which a target network follows at each of its updates. */
  tau?: number;
}

export const twinCriticSchema = offPolicySchema.extend({
  actor: modelSource.optional(),
  critic: z
    .custom<NonNullable<TwinCriticOptions["critic"]>>((given) => typeof given === "function", {
      error: "must be a function that returns a new model each time, as there are two critics",
    })
    .optional(),
  tau: z.number().positive().max(1).default(0.005),
}) satisfies z.ZodType<TwinCriticOptions>;

export type CriticSettings = Pick<
  z.output<typeof twinCriticSchema>,
  "hidden" | "activation" | "seed" | "threads" | "critic" | "batchSize" | "tau"
>;

/** Two networks that value a state and an action, with their targets. The lower value counters overestimation. */
export class TwinCritics {
  private readonly optimizer: Adam;
  /** Rows of features and actions side by side, and each network's gradient for them. */
  private readonly inputs: Float32Array;
  private readonly inputGradients: Float32Array[];
  private readonly values: Float32Array[];
  private readonly gradients: Float32Array[];
  /** @internal The actions of the latest step, from -1 to 1. */
  readonly taken: Float32Array;

  /** @internal */
  static async create(
    where: string,
    featureSize: number,
    units: ActionUnits,
    settings: CriticSettings,
  ): Promise<TwinCritics> {
    const { hidden, activation, seed, threads } = settings;
    // Normalised rewards are small. Larger first values would drown them, and drive the actor to its bounds.
    const plan = {
      inputShape: [featureSize + units.centre.length],
      outputs: 1,
      hidden,
      activation,
      threads,
      outputGain: 0.01,
    };
    const first = await networkFor(`${where}: the critic`, settings.critic, { ...plan, seed: `${seed}/critic 1` });
    const second = await networkFor(`${where}: the critic`, settings.critic, { ...plan, seed: `${seed}/critic 2` });
    if (first.parameters.values.every((value, at) => value === second.parameters.values[at])) {
      throw new InputError(
        `${where}: "critic" gave the same weights twice, so both critics would err alike. Build a new model with another seed at each call.`,
      );
    }
    return new TwinCritics(where, [first, second], [await targetFor(first), await targetFor(second)], units, settings);
  }

  private constructor(
    private readonly where: string,
    readonly networks: readonly Network[],
    readonly targets: readonly Network[],
    private readonly units: ActionUnits,
    private readonly settings: CriticSettings,
  ) {
    const rows = (width: number): Float32Array => new Float32Array(settings.batchSize * width);
    this.optimizer = new Adam(networks.map(({ parameters }) => parameters));
    this.inputs = rows(networks[0].inputSize);
    this.inputGradients = networks.map(({ inputSize }) => rows(inputSize));
    this.values = networks.map(() => rows(1));
    this.gradients = networks.map(() => rows(1));
    this.taken = rows(units.centre.length);
  }

  /** @internal */
  addTo(state: AgentState): void {
    this.networks.forEach(({ parameters }, k) => state.addParameters(`critic${k + 1}`, parameters));
    this.targets.forEach(({ parameters }, k) => state.addArray(`criticTarget${k + 1}`, parameters.values));
  }

  /** @internal Fills `into` with the lowest value that `networks` give. Actions run from -1 to 1. */
  lowest(networks: readonly Network[], features: Float32Array, actions: Float32Array, into: Float32Array): void {
    const { inputs, values } = this;
    this.join(features, actions);
    eachOf(networks, (network, k) => network.forward(inputs, values[k]));
    const [first, last] = [values[0], values[networks.length - 1]];
    for (let i = 0; i < into.length; i++) into[i] = Math.min(first[i], last[i]);
  }

  /** @internal For the latest {@link lowest} of `networks`: from a loss's gradient for its values to that for the actions. */
  backward(networks: readonly Network[], valueGradient: Float32Array, actionGradient: Float32Array): void {
    const { gradients, inputGradients, values } = this;
    const [width, size] = [networks[0].inputSize, this.units.centre.length];
    const [first, last] = [values[0], values[networks.length - 1]];
    for (const gradient of gradients) gradient.fill(0);
    for (let i = 0; i < first.length; i++) gradients[Number(last[i] < first[i])][i] = valueGradient[i];
    eachOf(networks, (network, k) => network.backwardInputs(gradients[k], inputGradients[k]));
    actionGradient.fill(0);
    for (let k = 0; k < networks.length; k++) {
      const inputGradient = inputGradients[k];
      for (let i = 0, at = 0; i < first.length; i++) {
        for (let from = (i + 1) * width - size; from < (i + 1) * width;) actionGradient[at++] += inputGradient[from++];
      }
    }
  }

  /** @internal Binds to a sample, and returns one step towards `targets` for its actions. That gives the mean squared error. */
  learner({ batch, features }: Transitions, targets: Float32Array): (learningRate: number) => number {
    const { networks, inputs, values, gradients, taken } = this;
    const { data: actions } = batch.get("action");
    return (learningRate) => {
      toUnits(this.units, actions, taken);
      this.join(features, taken);
      let loss = 0;
      eachOf(networks, (network, k) => network.forward(inputs, values[k]));
      gradients.forEach((gradient, k) => {
        const error = squaredErrorLoss({ values: values[k], targets, gradient, weight: 0.5 });
        loss += checkLoss(this.where, "criticLoss", error) / 2;
      });
      eachOf(networks, (network, k) => network.backward(gradients[k]));
      this.optimizer.step(learningRate);
      return loss;
    };
  }

  /** @internal */
  moveTargets(): void {
    this.targets.forEach(({ parameters }, k) => parameters.follow(this.networks[k].parameters, this.settings.tau));
  }

  /** @internal */
  dispose(): void {
    for (const network of [...this.networks, ...this.targets]) network.dispose();
  }

  private join(features: Float32Array, actions: Float32Array): void {
    const { inputs } = this;
    const size = this.units.centre.length;
    const width = this.networks[0].inputSize - size;
    for (let to = 0, from = 0, at = 0; to < inputs.length;) {
      for (let k = 0; k < width; k++) inputs[to++] = features[from++];
      for (let k = 0; k < size; k++) inputs[to++] = actions[at++];
    }
  }
}

/** One pass of each of one or two networks. */
function eachOf(networks: readonly Network[], pass: (network: Network, k: number) => void): void {
  if (networks.length === 1) pass(networks[0], 0);
  else
    sideBySide(
      networks[1],
      () => pass(networks[1], 1),
      () => pass(networks[0], 0),
    );
}
