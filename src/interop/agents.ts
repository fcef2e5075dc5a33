import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { count, parseOptions } from "../checks/options.js";
import { show } from "../checks/words.js";
import type { Env } from "../envs/env.js";
import type { PolicyModule } from "../envs/policy.js";
import type { Spec } from "../specs/composite.js";
import { plainReader, plainWriter } from "../specs/plain.js";
import type { Entry } from "../tensordict/tensordict.js";
import { callIfPresent } from "./dialects.js";
import type { TimeStep } from "./time-step.js";
import { toDmEnv } from "./to-dm-env.js";

type Mask = ArrayLike<boolean | number>;

/** What an agent is told besides the observation. */
export interface AgentHints {
  greedy?: boolean;
  actionMask?: Mask;
  /** For an agent with `initialState`: the episode's state, which `act` changes in place. */
  state?: Float32Array;
}

export interface PredictOptions {
  deterministic?: boolean;
  actionMasks?: Mask;
  /** For a recurrent policy: what the last call returned, unless this observation starts an episode. */
  state?: Float32Array | null;
  episodeStart?: boolean;
}

/** An agent on plain values. It needs one of the first three methods; {@link runEpisodes} calls the others if it has them. */
export interface ForeignAgent {
  act?(observation: never, hints: AgentHints): unknown;
  /** Returns the action, or `[action, null]`. */
  predict?(observation: never, options: PredictOptions): unknown;
  selectAction?(observation: never): unknown;
  initialState?(): Float32Array;
  observeFirst?(timeStep: TimeStep<never>): unknown;
  observe?(action: never, next: TimeStep<never>): unknown;
  update?(): unknown;
}

/** A policy in the shapes of a Stable-Baselines3 model and of an Acme actor. */
export interface PolicyAgent<Observation, Action> {
  /** The state is null unless the policy is recurrent and was given `state` or `episodeStart`. */
  predict: (observation: Observation, options?: PredictOptions) => [action: Action, state: Float32Array | null];
  /** Obeys the `action_mask` of the time step that it observed last, and remembers what it saw since `observeFirst`. */
  selectAction(observation: Observation): Action;
  observeFirst(timeStep: Partial<TimeStep>): void;
  observe(action: unknown, next: Partial<TimeStep>): void;
  update(): void;
}

/** A policy that asks `agent` for the action of each copy in turn. One agent serves all copies, so it must keep no state. */
export function fromAgent(agent: ForeignAgent): PolicyModule {
  const method = methodOf("fromAgent", agent);
  if (method === "selectAction" && (agent.observeFirst !== undefined || agent.observe !== undefined)) {
    throw new InputError(
      "fromAgent: the agent observes its episodes, which a policy cannot show it. Use runEpisodes(env, agent) or, " +
        "if it acts without them, fromAgent({ act: (observation) => agent.selectAction(observation) }).",
    );
  }
  return {
    bind({ where, td, actionSpec, greedy }) {
      const observation = plainReader(td.get<Entry>("observation"));
      const mask = td.has("action_mask") ? plainReader(td.get("action_mask")) : undefined;
      const write = plainWriter(actionSpec, td.get<Entry>("action"), `${where}: the agent's ${method}()`, ["action"]);
      return (copies) => {
        for (const i of copies) {
          write(i, actionIn(ask(agent, method, observation(i), { greedy, actionMask: mask?.(i) as Mask | undefined })));
        }
      };
    },
  };
}

const greedySchema = z.strictObject({ greedy: z.boolean().default(true) });
const loopSchema = z.strictObject({ episodes: count.default(1), greedy: z.boolean().default(false) });

