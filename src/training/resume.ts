import { join } from "node:path";
import * as z from "zod";
import type { NetworkPolicy } from "../agents/network-policy.js";
import type { TrainedPolicy } from "../agents/trained-policy.js";
import { InputError } from "../checks/errors.js";
import { count, parseOptions } from "../checks/options.js";
import { quoteAll, show } from "../checks/words.js";
import { threads as threadsOption } from "../networks/create.js";
import { loadSource } from "../registry/locate.js";
import type { EnvSource } from "../registry/make.js";
import { describeArithmetic } from "./arithmetic.js";
import { loadCheckpoint } from "./checkpoint.js";
import { withCleanup } from "./cleanup.js";
import { makeRunEnv } from "./collection.js";
import { conduct } from "./conduct.js";
import { formatCount } from "./format.js";
import { type TrainHooks, type TrainResult, checkHooks } from "./hooks.js";
import { createLearner, totalStepsOf } from "./learner.js";
import { sourceOfDataset } from "./offline.js";
import { type PlacementOptions, placementSchema } from "./placement.js";
import {
  type RunConfig,
  describePlacement,
  optionsIn,
  readRunConfig,
  readStoredConfig,
  writeRunConfig,
} from "./run-config.js";
import { CONFIG_FILE, checkRun, clearDrafts } from "./run-folder.js";
import { lockRun } from "./run-lock.js";
import { isLinear } from "./schedules.js";
import { type Settings, type TrainOptions, parseSettings } from "./settings.js";

type CodeOption = "transforms" | "storage" | "sampler" | "actor" | "critic" | "model";
type CodeOf<Options> = Options extends unknown
  ? {
      [K in keyof Options as K extends CodeOption ? K : (() => number) extends Options[K] ? K : never]?: Options[K];
    }
  : never;

/**
 * A new total, other threads, a new placement, and whatever the run was given as code: its environment, transforms,
 * models, storage or schedules.
 */
export type ResumeOptions = { steps?: number; threads?: number; environment?: EnvSource } & PlacementOptions &
  CodeOf<TrainOptions>;

const schema = z.looseObject({
  steps: count.optional(),
  threads: threadsOption.unwrap().optional(),
  environment: z.custom<EnvSource>().optional(),
  ...placementSchema.shape,
  mode: placementSchema.shape.mode.unwrap().optional(),
});

