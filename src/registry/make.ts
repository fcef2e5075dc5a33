import { parseOptions } from "../checks/options.js";
import type { MultiAgentDefinition } from "../envs/agents/definition.js";
import type { EnvDefinition } from "../envs/definition.js";
import { type EnvOptions, envOptionsSchema } from "../envs/description.js";
import type { Env } from "../envs/env.js";
import type { ToyMDPParams } from "../envs/toy-mdp/params.js";
import { type WorkerOptions, workerOptionsSchema } from "../parallel/options.js";
import { type Shard, shardOptions } from "../parallel/shards.js";
import type { CompositeSpec, Spec } from "../specs/composite.js";
import type { TransformedEnv } from "../transforms/transformed-env.js";
import { withFilesRead } from "./data-files.js";
import { type EnvSpec, isEnvSpec, readEnvSpec } from "./env-spec.js";
import { locate } from "./locate.js";
import { type Recipe, assemble, withParams } from "./recipe.js";
import { type EnvCode, overlay } from "./registry.js";
import { spread } from "./spread.js";
import { type TransformSource, flattenSources, sealLists, transformMaker, transformsSchema } from "./transforms.js";

export interface MakeOptions extends Omit<EnvOptions, "params">, WorkerOptions {
  /** For each name, one value for all copies or an array with one for each. A fixed parameter may be of any type. */
  params?: Readonly<Record<string, unknown>>;
  /** Applied in order, the first nearest to the environment, and after any that its id has by default. */
  transforms?: readonly TransformSource[];
}

/**
 * An id, a `module:id`, a spec from `envSpec`, a definition, a subclass of `Env`, or the path of a file whose default
 * export is one of the last two.
 */
export type EnvSource = string | EnvCode | EnvSpec;

export const makeSchema = envOptionsSchema.extend({ transforms: transformsSchema, ...workerOptionsSchema.shape });

/** Makes a batch of copies of an environment. */
export function make(
  source: EnvSource,
  options: MakeOptions & Required<Pick<MakeOptions, "transforms">>,
): Promise<TransformedEnv>;
export function make<O extends Spec, A extends Spec, State, P, I extends CompositeSpec | undefined>(
  source: EnvDefinition<O, A, State, P, I>,
  options?: EnvOptions<NoInfer<P>>,
): Promise<Env<O, A, P>>;
export function make<
  G extends MultiAgentDefinition["agents"],
  State,
  P,
  I extends CompositeSpec | undefined,
  S extends Spec | undefined,
>(
  source: MultiAgentDefinition<G, State, P, I, S>,
  options?: EnvOptions<NoInfer<P>>,
): Promise<Env<CompositeSpec, CompositeSpec, P>>;
export function make(
  source: "ToyMDP-v0",
  options: Omit<MakeOptions, "params"> & { params: ToyMDPParams },
): Promise<Env>;
export function make(source: EnvSource, options?: MakeOptions): Promise<Env>;
export async function make(source: unknown, options?: MakeOptions): Promise<Env> {
  // An empty list gives a TransformedEnv too, as the type promises.
  const env = await build(await recipeFor(source, options), options?.transforms !== undefined);
  sealLists(options?.transforms);
  return env;
}

/** Loads what `source` names, and lays `options` over its defaults. */
export async function recipeFor(source: unknown, options: MakeOptions | undefined): Promise<Recipe> {
  const given = { ...options, transforms: flattenSources(parseOptions("make", makeSchema, options).transforms) };
  const base = isEnvSpec(source) ? await readEnvSpec(source) : await defaultRecipe(source);
  const merged = overlay(
    { ...base.options, params: { ...base.fixed?.values, ...base.options.params }, transforms: base.transforms },
    given,
  );
  const { transforms, workers, workerTimeout, python, ...common } = parseOptions("make", makeSchema, merged);
  return withFilesRead(
    withParams({ ...base, options: common, transforms, threads: { workers, workerTimeout, python } }, common.params),
  );
}

/** Makes a recipe's environment, with new transforms for those that are given as data. */
export async function build(recipe: Recipe, wrapped = false): Promise<Env> {
  const makers = await Promise.all(recipe.transforms.map(transformMaker));
  const transforms = wrapped || makers.length > 0 ? makers.map((create) => create()) : undefined;
  return assemble(recipe, transforms, await spread(recipe));
}

/** The copies of `shard` among those that `spec` describes, with the streams and parameters that they have there. */
export async function makeShard(spec: EnvSpec, shard: Shard, threads?: WorkerOptions): Promise<Env> {
  const recipe = await readEnvSpec(spec);
  return build({ ...recipe, options: shardOptions(recipe.options, shard), firstCopy: shard.firstCopy, threads });
}

async function defaultRecipe(source: unknown): Promise<Recipe> {
  const located = await locate(source);
  const { id = located.id, rewardThreshold, defaults } = located.registration ?? {};
  const { transforms = [], ...options } = defaults ?? {};
  return withParams(
    { ...located, id, rewardThreshold, options: { ...options, params: {} }, transforms },
    options.params,
  );
}
