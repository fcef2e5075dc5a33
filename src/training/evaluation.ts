import { type Evaluation, evaluate } from "../collectors/evaluate.js";
import { InputError } from "../checks/errors.js";
import type { Env } from "../envs/env.js";
import type { Seed } from "../random/streams.js";
import { type EnvSource, make } from "../registry/make.js";
import { loadPolicy } from "./policy-files.js";
import { readRunConfig } from "./run-config.js";
import type { Settings } from "./settings.js";

const TEST_COPIES = 20;

/** The environment of a run, with streams that training never met. */
export function makeTestEnv(source: EnvSource, options: Settings["env"]): Promise<Env> {
  const { numEnvs, seed, maxSteps, params, transforms } = options;
  const perCopy = Object.values(params).some((value) => typeof value === "object");
  return make(source, {
    numEnvs: perCopy ? numEnvs : TEST_COPIES,
    seed: `${seed}/evaluation`,
    maxSteps,
    params,
    transforms,
  });
}

/** Plays the policy of a saved run. With no options, this repeats the run's own final evaluation. */
export async function evaluateRun(run: string, options: { episodes?: number; seed?: Seed }): Promise<Evaluation> {
  const config = readRunConfig(run);
  if (config.environment === null || config.fromCode.includes("transforms")) {
    throw new InputError(
      `${run} was trained from code, with ${config.environment === null ? "an environment" : "a transform"} that ` +
        "no path names. Evaluate it from code too, with loadPolicy and evaluate, or give train the file's path.",
    );
  }
  const policy = await loadPolicy(run);
  const env = await makeTestEnv(config.environment, { ...config, seed: options.seed ?? config.seed });
  return evaluate(env, policy, { episodes: options.episodes });
}