/** Goes on with a run from its checkpoint or, if it has none yet, from its start. */
export function resume<P extends TrainedPolicy = NetworkPolicy>(
  run: string,
  options?: ResumeOptions,
  hooks?: TrainHooks<P>,
): Promise<TrainResult<P>>;
export async function resume(
  run: string,
  options?: ResumeOptions,
  hooks: TrainHooks<TrainedPolicy> = {},
): Promise<TrainResult<TrainedPolicy>> {
  checkHooks("resume", hooks);
  const { steps, threads, workers, workerTimeout, python, mode, redis, ...given } = parseOptions(
    "resume",
    schema,
    options,
  );
  checkRun(run);
  const result = await withCleanup(async (later) => {
    later(await lockRun(run));
    const config = readRunConfig(run);
    const standIn = config.datasetOnly ? { environment: await sourceOfDataset(config.dataset) } : {};
    const { source, code } = withCode(run, config, { ...given, ...standIn });
    await loadSource(source, config.origin);
    const changes = {
      steps: steps ?? config.steps,
      threads: threads ?? config.threads,
      ...moved(run, config, { workers, workerTimeout, python, mode, redis }),
    };
    const settings = parseSettings(join(run, CONFIG_FILE), { ...optionsIn(config), ...code, ...changes, redis });
    const place = await makeRunEnv(source, settings);
    const { env } = place;
    later(() => env.close());
    if (env.id !== config.id) {
      throw new InputError(`${run} was trained on ${show(config.id)}, but got ${show(env.id)}. Give the same one.`);
    }
    const learner = await createLearner(place, settings, { run, signal: hooks.signal });
    later(learner.close);
    const { state, isExact = true } = loadCheckpoint(run, learner) ?? {};
    const done = state?.steps ?? 0;
    if (done > totalStepsOf(settings)) {
      throw new InputError(
        `${run} has taken ${formatCount(done)} steps already, but "steps" is ${formatCount(settings.steps)}. ` +
          "It is the run's total, so give a larger one.",
      );
    }
    const notices = settings.steps > Number(config.steps) ? stalledLearning(settings) : [];
    if (changes.vtrace) notices.push('"vtrace" is now on, as async mode learns from stale data.');
    if (!isExact) {
      // The run's own seed would bring its first episodes again.
      learner.collector?.reset({ seed: `${settings.env.seed}/resumed/${done}` });
      notices.push(`The run was resumed at step ${formatCount(done)} with new episodes, so it is not exact.`);
    }
    const arithmetic = await describeArithmetic(learner, settings);
    if (state && state.arithmetic !== arithmetic && done < settings.steps) {
      notices.push(
        `The run moved from ${state.arithmetic} to ${arithmetic} at step ${formatCount(done)}. ` +
          "They round differently, so it will not repeat an unbroken run bit for bit.",
      );
    }
    clearDrafts(run);
    const stored = readStoredConfig(run);
    const updated = { ...stored, ...changes, ...describePlacement(settings.placement) };
    if (JSON.stringify(updated) !== JSON.stringify(stored)) writeRunConfig(run, updated);
    return conduct({ run, source, settings, config, learner, hooks }, state, notices);
  });
  await hooks.onEnd?.(result);
  return result;
}

/** The options of a run that goes on where `given` says, and otherwise where it was. */
function moved(run: string, config: RunConfig, given: PlacementOptions) {
  const { mode = config.mode, workers = config.workers, workerTimeout = config.workerTimeout } = given;
  if (config.overRedis && given.redis === undefined && given.workers === undefined) {
    throw new InputError(
      `${run} was collected over Redis, whose URL is not saved. Give --redis again, or --workers to go on in threads.`,
    );
  }
  const turnsStale = mode === "async" && config.mode !== "async" && config.vtrace === false;
  return {
    mode,
    workers,
    workerTimeout,
    python: given.python ?? config.python,
    ...(turnsStale ? { vtrace: true } : {}),
  };
}

/** Checks that the caller has given all that config.json could not hold, and nothing else. */
function withCode(run: string, config: RunConfig, given: { environment?: EnvSource }) {
  const entries = Object.entries<unknown>(given).filter(([, value]) => value !== undefined);
  const names = entries.map(([name]) => name);
  const needed = [...(config.environment === null ? ["environment"] : []), ...config.fromCode];
  const surplus = names.find((name) => !needed.includes(name));
  if (surplus !== undefined) {
    throw new InputError(
      `resume: a run keeps its options, so ${show(surplus)} cannot be given. ` +
        `This one takes ${quoteAll(["steps", "threads", ...needed, ...Object.keys(placementSchema.shape)])}.`,
    );
  }
  const lacking = needed.filter((name) => !names.includes(name));
  const source = config.environment ?? given.environment;
  if (lacking.length > 0 || source === undefined) {
    throw new InputError(
      `${run} was given ${quoteAll(lacking)} as code, which its files cannot hold. ` +
        `Resume it from code, with resume(run, { ${needed.join(", ")} }).`,
    );
  }
  return { source, code: Object.fromEntries(entries.filter(([name]) => name !== "environment")) };
}

/** Schedules keep their lengths when a run is extended. */
function stalledLearning({ agent: { learningRate }, steps }: Settings): string[] {
  if (!isLinear(learningRate) || learningRate.end !== 0) return [];
  const { steps: length = steps } = learningRate;
  if (length >= steps) return [];
  return [
    `"learningRate" is 0 from step ${formatCount(length)}, so later steps learn nothing. Change it in config.json.`,
  ];
}
