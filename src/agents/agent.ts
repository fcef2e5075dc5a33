import { InputError, LockstepError } from "../checks/errors.js";
import { checkEnvArgument } from "../envs/env.js";
import { isBoundedBox, isFloatBox } from "../networks/action-units.js";
import type { ReplayBuffer } from "../replay/buffer.js";
import { ChoiceSpec } from "../specs/choice.js";
import type { Spec } from "../specs/composite.js";
import { DiscreteSpec } from "../specs/discrete.js";
import { OneHotSpec } from "../specs/one-hot.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import type { NetworkPolicy } from "./network-policy.js";

/** What every algorithm offers. */
export interface Agent<P = NetworkPolicy, Input = TensorDict> {
  readonly policy: P;
  /** The frames that {@link update} has been given, or an offline agent's gradient steps. Schedules are read at it. */
  readonly steps: number;
  /** The memory of an agent that has one. It has a snapshot of its own, and is not in {@link snapshot}. */
  readonly replay?: ReplayBuffer;

  /**
   * Learns from a batch, which it leaves as it is, and returns numbers for a log: the same names each time. An offline
   * agent takes a number of gradient steps in place of a batch.
   */
  update(input: Input): object;

  /** A copy of the weights, optimisers, statistics, counters and random streams. */
  snapshot(): TensorDict;

  /** Goes on from a snapshot of an agent that was made the same way. It changes all or nothing. */
  restore(snapshot: TensorDict): void;

  /** Frees the tfjs models. The agent and its policy cannot be used afterwards. */
  dispose(): void;
}

interface Suits {
  readonly wanted: string;
  readonly fits: (spec: Spec) => boolean;
}

const ANY_DISTRIBUTION: Suits = {
  wanted: "discrete, one-hot, multi-discrete or a box of floats",
  fits: (spec) => spec instanceof ChoiceSpec || isFloatBox(spec),
};
const BOUNDED: Suits = { wanted: "a box of floats with finite bounds", fits: isBoundedBox };

const ACTIONS = {
  PPO: ANY_DISTRIBUTION,
  A2C: ANY_DISTRIBUTION,
  RecurrentPPO: ANY_DISTRIBUTION,
  DQN: { wanted: "discrete or one-hot", fits: (spec) => spec instanceof DiscreteSpec || spec instanceof OneHotSpec },
  SAC: BOUNDED,
  TD3: BOUNDED,
  BC: ANY_DISTRIBUTION,
  TD3BC: BOUNDED,
} satisfies Record<string, Suits>;

/** Refuses anything but an environment whose action suits the algorithm, and names those that it does suit. */
export function checkSuits(algorithm: keyof typeof ACTIONS, env: unknown): void {
  checkEnvArgument(`${algorithm}.create`, env);
  if (env.groups.length > 0) {
    throw new InputError(
      `${algorithm} is for one agent, but ${env.id} has several. Use MultiAgentPPO: --algo ippo, mappo or self-play.`,
    );
  }
  checkAction(algorithm, env.id, env.actionSpec);
}

export function checkAction(algorithm: keyof typeof ACTIONS, id: string, actionSpec: Spec): void {
  if (ACTIONS[algorithm].fits(actionSpec)) return;
  const isOffline = (name: string): boolean => name.endsWith("BC");
  const others = Object.entries(ACTIONS).flatMap(([name, { fits }]) =>
    fits(actionSpec) && isOffline(name) === isOffline(algorithm) ? [name] : [],
  );
  const remedy =
    others.length > 0
      ? `These take it: ${others.join(", ")}.`
      : "No built-in algorithm takes it: make it one discrete, multi-discrete or box action.";
  throw new InputError(
    `${algorithm}: the action must be ${ACTIONS[algorithm].wanted}, but that of ${id} is a ${String(actionSpec)}. ${remedy}`,
  );
}

/** Returns a loss if it is finite. */
export function checkLoss(algorithm: string, name: string, loss: number): number {
  if (Number.isFinite(loss)) return loss;
  throw new LockstepError(
    `${algorithm}: "${name}" is ${loss}, so training stopped before that step. ` +
      'Lower "learningRate", or turn on "normalizeObservations" and "normalizeRewards".',
  );
}
