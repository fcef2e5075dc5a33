import { DefinedEnv } from "../envs/defined-env.js";
import { type EnvOptions, SETUP, type Setup } from "../envs/description.js";
import type { Env } from "../envs/env.js";
import type { FixedParams, ParamValues } from "../envs/params.js";
import type { WorkerOptions } from "../parallel/options.js";
import type { Transform } from "../transforms/transform.js";
import { TransformedEnv } from "../transforms/transformed-env.js";
import { BUILTIN_ENVS } from "./builtin.js";
import type { Located } from "./locate.js";
import { isPython } from "./sources.js";
import type { TransformSource } from "./transforms.js";

/** All that makes an environment, with every default laid under the caller's options. */
export interface Recipe extends Located {
  readonly rewardThreshold?: number;
  /** Its `params` are those that each copy has its own value of. */
  readonly options: EnvOptions;
  readonly fixed?: FixedParams;
  /** No Compose is among them. */
  readonly transforms: readonly TransformSource[];
  readonly threads?: WorkerOptions;
  readonly firstCopy?: number;
}

const recipes = new WeakMap<Env, Recipe>();

/** What `make` built an environment from. Ask about the one under the transforms. */
export function recipeOf(base: Env): Recipe | undefined {
  return recipes.get(base);
}

/** The recipe with `params` in place of its own, and the fixed ones among them set apart. */
export function withParams(recipe: Recipe, params: Readonly<Record<string, unknown>> = {}): Recipe {
  const builtin = BUILTIN_ENVS.find(({ entry }) => entry === recipe.code);
  const names = isPython(recipe.source) ? Object.keys(params) : (builtin?.fixedParams ?? []);
  const those = (areFixed: boolean): Record<string, unknown> =>
    Object.fromEntries(Object.entries(params).filter(([name]) => names.includes(name) === areFixed));
  return {
    ...recipe,
    options: { ...recipe.options, params: those(false) as ParamValues },
    fixed: { names, values: those(true) },
  };
}

/** The names of the parameters that are functions, which no file or thread can take. */
export function paramsAsCode(params: Readonly<Record<string, unknown>>): string[] {
  return Object.keys(params).filter((name) => typeof params[name] === "function");
}

type Rules = Omit<Recipe, "transforms">;

export function constructorOptions({ id, firstCopy, options, fixed }: Rules, setup?: Setup): EnvOptions {
  return { ...options, [SETUP]: { id, firstCopy, fixed, ...setup } } as EnvOptions;
}

/** Makes a recipe's rules in this thread. */
export function instantiate(recipe: Rules, setup?: Setup): Env {
  const [{ code }, options] = [recipe, constructorOptions(recipe, setup)];
  return typeof code === "function" ? new code(options as never) : new DefinedEnv(code, options);
}

/** Makes a recipe's environment, unless given it as `base`, seen through `transforms` if there are any. */
export function assemble(recipe: Recipe, transforms?: readonly Transform[], base = instantiate(recipe)): Env {
  recipes.set(base, recipe);
  if (!transforms) return base;
  try {
    return new TransformedEnv(base, transforms);
  } catch (error) {
    base.close();
    throw error;
  }
}

/** An environment's parameters as the caller has set them, with one value where all copies share it. */
export function paramsOf(env: Env): ParamValues {
  const { params } = env.core;
  const own = Object.keys(params.columns).map((name) => {
    const values = Array.from(params.own(name));
    return [name, values.every((value) => value === values[0]) ? values[0] : values];
  });
  return { ...params.fixed.values, ...Object.fromEntries(own) } as ParamValues;
}