/** A trained policy for the loops that others wrote. `greedy` holds wherever they do not say. */
export function toAgent<Observation, Action>(
  policy: { act(observation: Observation, hints: AgentHints): Action; initialState?(): Float32Array },
  options?: { greedy?: boolean },
): PolicyAgent<Observation, Action> {
  if (typeof (policy as Partial<typeof policy> | undefined)?.act !== "function") {
    throw new InputError(`toAgent: expected a policy with act(), such as agent.policy, but got ${show(policy)}.`);
  }
  const { greedy } = parseOptions("toAgent", greedySchema, options);
  let actionMask: Mask | undefined;
  const remember = ({ info }: Partial<TimeStep>): void => {
    actionMask = info?.action_mask as Mask | undefined;
  };
  const isRecurrent = Boolean(policy.initialState?.().length);
  /** That of the episode that it observes. */
  let kept: Float32Array | undefined;
  const act = (observation: Observation, hints: AgentHints, state = kept): Action => {
    if (!isRecurrent) return policy.act(observation, hints);
    if (state) return policy.act(observation, { ...hints, state });
    throw new InputError(
      "toAgent: the policy is recurrent, but no episode is under way. Start each with observeFirst(timeStep), or with " +
        "predict(observation, { episodeStart: true }), and then give predict the state that it returns.",
    );
  };
  return {
    predict: (observation, { deterministic = greedy, actionMasks, state, episodeStart } = {}) => {
      const own = !isRecurrent ? undefined : episodeStart ? policy.initialState?.() : state?.slice();
      return [act(observation, { greedy: deterministic, actionMask: actionMasks }, own), own ?? null];
    },
    selectAction: (observation) => act(observation, { greedy, actionMask }),
    observeFirst(timeStep) {
      remember(timeStep);
      kept = policy.initialState?.();
    },
    observe(_action, next) {
      remember(next);
      if (next.last?.()) kept = undefined;
    },
    update: () => undefined,
  };
}

/** Plays episodes of one copy, and shows `agent` every time step, so that it may learn. Its methods may be async. */
export async function runEpisodes<P>(
  env: Env<Spec, Spec, P>,
  agent: ForeignAgent,
  options?: { episodes?: number; greedy?: boolean },
): Promise<{ returns: number[]; lengths: number[] }> {
  const { episodes, greedy } = parseOptions("runEpisodes", loopSchema, options);
  const method = methodOf("runEpisodes", agent);
  const world = toDmEnv(env);
  const returns: number[] = [];
  const lengths: number[] = [];
  while (returns.length < episodes) {
    let now: TimeStep = world.reset();
    await callIfPresent(agent, "observeFirst", now);
    const memory = agent.initialState && { state: agent.initialState() };
    while (!now.last()) {
      const hints = { greedy, actionMask: now.info.action_mask as Mask | undefined, ...memory };
      const action = actionIn(await ask(agent, method, now.observation, hints));
      now = world.step(action as never);
      await callIfPresent(agent, "observe", action, now);
      await callIfPresent(agent, "update");
    }
    returns.push(env.core.episodeReturn[0]);
    lengths.push(env.core.episodeLength[0]);
  }
  return { returns, lengths };
}

const METHODS = ["act", "predict", "selectAction"] as const;
type Method = (typeof METHODS)[number];

function methodOf(where: string, agent: ForeignAgent | undefined): Method {
  const method = METHODS.find((name) => typeof agent?.[name] === "function");
  if (method) return method;
  throw new InputError(`${where}: the agent must have act(), predict() or selectAction(), but got ${show(agent)}.`);
}

function ask(agent: ForeignAgent, method: Method, observation: unknown, hints: AgentHints): unknown {
  if (method === "selectAction") return callIfPresent(agent, method, observation);
  const options = method === "act" ? hints : { deterministic: hints.greedy, actionMasks: hints.actionMask };
  return callIfPresent(agent, method, observation, options);
}

/** No action has a null element, so `[action, null]` cannot be mistaken for one. */
function actionIn(answer: unknown): unknown {
  return Array.isArray(answer) && answer.length === 2 && (answer[1] ?? null) === null ? answer[0] : answer;
}
