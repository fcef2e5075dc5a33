import { DefinedEnv } from "../envs/define.js";
import { type EnvOptions, SETUP, type Setup } from "../envs/description.js";
import type { Env } from "../envs/env.js";
import type { ParamValues } from "../envs/params.js";
import type { WorkerOptions } from "../parallel/options.js";
import type { Transform } from "../transforms/transform.js";
import { TransformedEnv } from "../transforms/transformed-env.js";
import type { Located } from "./locate.js";
import type { TransformSource } from "./transforms.js";

/** All that makes an environment, with every default laid under the caller's options. */
export interface Recipe extends Located {
  /** Replaces the id that the rules give themselves. */
  readonly id?: string;
  readonly rewardThreshold?: number;
  readonly options: EnvOptions;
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

/** Makes a recipe's rules in this thread. */
export function instantiate({ code, id, firstCopy, options }: Omit<Recipe, "transforms">, setup?: Setup): Env {
  const all = { ...options, [SETUP]: { id, firstCopy, ...setup } };
  return typeof code === "function" ? new code(all as never) : new DefinedEnv(code, all);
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

/** An environment's parameters as they are now, with one value where all copies share it. */
export function paramsOf(env: Env): ParamValues {
  return Object.fromEntries(
    Object.entries(env.params).map(([name, column]) => {
      const values = Array.from(column);
      return [name, values.every((value) => value === values[0]) ? values[0] : values];
    }),
  );
}
