import * as z from "zod";
import { count, interval, limit, seed } from "../checks/options.js";
import type { Seed } from "../random/streams.js";
import { fpsSchema } from "../render/gif.js";
import { side } from "../render/image.js";
import { CompositeSpec, SPEC_HINT, type Spec, isSpec } from "../specs/composite.js";
import { type AgentOptions, type AgentSpecs, agentOptionsShape } from "./agents/groups.js";
import { MAX_COPIES } from "./copies.js";
import type { Pictures } from "./pictures.js";
import type { FixedParams, ParamValues, Params } from "./params.js";

export const RENDER_MODES = Object.freeze(["ansi", "rgb_array", "ansi_list", "rgb_array_list", "human"] as const);

export type RenderMode = (typeof RENDER_MODES)[number];

/** How an environment's frames are shown. */
export interface Display {
  /** The size of an `rgb_array` frame. By default 600 by 400, or that of an image that the environment returns. */
  width?: number;
  height?: number;
  /** Steps a second when it is watched. By default 10. */
  fps?: number;
  /** The discrete action that each key takes in `lockstep play`: "up", "down", "left", "right", "space" or a letter. */
  keys?: Readonly<Record<string, number>>;
}

/** What an environment is, apart from its rules. */
export interface EnvDescription<O extends Spec = Spec, A extends Spec = Spec, P = Params> {
  id: string;
  observation: O;
  action: A;
  /** Episodes are truncated after this many steps. By default, never. */
  maxSteps?: number;
  /** Parameters with their defaults. Each copy may have values of its own. */
  params?: P;
  /** The least and the greatest value that a context may give to a numeric parameter. By default, any. */
  contextBounds?: Readonly<Record<string, readonly [low: number, high: number]>>;
  /** Whether it writes `action_mask`, which tells policies the choices of a discrete action that are open. */
  masked?: boolean;
  /** The numbers that a step reports under `next.info`. */
  info?: CompositeSpec;
  /** The size and pace of its frames, or false if it cannot render although its class has `renderCopy`. */
  display?: Display | false;
}

/** What an environment of several agents is, apart from its rules. `masked` is about each agent's action. */
export interface MultiAgentDescription<P = Params>
  extends Omit<EnvDescription<Spec, Spec, P>, "observation" | "action">, AgentOptions {
  /** Every agent that may take part, by name. */
  agents: Readonly<Record<string, AgentSpecs>>;
  /** What a central critic may know, under the key `state`. */
  state?: Spec;
  /** Whether an agent's observation may mean nothing while it waits for its turn. */
  turnBased?: boolean;
  /** The numbers that a step reports for each agent, under its group's `info`. */
  agentInfo?: CompositeSpec;
}

export type AnyDescription<O extends Spec = Spec, A extends Spec = Spec, P = Params> =
  EnvDescription<O, A, P> | MultiAgentDescription<P>;

export interface EnvOptions<P = Params> extends AgentOptions {
  /** How many copies step together: 1 (the default) to 1,000,000. */
  numEnvs?: number;
  /** Seeds every copy's streams. By default 0, so give an environment for testing another. */
  seed?: Seed;
  /** Replaces the environment's own time limit; `Infinity` removes it. */
  maxSteps?: number;
  params?: ParamValues<P>;
  /** The mode of `render()`. `"human"` and the `_list` forms also render by themselves at every step and reset. */
  renderMode?: RenderMode;
}

/** Where an environment stands in the engine. Its author has no say in it. */
export interface Setup {
  /** The registered id, which replaces the one that the rules give themselves. */
  readonly id?: string;
  /** The number of its first copy, if it is a shard of a larger batch. */
  readonly firstCopy?: number;
  /** Whether whoever steps it waits for rules that are async. */
  readonly canWait?: boolean;
  /** In place of its own drawing. */
  readonly pictures?: Pictures;
  readonly fixed?: FixedParams;
  /** Whether its rules run in other threads, which then keep the agents' own tensors. */
  readonly isRemote?: boolean;
}

/** The key under which `make` passes a {@link Setup} among the options, through any subclass's constructor. */
export const SETUP = Symbol("setup");

/** The values of the fixed parameters among a constructor's options. */
export function fixedValuesIn(options: object = {}): FixedParams["values"] {
  const { [SETUP]: setup = {} } = options as { [SETUP]?: Setup };
  return setup.fixed?.values ?? {};
}

const anySpec = z.custom<Spec>(isSpec, { error: SPEC_HINT });
const param = z.custom((value) => ["number", "boolean", "string"].includes(typeof value), {
  error: "must be a number, a boolean or a string",
});

const keys = z.record(z.string(), z.int().min(0));
const displaySchema = z.strictObject({ width: side, height: side, fps: fpsSchema, keys }).partial();

export const descriptionSchema = z.strictObject({
  id: z.string().min(1),
  observation: anySpec,
  action: anySpec,
  maxSteps: limit.optional(),
  params: z.record(z.string().min(1), param).optional(),
  contextBounds: z.record(z.string(), interval).optional(),
  masked: z.boolean().optional(),
  info: z.instanceof(CompositeSpec, { error: "must be a spec.composite({ ... })" }).optional(),
  display: z.preprocess((value) => (value === false ? undefined : value), displaySchema.optional()).optional(),
});

const MOST_AGENTS = 1000;

export const multiAgentSchema = descriptionSchema.omit({ observation: true, action: true }).extend({
  ...agentOptionsShape,
  agents: z
    .record(z.string().min(1), z.strictObject({ observation: anySpec, action: anySpec }), {
      error: "must have the specs of each agent, as in { red: { observation, action } }",
    })
    .refine((agents) => Object.keys(agents).length > 0 && Object.keys(agents).length <= MOST_AGENTS, {
      error: `must have 1 to ${MOST_AGENTS} agents`,
    }),
  state: anySpec.optional(),
  turnBased: z.boolean().optional(),
  agentInfo: descriptionSchema.shape.info,
});

export function hasAgents(description: unknown): description is Pick<MultiAgentDescription, "agents"> {
  return typeof description === "object" && description !== null && "agents" in description;
}

export const envOptionsSchema = z.strictObject({
  ...agentOptionsShape,
  numEnvs: count.max(MAX_COPIES).default(1),
  seed: seed.default(0),
  maxSteps: limit.optional(),
  renderMode: z.enum(RENDER_MODES).optional(),
  // The parameter table checks these, as it knows their names and kinds.
  params: z.record(z.string(), z.custom<ParamValues[string]>()).default({}),
});
