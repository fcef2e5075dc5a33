import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { nearest, quoteAll, show } from "../checks/words.js";
import { DefinedEnv, type EnvDefinition } from "../envs/define.js";
import { type EnvOptions, envOptionsSchema } from "../envs/description.js";
import { Env } from "../envs/env.js";
import type { CompositeSpec, Spec } from "../specs/composite.js";
import type { Transform, TransformConfig } from "../transforms/transform.js";
import { TransformedEnv } from "../transforms/transformed-env.js";
import { BUILTIN_ENVS, type EnvClass } from "./builtin.js";
import { loadModule } from "./load-file.js";
import { isPath, isSubclass } from "./sources.js";
import { resolveTransform } from "./transforms.js";

export interface MakeOptions extends EnvOptions {
  /** Applied in order, the first nearest to the environment. */
  transforms?: readonly (Transform | TransformConfig)[];
}

/** An id, a definition, a subclass of `Env`, or the path of a file whose default export is one of the last two. */
export type EnvSource = string | EnvDefinition | EnvClass;

const schema = envOptionsSchema.extend({ transforms: z.array(z.custom<Transform | TransformConfig>()).default([]) });

/** Makes a batch of copies of an environment. */
export function make<O extends Spec, A extends Spec, State, P, I extends CompositeSpec | undefined>(
  source: EnvDefinition<O, A, State, P, I>,
  options?: EnvOptions<NoInfer<P>>,
): Promise<Env<O, A, P>>;
export function make(source: EnvSource, options?: MakeOptions): Promise<Env>;
export async function make(source: unknown, options?: MakeOptions): Promise<Env> {
  const { transforms: sources, ...common } = parseOptions("make", schema, options);
  const transforms = await Promise.all(sources.map(resolveTransform));
  const found = typeof source === "string" ? await lookUp(source) : source;
  let env: Env;
  if (isSubclass(found, Env)) env = new (found as EnvClass)(common as never);
  else if (typeof found === "object" && found !== null && !(found instanceof Env))
    env = new DefinedEnv(found as EnvDefinition, common);
  else {
    const subject = typeof source === "string" ? `${source}: the default export` : "make: the environment";
    const got = found instanceof Env ? "an environment that is made already" : show(found);
    throw new InputError(`${subject} must be a defineEnv({ ... }) or a class that extends Env, but is ${got}.`);
  }
  return transforms.length > 0 ? new TransformedEnv(env, transforms) : env;
}

async function lookUp(name: string): Promise<unknown> {
  if (isPath(name)) {
    const exports = await loadModule(name);
    if (exports.default !== undefined) return exports.default;
    throw new InputError(
      `${name} has no default export (it exports ${quoteAll(Object.keys(exports))}). Write "export default defineEnv({ ... })".`,
    );
  }
  const found = BUILTIN_ENVS.find(({ id }) => id === name);
  if (found) return found.entry;
  const match = nearest(
    name,
    BUILTIN_ENVS.map(({ id }) => id),
  );
  const hint = match ? `Did you mean ${show(match)}?` : 'For a file, give its path, as in "./my-env.ts".';
  throw new InputError(`Unknown environment ${show(name)}. ${hint} \`lockstep list\` shows all.`);
}
