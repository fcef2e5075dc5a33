import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { count, seed } from "../checks/options.js";
import { threads } from "../networks/create.js";
import type { Distribution } from "../networks/distribution.js";
import type { Network, Recurrence } from "../networks/network.js";
import type { Parameters } from "../networks/parameters.js";
import { sideBySide } from "../networks/side-by-side.js";
import type { Seed } from "../random/streams.js";
import type { Spec } from "../specs/composite.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import type { AgentState } from "./agent-state.js";
import { Features } from "./features.js";
import { distributionFor } from "./heads.js";
import { type ModelSource, modelSource, networkFor } from "./models.js";
import { NetworkPolicy } from "./network-policy.js";
import { Scratch } from "./scratch.js";

export interface ActorCriticOptions {
  /** Seeds the first weights and the order of minibatches. Actions are sampled from the environment's streams. */
  seed?: Seed;
  /** The widths of the dense hidden layers. The defaults of this and `activation` are `mlp`'s, or `convNet`'s. */
  hidden?: number[];
  activation?: "tanh" | "relu";
  /** Your own models, in place of the built-in ones. The actor gives logits or means, and the critic one value. */
  actor?: ModelSource;
  critic?: ModelSource;
  /** Whether the actor is the critic too, with the value as its last output. By default, for images with no `critic`. */
  sharedTrunk?: boolean;
  /** For continuous actions: ln of the first deviation, in units of half the action's range. */
  initialLogStd?: number;
  normalizeObservations?: boolean;
  /** The threads that an update is spread over, by default 1. Another number rounds differently. */
  threads?: number;
}

export const actorCriticSchema = z.strictObject({
  seed: seed.default(0),
  hidden: z.array(count).optional(),
  activation: z.enum(["tanh", "relu"]).optional(),
  actor: modelSource.optional(),
  critic: modelSource.optional(),
  sharedTrunk: z.boolean().optional(),
  initialLogStd: z.number().min(-20).max(20).default(-0.5),
  normalizeObservations: z.boolean().default(true),
  threads,
}) satisfies z.ZodType<ActorCriticOptions>;

/** One differentiable pass over some rows. A loss reads `logProbs` and `values`, and fills their gradients. */
export interface Pass extends Readonly<
  Record<"logProbs" | "values" | "logProbGradient" | "valueGradient", Float32Array>
> {
  /** Returns the mean entropy. */
  forward(): number;
  /** Adds to the gradients of all parameters. It takes the loss's gradient with respect to the mean entropy. */
  backward(entropyGradient: number): void;
}

/** A policy and its value function, as two networks or as one. */
export class ActorCritic<O extends Spec = Spec, A extends Spec = Spec> {
  private readonly scratch = new Scratch();

  static async create<O extends Spec, A extends Spec>(
    where: string,
    env: { readonly observationSpec: O; readonly actionSpec: A; readonly criticSpec?: Spec },
    settings: z.output<typeof actorCriticSchema>,
  ): Promise<ActorCritic<O, A>> {
    const { hidden, activation, seed } = settings;
    const features = new Features(env.observationSpec, settings.normalizeObservations);
    const { sharedTrunk = features.shape.length === 3 && !settings.critic && !env.criticSpec } = settings;
    if (sharedTrunk && env.criticSpec)
      throw new InputError(`${where}: a central critic sees more than the actor, so it rules out "sharedTrunk".`);
    if (sharedTrunk && settings.critic) {
      throw new InputError(
        `${where}: with "sharedTrunk" the actor's last output is the value, but a "critic" is given too. Leave one out.`,
      );
    }
    const head = await distributionFor(env.actionSpec, settings.initialLogStd);
    const body = { inputShape: features.shape, hidden, activation, threads: settings.threads };
    // Small first outputs make the first policy nearly uniform.
    const plan = { ...body, outputs: head.size, withValue: sharedTrunk, outputGain: 0.01, seed: `${seed}/actor` };
    const role = sharedTrunk ? 'the actor, with "sharedTrunk",' : "the actor";
    const actor = await networkFor(`${where}: ${role}`, settings.actor, plan);
    const policy = new NetworkPolicy<O, A, Distribution>(features, actor, head, env.actionSpec);
    if (sharedTrunk) return new ActorCritic(policy, actor);
    try {
      const seen = env.criticSpec && new Features(env.criticSpec, settings.normalizeObservations);
      const criticPlan = { ...body, inputShape: (seen ?? features).shape, outputs: 1, seed: `${seed}/critic` };
      return new ActorCritic(policy, await networkFor(`${where}: the critic`, settings.critic, criticPlan), seen);
    } catch (error) {
      // The user may try again with the same model.
      if (typeof settings.actor !== "object") actor.dispose();
      throw error;
    }
  }

