import type { CompositeSpec } from "../specs/composite.js";
import { spec } from "../specs/spec.js";
import type { Key } from "../tensordict/key.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import { type Group, groupNamesIn } from "./agents/groups.js";
import type { Copies } from "./copies.js";

/** Whatever the caller of `reset` wants to tell the environment. */
export type ResetHints = Readonly<Record<string, unknown>>;

export const NO_HINTS: ResetHints = Object.freeze({});

/** What every step says about each copy. A reset clears them. */
export interface Signals {
  readonly reward: Float32Array;
  readonly terminated: Uint8Array;
  readonly truncated: Uint8Array;
  readonly done: Uint8Array;
}

const flag = spec.box({ dtype: "bool" });

export const SIGNAL_SPECS = { reward: spec.box(), terminated: flag, truncated: flag, done: flag };

/** The outputs that describe a step and not a state. They appear under `next` only. */
export const OUTCOME_KEYS = [...Object.keys(SIGNAL_SPECS), "info"];

/** The {@link OUTCOME_KEYS} of `output` and of its groups. */
export function outcomeKeysOf(output: TensorDict): Key[] {
  const groups = groupNamesIn(output, output.keys());
  return [...OUTCOME_KEYS, ...groups.flatMap((group) => OUTCOME_KEYS.map((key) => [group, key]))];
}

/** The buffers through which copies are driven. They are made once, and steps and resets change them in place. */
export interface Port {
  readonly numEnvs: number;
  /** What a step reads: `action`, and any state that a policy hands on under `next`, which may be left as it is. */
  readonly input: TensorDict;
  readonly inputSpec: CompositeSpec;
  /** What the latest step or reset of each copy wrote: `observation`, the signals, and any more. */
  readonly output: TensorDict;
  readonly outputSpec: CompositeSpec;
  readonly signals: Signals;
  /** Only with several agents. Each group's entry has their `action` or `observation`, `mask` and signals. */
  readonly groups?: readonly Group[];
}

/** Moves or restarts some copies, and leaves the others as they are. */
export interface Rules {
  readonly step: (copies: Copies) => void;
  readonly reset: (copies: Copies, hints: ResetHints) => void;
}

/** The stepping path. An environment is a stage, and each transform wraps the stage before it in another. */
export interface Stage extends Rules {
  readonly port: Port;
}

/** The following input of a transition: its `next`, less the reward, the end flags and `info`. It shares the tensors. */
export function stepMdp(transition: TensorDict): TensorDict {
  return visible({ output: transition.get("next") });
}

/** What a policy sees of a port. It shares the buffers. */
export function visible({ output }: Pick<Port, "output">): TensorDict {
  return output.exclude(...outcomeKeysOf(output));
}
