import { InputError } from "../../checks/errors.js";
import { callback, parseOptions } from "../../checks/options.js";
import type { CompositeSpec, Spec } from "../../specs/composite.js";
import type { Infer, InferInput } from "../../specs/plain.js";
import type { CopyContext, EnvDefinition } from "../definition.js";
import { type MultiAgentDescription, multiAgentSchema } from "../description.js";
import type { Params } from "../params.js";
import type { AgentSpecs } from "./groups.js";

type Agents = Readonly<Record<string, AgentSpecs>>;
type ByName<G, T> = T | Partial<Record<keyof G, T>>;

export interface MultiAgentResult<G = Agents, I = undefined> {
  /** One for every agent, or by name. An agent may be paid when it is not its turn. By default 0. */
  rewards?: ByName<G, number>;
  /** True for the whole game, or by name. An agent that has ended stays so. */
  terminated?: ByName<G, boolean>;
  truncated?: ByName<G, boolean>;
  info?: InferInput<I>;
}

/** A game of several agents as the rules of one copy. */
export interface MultiAgentDefinition<
  G extends Agents = Agents,
  State = unknown,
  P = Params,
  I extends CompositeSpec | undefined = CompositeSpec | undefined,
  S extends Spec | undefined = Spec | undefined,
>
  extends
    Omit<MultiAgentDescription<P>, "masked" | "info" | "agentInfo" | "turnBased" | "state">,
    Pick<EnvDefinition<Spec, Spec, State, P, I>, "info" | "reset" | "render"> {
  agents: G;
  /** The spec of `globalState`. */
  state?: S;
  /** Changes `state` in place. `actions` has only the agents that act. */
  step(
    state: State,
    actions: { [K in keyof G]?: Infer<G[K]["action"]> },
    context: CopyContext<P>,
  ): MultiAgentResult<G, I> | Promise<MultiAgentResult<G, I>>;
  observe(state: State, agent: keyof G & string, context: CopyContext<P>): InferInput<G[keyof G]["observation"]>;
  /** It is asked for agents whose action is a choice. */
  actionMask?(state: State, agent: keyof G & string, context: CopyContext<P>): ArrayLike<boolean | number>;
  /** Who acts next. Without it, all agents act at once. */
  turn?(state: State, context: CopyContext<P>): string | readonly string[];
  /** What a central critic may know. */
  globalState?(state: State, context: CopyContext<P>): InferInput<S>;
}

const [rule, optional] = [callback(), callback().optional()];
const schema = multiAgentSchema.omit({ masked: true, agentInfo: true, turnBased: true }).extend({
  ...{ reset: rule, step: rule, observe: rule },
  ...{ actionMask: optional, turn: optional, globalState: optional, render: optional },
});

/** As `defineEnv`, for a game of several agents. */
export function defineMultiAgentEnv<
  G extends Agents,
  State,
  P extends Params = Params,
  I extends CompositeSpec | undefined = undefined,
  S extends Spec | undefined = undefined,
>(definition: MultiAgentDefinition<G, State, P, I, S>): MultiAgentDefinition<G, State, P, I, S> {
  const { state, globalState } = parseOptions("defineMultiAgentEnv", schema, definition);
  if (!state === !globalState) return definition;
  throw new InputError('defineMultiAgentEnv: give both "globalState" and its spec, "state", or neither.');
}

export function describeAgents(definition: MultiAgentDefinition): MultiAgentDescription {
  const { id, agents, state, groupMap, doneOn, maxSteps, params, contextBounds, info } =
    defineMultiAgentEnv(definition);
  const derived = {
    masked: definition.actionMask !== undefined,
    turnBased: definition.turn !== undefined,
    display: definition.render ? definition.display : (false as const),
  };
  return { id, agents, state, groupMap, doneOn, maxSteps, params, contextBounds, info, ...derived };
}