  constructor(
    readonly policy: NetworkPolicy<O, A, Distribution>,
    /** Its last output is the value. With a shared trunk it is the policy's own network. */
    readonly critic: Network,
    /** Only if the critic has an observation of its own, under the key `critic`. */
    readonly criticFeatures?: Features,
  ) {}

  get sharedTrunk(): boolean {
    return this.critic === this.policy.network;
  }

  get parameters(): Parameters[] {
    const { network, head } = this.policy;
    return [network.parameters, ...(this.sharedTrunk ? [] : [this.critic.parameters]), ...head.parameters];
  }

  addTo(state: AgentState): void {
    const { network, head, features } = this.policy;
    state.addParameters("actor", network.parameters);
    if (!this.sharedTrunk) state.addParameters("critic", this.critic.parameters);
    head.parameters.forEach((parameters, k) => state.addParameters(`head.${k}`, parameters));
    state.addFeatures(features);
    if (this.criticFeatures) state.within("critic").addFeatures(this.criticFeatures);
  }

  /** Binds to the `features` and `samples` of rows that an `AdvantageEstimator` made. Passes share their buffers. */
  bind(data: TensorDict, recurrence?: Recurrence): Pass {
    const { critic, sharedTrunk } = this;
    const { network: actor, head } = this.policy;
    const features = data.get("features", "float32").data;
    const valued = this.criticFeatures ? data.get("criticFeatures", "float32").data : features;
    const scorer = head.scorer(data.get<TensorDict>("samples"));
    const take = (name: string, width = 1): Float32Array => this.scratch.take(name, data.batchSize[0] * width);
    const [logProbs, logProbGradient] = [take("logProbs"), take("logProbGradient")];
    const [values, valueGradient] = [take("values"), take("valueGradient")];
    const [own, ownGradient] = [take("own", head.size), take("ownGradient", head.size)];
    const joint = take("joint", sharedTrunk ? actor.outputSize : 0);
    let entropy = 0;
    const criticForward = (): void => critic.forward(valued, values);
    const criticBackward = (): void => critic.backward(valueGradient);
    const actorForward = (): void => {
      actor.forward(features, sharedTrunk ? joint : own, recurrence);
      if (sharedTrunk) split(joint, own, values);
      entropy = scorer.forward(own, logProbs);
    };
    const actorBackward = (entropyGradient: number): void => {
      scorer.backward(logProbGradient, entropyGradient, ownGradient);
      if (sharedTrunk) join(joint, ownGradient, valueGradient);
      actor.backward(sharedTrunk ? joint : ownGradient);
    };
    return {
      logProbs,
      logProbGradient,
      values,
      valueGradient,
      forward() {
        if (sharedTrunk) actorForward();
        else sideBySide(critic, criticForward, actorForward);
        return entropy;
      },
      backward(entropyGradient) {
        if (sharedTrunk) actorBackward(entropyGradient);
        else sideBySide(critic, criticBackward, () => actorBackward(entropyGradient));
      },
    };
  }

  dispose(): void {
    this.policy.network.dispose();
    if (!this.sharedTrunk) this.critic.dispose();
  }
}

function split(joint: Float32Array, first: Float32Array, last: Float32Array): void {
  const width = first.length / last.length;
  for (let row = 0, at = 0; row < last.length; row++) {
    for (let k = 0; k < width; k++) first[row * width + k] = joint[at++];
    last[row] = joint[at++];
  }
}

function join(joint: Float32Array, first: Float32Array, last: Float32Array): void {
  const width = first.length / last.length;
  for (let row = 0, at = 0; row < last.length; row++) {
    for (let k = 0; k < width; k++) joint[at++] = first[row * width + k];
    joint[at++] = last[row];
  }
}
