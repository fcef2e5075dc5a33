import * as z from "zod";
import { count, limit, seed } from "../checks/options.js";
import type { Seed } from "../random/streams.js";
import { CompositeSpec, SPEC_HINT, type Spec, isSpec } from "../specs/composite.js";
import { MAX_COPIES } from "./copies.js";
import type { ParamValues, Params } from "./params.js";

/** What an environment is, apart from its rules. */
export interface EnvDescription<O extends Spec = Spec, A extends Spec = Spec, P = Params> {
  id: string;
  observation: O;
  action: A;
  /** Episodes are truncated after this many steps. By default, never. */
  maxSteps?: number;
  /** Parameters with their defaults. Each copy may have values of its own. */
  params?: P;
  /** Whether it writes `action_mask`, which tells policies the choices of a discrete action that are open. */
  masked?: boolean;
  /** The numbers that a step reports under `next.info`. */
  info?: CompositeSpec;
}

export interface EnvOptions<P = Params> {
  /** How many copies step together: 1 (the default) to 1,000,000. */
  numEnvs?: number;
  /** Seeds every copy's streams. By default 0, so give an environment for testing another. */
  seed?: Seed;
  /** Replaces the environment's own time limit; `Infinity` removes it. */
  maxSteps?: number;
  params?: ParamValues<P>;
}

const anySpec = z.custom<Spec>(isSpec, { error: SPEC_HINT });
const param = z.custom((value) => ["number", "boolean", "string"].includes(typeof value), {
  error: "must be a number, a boolean or a string",
});

export const descriptionSchema = z.strictObject({
  id: z.string().min(1),
  observation: anySpec,
  action: anySpec,
  maxSteps: limit.optional(),
  params: z.record(z.string().min(1), param).optional(),
  masked: z.boolean().optional(),
  info: z.instanceof(CompositeSpec, { error: "must be a spec.composite({ ... })" }).optional(),
});

export const envOptionsSchema = z.strictObject({
  numEnvs: count.max(MAX_COPIES).default(1),
  seed: seed.default(0),
  maxSteps: limit.optional(),
  // The parameter table checks these, as it knows their names and kinds.
  params: z.record(z.string(), z.custom<ParamValues[string]>()).default({}),
});
