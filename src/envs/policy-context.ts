import type { Streams } from "../random/streams.js";
import type { Spec } from "../specs/composite.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import type { GroupView } from "./agents/layout.js";
import type { Copies } from "./copies.js";
import type { PolicyState } from "./policy-state.js";

/** What a policy module binds to. */
export interface PolicyContext {
  /** Opens error messages: the environment's id. */
  readonly where: string;
  /** The buffers of every step: `observation` and the rest to read, `action` to write. Keys set here are recorded. */
  readonly td: TensorDict;
  readonly actionSpec: Spec;
  /** Each copy's stream for sampling actions. */
  readonly random: Streams;
  /** Whether to take the likeliest action, and not a sample. */
  readonly greedy: boolean;
  readonly state: PolicyState;
  /** Empty unless there are several agents. `td` then has an entry for each group, and `actionSpec` too. */
  readonly groups: readonly GroupView[];
}

/** Writes the actions of some copies. */
export type Act = (copies: Copies) => void;
