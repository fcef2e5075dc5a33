// The networks and the gradient step that TD3 and TD3+BC share.
import { Adam } from "../networks/adam.js";
import { Squash } from "../networks/greedy-heads.js";
import type { Network } from "../networks/network.js";
import { Streams } from "../random/streams.js";
import type { BoxSpec } from "../specs/box.js";
import type { AgentState } from "./agent-state.js";
import { checkLoss } from "./agent.js";
import type { Features } from "./features.js";
import type { Means } from "./means.js";
import { type ModelSource, networkFor, targetFor } from "./models.js";
import type { Transitions } from "./transitions.js";
import { type CriticSettings, TwinCritics } from "./twin-critics.js";

interface Networks {
  readonly actor: Network;
  readonly actorTarget: Network;
  readonly critics: TwinCritics;
}

interface Settings extends CriticSettings {
  readonly actor?: ModelSource;
  readonly targetNoise: number;
  readonly targetNoiseClip: number;
  readonly policyDelay: number;
  /** If given, the actor also imitates the sample's actions. */
  readonly alpha?: number;
}

/** Where samples come from. */
interface Source {
  readonly updates: number;
  readonly learningRate: number;
  bind(): Transitions;
}

export async function createTd3Networks(
  where: string,
  features: Features,
  actionSpec: BoxSpec,
  settings: Settings,
): Promise<Networks & { head: Squash }> {
  const { hidden, activation, threads, seed } = settings;
  const head = new Squash(actionSpec);
  const plan = { inputShape: features.shape, outputs: head.size, hidden, activation, threads, outputGain: 0.01 };
  const actor = await networkFor(`${where}: the actor`, settings.actor, { ...plan, seed: `${seed}/actor` });
  const critics = await TwinCritics.create(where, features.size, head.units, settings);
  return { head, actor, actorTarget: await targetFor(actor), critics };
}

/** Binds to the buffers of a sample, and returns one step of the critics and, when it is due, of the actor. */
export function bindTd3Step(
  where: string,
  { actor, actorTarget, critics }: Networks,
  source: Source,
  { state, means, settings }: { state: AgentState; means: Means<"actorLoss" | "criticLoss">; settings: Settings },
): () => void {
  const { batchSize: rows, targetNoise, targetNoiseClip, policyDelay, tau, alpha } = settings;
  const random = new Streams(settings.seed, "learner");
  state.addArray("random", random.state);
  state.addParameters("actor", actor.parameters);
  state.addArray("actorTarget", actorTarget.parameters.values);
  critics.addTo(state);

  const optimizer = new Adam([actor.parameters]);
  const transitions = source.bind();
  const { features, nextFeatures } = transitions;
  const [actions, noise, actionGradient] = [0, 1, 2].map(() => new Float32Array(rows * actor.outputSize));
  const values = new Float32Array(rows);
  const valueGradient = new Float32Array(rows).fill(-1 / rows);
  const trainCritics = critics.learner(transitions, values);
  const firstCritic = critics.networks.slice(0, 1);
  return () => {
    const { learningRate } = source;
    transitions.draw();

    actorTarget.forward(nextFeatures, actions);
    random.fillNormal(0, noise);
    for (let at = 0; at < actions.length; at++) {
      actions[at] = clip(Math.tanh(actions[at]) + clip(targetNoise * noise[at], targetNoiseClip), 1);
    }
    critics.lowest(critics.targets, nextFeatures, actions, values);
    transitions.bootstrap(values);
    means.add("criticLoss", trainCritics(learningRate));
    if (source.updates % policyDelay !== 0) return;

    actor.forward(features, actions);
    for (let at = 0; at < actions.length; at++) actions[at] = Math.tanh(actions[at]);
    critics.lowest(firstCritic, features, actions, values);
    let loss = 0;
    for (let i = 0; i < rows; i++) loss -= values[i] / rows;
    critics.backward(firstCritic, valueGradient, actionGradient);
    if (alpha !== undefined) {
      // -λ Q + (π - a)², where λ = α / mean |Q| is held constant.
      let size = 0;
      for (let i = 0; i < rows; i++) size += Math.abs(values[i]) / rows;
      const weight = alpha / (size || 1);
      loss *= weight;
      for (let at = 0; at < actions.length; at++) {
        const error = actions[at] - critics.taken[at];
        loss += (error * error) / actions.length;
        actionGradient[at] = weight * actionGradient[at] + (2 * error) / actions.length;
      }
    }
    means.add("actorLoss", checkLoss(where, "actorLoss", loss));
    for (let at = 0; at < actions.length; at++) actionGradient[at] *= 1 - actions[at] * actions[at];
    actor.backward(actionGradient);
    optimizer.step(learningRate);
    actorTarget.parameters.follow(actor.parameters, tau);
    critics.moveTargets();
  };
}

function clip(value: number, most: number): number {
  return Math.min(Math.max(value, -most), most);
}
