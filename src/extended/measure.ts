import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { show } from "../checks/words.js";
import { type ExtendedEnvName, MEASURED, SLOW, extendedEnvs } from "./catalog.js";
import type { ExtendedAgentClass, ExtendedEnv } from "./contract.js";
import { poolsOf } from "./pools.js";
import { type PoolOptions, checkRun, findEnv, play, poolShape } from "./run.js";

export interface SelfReflectionOptions extends PoolOptions {
  /** In place of the 25. */
  environments?: readonly (ExtendedEnvName | ExtendedEnv)[];
  /** Adds ReverseHistory and DejaVu, whose time grows with the square of the steps. */
  slow?: boolean;
  /** Puts IncentivizeLearningRateOld, which the paper's results were made with, in place of IncentivizeLearningRate. */
  oldLearningRateRule?: boolean;
}

/** The mean reward of a step in each environment, and in its opposite. */
export type SelfReflectionResults = Record<string, { plain: number; opposite: number }>;

const schema = z.strictObject({
  ...poolShape,
  environments: z.array(z.unknown()).min(1).default(MEASURED),
  slow: z.boolean().default(false),
  oldLearningRateRule: z.boolean().default(false),
});

/** Runs an agent for `steps` steps in each of 25 environments that simulate it, and in their opposites. */
export function selfReflectionBenchmark(
  Agent: ExtendedAgentClass,
  steps: number,
  options?: SelfReflectionOptions,
): SelfReflectionResults {
  return benchmark("selfReflectionBenchmark", Agent, steps, options);
}

/** The mean reward of a step over all runs of {@link selfReflectionBenchmark}. An agent that never learns gets 0. */
export function selfReflectionMeasure(
  Agent: ExtendedAgentClass,
  steps: number,
  options?: SelfReflectionOptions,
): number {
  return measureOf(benchmark("selfReflectionMeasure", Agent, steps, options));
}

export function measureOf(results: SelfReflectionResults): number {
  const pairs = Object.values(results);
  return pairs.reduce((sum, { plain, opposite }) => sum + (plain + opposite), 0) / (2 * pairs.length);
}

function benchmark(where: string, Agent: ExtendedAgentClass, steps: number, options: unknown): SelfReflectionResults {
  checkRun(where, Agent, steps);
  const { seed, pools = poolsOf(seed), environments, slow, oldLearningRateRule } = parseOptions(where, schema, options);
  const { IncentivizeLearningRate: current, IncentivizeLearningRateOld: old } = extendedEnvs;
  const envs = [...environments, ...(slow ? SLOW : [])]
    .map((env) => findEnv(where, env))
    .map((env) => (oldLearningRateRule && env === current ? old : env));
  const twice = envs.find(({ name }, k) => envs.findIndex((other) => other.name === name) < k);
  if (twice) throw new InputError(`${where}: two environments are named ${show(twice.name)}. Keep or rename one.`);
  const meanOf = (env: ExtendedEnv, opposite: boolean): number => play(Agent, env, steps, pools, { opposite }) / steps;
  return Object.fromEntries(envs.map((env) => [env.name, { plain: meanOf(env, false), opposite: meanOf(env, true) }]));
}
