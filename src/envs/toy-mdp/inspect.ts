// Questions about a ToyMDP. They go by its parameters and snapshots, so they work through transforms and workers.
import * as z from "zod";
import { InputError } from "../../checks/errors.js";
import { count, parseOptions } from "../../checks/options.js";
import type { TensorDict } from "../../tensordict/tensordict.js";
import { type Env, checkEnvArgument } from "../env.js";
import { DiscreteWorld } from "./discrete.js";
import type { Graph } from "./graph.js";
import { History } from "./history.js";
import { solve } from "./optimal.js";
import { COPY_PARAMS, ID, type RewardableSequence, type Settings, TOY_FIXED_PARAMS, readSettings } from "./params.js";
import { historyLength } from "./toy-mdp.js";

/** A discrete MDP's tables, under the names of the parameters that take them. */
export interface ToyMDPTables {
  transitionFunction: number[][];
  irrelevantTransitionFunction?: number[][];
  terminalStates: number[];
  initStateDist: number[];
  /** Absent if you gave a `rewardFunction`. */
  rewardableSequences?: readonly RewardableSequence[];
}

/** All that decides a copy's future, but for chance. */
export interface AugmentedState {
  /** Up to delay + sequenceLength + 1 states of the episode, the oldest first. Each is an array, with any irrelevant part. */
  states: number[][];
  /** What has been earned and not yet paid, before scale and noise. The first is paid at the next step. */
  owedRewards: number[];
  steps: number;
  /** In a continuous MDP: the velocity, the acceleration and so on. */
  derivatives?: number[][];
}

const copyOf = ({ numEnvs }: Env) => z.int().min(0).lt(numEnvs).default(0);

export function toyMdpTables(env: Env): ToyMDPTables {
  const { graphs, sequences } = new DiscreteWorld(discreteSettings("toyMdpTables", env));
  const tableOf = ({ next, actions }: Graph): number[][] => rowsOf(next, actions);
  return {
    transitionFunction: tableOf(graphs[0]),
    ...(graphs.length > 1 && { irrelevantTransitionFunction: tableOf(graphs[1]) }),
    terminalStates: [...graphs[0].terminal.keys()].filter((state) => graphs[0].terminal[state]),
    initStateDist: Array.from(graphs[0].starts),
    ...(sequences && { rewardableSequences: sequences.sequences }),
  };
}

/**
 * The greatest mean return that any policy can have in a discrete MDP, exactly.
 *
 * @param options - `maxSteps` is by default the environment's, and `copy` the one whose parameters count.
 */
export function optimalReturn(env: Env, options?: { maxSteps?: number; copy?: number }): number {
  const where = "optimalReturn";
  const settings = discreteSettings(where, env);
  const { maxSteps = env.maxSteps, copy } = parseOptions(
    where,
    z.strictObject({ maxSteps: count.optional(), copy: copyOf(env) }),
    options,
  );
  if (maxSteps === Infinity) throw new InputError(`${where}: the environment has no time limit. Give "maxSteps".`);
  if (typeof settings.rewardNoise === "function")
    throw new InputError(`${where}: the mean of your "rewardNoise" is unknown. Ask about the MDP without it.`);
  const params = Object.fromEntries(Object.keys(COPY_PARAMS).map((name) => [name, env.params[name][copy]]));
  return solve(new DiscreteWorld(settings), settings, params as typeof COPY_PARAMS, maxSteps);
}

export function augmentedState(env: Env, options?: { copy?: number }): AugmentedState {
  const where = "augmentedState";
  const settings = settingsOf(where, env);
  const { copy } = parseOptions(where, z.strictObject({ copy: copyOf(env) }), options);
  if (env.core.clock[0] === 0) throw new InputError(`${where}: no episode has started. Call reset() first.`);
  const state = env.snapshot().get<TensorDict>("copies.state").index(copy);
  const [states, owed] = ["history", "owed"].map((key) => state.get(key, "float64").data);
  const length = historyLength(settings);
  const history = new History(states, state.get("steps", "int32").data, length, states.length / length);
  const [steps] = history.steps;
  return {
    states: history.list(0),
    owedRewards: Array.from(owed, (_, k) => owed[(steps + 1 + k) % owed.length]),
    steps,
    ...(state.has("derivatives") && { derivatives: rowsOf(state.get("derivatives").data, history.size) }),
  };
}

function rowsOf(values: ArrayLike<number>, width: number): number[][] {
  return Array.from({ length: values.length / width }, (_, row) =>
    Array.from({ length: width }, (_, k) => values[row * width + k]),
  );
}

function settingsOf(where: string, env: Env): Settings {
  checkEnvArgument(where, env);
  const { names, values } = env.core.params.fixed;
  if (names === TOY_FIXED_PARAMS) return readSettings(values);
  throw new InputError(`${where}: expected a ${ID}, but got ${env.id}.`);
}

function discreteSettings(where: string, env: Env): Settings {
  const settings = settingsOf(where, env);
  if (settings.stateSpaceType === "discrete") return settings;
  throw new InputError(
    `${where}: expected a discrete MDP, but this one's stateSpaceType is "${settings.stateSpaceType}".`,
  );
}
