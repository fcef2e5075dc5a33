import type { TrainedPolicy } from "../agents/trained-policy.js";
import { type Evaluation, evaluate } from "../collectors/evaluate.js";
import { InputError } from "../checks/errors.js";
import type { Env } from "../envs/env.js";
import type { WorkerOptions } from "../parallel/options.js";
import type { Seed } from "../random/streams.js";
import { loadSource } from "../registry/locate.js";
import { type EnvSource, build, recipeFor } from "../registry/make.js";
import { isPython } from "../registry/sources.js";
import { isMonitor } from "../registry/transforms.js";
import { opponentFor } from "./algorithms.js";
import { localThreads } from "./placement.js";
import { loadTrained, policyFolderOf } from "./policy-files.js";
import { readRunConfig } from "./run-config.js";
import type { Settings } from "./settings.js";

const TEST_COPIES = 20;

/** The episodes that pick the best policy are not those that report a score. */
export interface Trial {
  use?: "evaluation" | "selection";
  episodes?: number;
  opponent?: "random";
}

/** Which of a run's policies to play, on which episodes, and in how many threads. */
export interface RunChoice extends WorkerOptions {
  seed?: Seed;
  best?: boolean;
}

/**
 * The environment of a run, with streams that training never met, and with no Monitor to add to training's log.
 *
 * @param options - Its `origin` is a folder for which the package of a `package:id` is installed.
 */
export async function makeTestEnv(
  source: EnvSource,
  options: Settings["env"] & WorkerOptions & { origin?: string },
  use: Trial["use"] = "evaluation",
): Promise<Env> {
  const { numEnvs, seed, maxSteps, params, transforms, renderMode, groupMap, doneOn, origin } = options;
  const { workers, workerTimeout, python } = options;
  const perCopy = !isPython(source) && Object.values(params).some((value) => typeof value === "object");
  await loadSource(source, origin);
  const recipe = await recipeFor(source, {
    // A copy in Python may be a whole program.
    numEnvs: perCopy ? numEnvs : isPython(source) ? Math.min(numEnvs, TEST_COPIES) : TEST_COPIES,
    seed: `${seed}/${use}`,
    maxSteps,
    params,
    transforms,
    renderMode,
    ...{ groupMap, doneOn, workers, workerTimeout, python },
  });
  return build({ ...recipe, transforms: recipe.transforms.filter((transform) => !isMonitor(transform)) });
}

/** Plays on a new environment each time, so that every trial meets the same starts and none leaves a trace. */
export async function runTrial(
  source: EnvSource,
  options: Settings["env"] & WorkerOptions,
  policy: TrainedPolicy,
  { use, episodes, opponent }: Trial = {},
): Promise<Evaluation> {
  const env = await makeTestEnv(source, options, use);
  try {
    return await evaluate(env, policy, { episodes, opponent });
  } finally {
    env.close();
  }
}

/** The policy of a saved run, and the environment of its final evaluation, which the caller must close. */
export async function openRun(
  run: string,
  { seed, best, workers, workerTimeout, python }: RunChoice = {},
): Promise<{ env: Env; policy: TrainedPolicy; opponent?: "random" }> {
  const config = readRunConfig(run);
  if (config.datasetOnly) {
    throw new InputError(
      `${run} was trained on a dataset alone. Play its policy from code, with loadPolicy and evaluate, or export it.`,
    );
  }
  const coded = config.fromCode.includes("transforms")
    ? "a transform"
    : config.fromCode.includes("params") && "a parameter";
  if (config.environment === null || coded) {
    throw new InputError(
      `${run} was trained from code, with ${config.environment === null ? "an environment" : String(coded)} that ` +
        "no path names. Use it from code too, with loadPolicy and evaluate, or give train the file's path.",
    );
  }
  const policy = await loadTrained(policyFolderOf(run, best));
  // The run's own workers may have been those of another machine.
  const threads = localThreads({
    workers,
    workerTimeout: workerTimeout ?? config.workerTimeout,
    python: python ?? config.python,
  });
  return {
    policy,
    opponent: opponentFor(config.algo),
    env: await makeTestEnv(config.environment, { ...config, ...threads, seed: seed ?? config.seed }),
  };
}

/** Plays the policy of a saved run. With no options, this repeats the run's own final evaluation. */
export async function evaluateRun(run: string, options: RunChoice & { episodes?: number }): Promise<Evaluation> {
  const { env, policy, opponent } = await openRun(run, options);
  try {
    return await evaluate(env, policy, { episodes: options.episodes, opponent });
  } finally {
    env.close();
  }
}
