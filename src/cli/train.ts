import { join } from "node:path";
import { InputError } from "../checks/errors.js";
import { isOffline } from "../training/algorithms.js";
import { formatCount, formatDuration, formatReturn } from "../training/format.js";
import type { TrainHooks, TrainResult } from "../training/hooks.js";
import type { PlacementOptions } from "../training/placement.js";
import { resume } from "../training/resume.js";
import { readStoredConfig } from "../training/run-config.js";
import { REPORT_FILE } from "../training/run-folder.js";
import { train } from "../training/train.js";
import { describeEvaluation } from "./eval.js";
import { type StopSignal, catchSignals, exitCodeOf } from "./interrupt.js";
import { type Options, mergeOptions, parseSetting, parseTransforms, readConfigFile } from "./options.js";
import { commandLine, reserveStdout } from "./output.js";
import { ProgressView } from "./progress.js";
import { type WorkerFlags, parseWhole, parseWorkerFlags } from "./values.js";

export interface TrainFlags extends WorkerFlags {
  algo?: string;
  dataset?: string;
  seed?: string;
  steps?: string;
  numEnvs?: string;
  threads?: string;
  transform?: string[];
  config?: string;
  set?: string[];
  out?: string;
  resume?: string;
  mode?: PlacementOptions["mode"];
  redis?: string;
  json?: boolean;
}

const RESUME_FLAGS = ["resume", "steps", "threads", "workers", "workerTimeout", "mode", "redis", "json"];

/** `lockstep train`. */
export async function trainCommand(env: string | undefined, flags: TrainFlags): Promise<void> {
  const printJson = flags.json ? reserveStdout() : undefined;
  const view = new ProgressView();
  const stopper = new AbortController();
  const result = await launch(env, flags, hooksFor(view, stopper)).finally(() => {
    view.close();
  });
  const { run, steps, seconds, stepsPerSecond, kernels, meanReturn } = result;
  const signal = result.endedBy === "signal" ? (stopper.signal.reason as StopSignal) : undefined;
  console.log((signal ? stoppedLines(result, signal) : closingLines(result)).join("\n"));
  printJson?.({ run, steps, seconds, stepsPerSecond, kernels, meanReturn });
  if (signal) process.exitCode = exitCodeOf(signal);
}

async function launch(env: string | undefined, flags: TrainFlags, hooks: TrainHooks): Promise<TrainResult> {
  if (flags.resume === undefined) {
    const options = optionsOf(flags);
    if (env !== undefined || "dataset" in options) return train(env, options, hooks);
    throw new InputError("Name an environment, as in `lockstep train CartPole-v1`, or a run with --resume <dir>.");
  }
  const flag = Object.keys(flags).find((name) => !RESUME_FLAGS.includes(name));
  if (flag !== undefined || env !== undefined) {
    const given = flag === undefined ? "an environment" : `--${flag.replace(/[A-Z]/g, "-$&").toLowerCase()}`;
    throw new InputError(
      `A run keeps its options, so --resume does not take ${given}. ` +
        "It takes --steps, --threads, --workers, --worker-timeout, --mode, --redis and --json.",
    );
  }
  return resume(flags.resume, { steps: parseWhole("--steps", flags.steps, 1), ...placementOf(flags) }, hooks);
}

function placementOf(flags: TrainFlags): PlacementOptions & { threads?: number } {
  const threads = parseWhole("--threads", flags.threads, 1);
  return { ...parseWorkerFlags(flags), threads, mode: flags.mode, redis: flags.redis };
}

function optionsOf(flags: TrainFlags): Options {
  const { algo, dataset, seed, steps, numEnvs, transform, config, set = [], out } = flags;
  return mergeOptions([
    config === undefined ? {} : readConfigFile(config),
    ...set.map(parseSetting),
    transform ? parseTransforms(transform) : {},
    {
      algo,
      dataset,
      seed: parseWhole("--seed", seed),
      steps: parseWhole("--steps", steps, 1),
      numEnvs: parseWhole("--num-envs", numEnvs, 1),
      out,
      ...placementOf(flags),
    },
  ]);
}

/** Signals are caught only while there is something to lose. */
function hooksFor(view: ProgressView, stopper: AbortController): TrainHooks {
  let release: (() => void) | undefined;
  return {
    signal: stopper.signal,
    onStart({ run, id, algo, numEnvs, steps, totalSteps }) {
      release = catchSignals(["SIGINT", "SIGTERM"], (signal) => stopper.abort(signal));
      const copies = `, ${formatCount(numEnvs)} ${numEnvs === 1 ? "copy" : "copies"}`;
      const size = `${formatCount(totalSteps)} ${isOffline(algo) ? "gradient steps" : `steps${copies}`}`;
      const from = steps > 0 ? `, from step ${formatCount(steps)}` : "";
      view.say(`Training ${algo.toUpperCase()} on ${id} (${size}${describeWorkers(run)}) in ${run}${from}`);
    },
    onBatch: (progress) => view.show(progress),
    onEvaluation({ steps, evaluation, isBest }) {
      const mark = isBest ? ", the best so far" : "";
      view.say(`Evaluation at step ${formatCount(steps)}: ${formatReturn(evaluation.meanReturn)}${mark}`);
    },
    onNotice: (notice) => view.say(`notice: ${notice}`),
    onCheckpoint({ isLast }) {
      if (!isLast) return;
      release?.();
      view.close();
      if (!stopper.signal.aborted) view.say("Saved the policy. Evaluating it...");
    },
  };
}

function describeWorkers(run: string): string {
  const { workers, mode, overRedis } = readStoredConfig(run);
  if (!workers) return "";
  const what = `${overRedis ? "shard" : "worker"}${workers === 1 ? "" : "s"}${overRedis ? " over Redis" : ""}`;
  return `, ${workers} ${what}${mode === "async" ? ", async" : ""}`;
}

const EARLY_ENDS: Partial<Record<TrainResult["endedBy"], string>> = {
  targetReturn: ', when an evaluation reached "targetReturn"',
  patience: ', when evaluations had not improved for as long as "patience" allows',
};

function closingLines(result: TrainResult): string[] {
  const { run, endedBy, evaluation, best } = result;
  const bestScore = best?.evaluation && formatReturn(best.evaluation.meanReturn);
  return [
    `Trained for ${workOf(result)}${EARLY_ENDS[endedBy] ?? ""}.`,
    evaluation ? describeEvaluation(evaluation) : `No evaluation: ${whyUnevaluated(run)}.`,
    ...(bestScore
      ? [`The best policy, from step ${formatCount(best.steps)}, has ${bestScore} on the same starts.`]
      : []),
    ...placesOf(run),
    ...(evaluation ? [`Next:    ${commandLine("eval", run)}`] : []),
  ];
}

function whyUnevaluated(run: string): string {
  return readStoredConfig(run).datasetOnly ? "there is no environment" : "an episode did not end";
}

function stoppedLines(result: TrainResult, signal: StopSignal): string[] {
  return [
    `Stopped by ${signal === "SIGINT" ? "Ctrl-C" : signal} after ${workOf(result)}. The run is saved.`,
    ...placesOf(result.run),
    `Resume:  ${commandLine("train --resume", result.run)}${readStoredConfig(result.run).overRedis ? " --redis <url>" : ""}`,
  ];
}

function workOf({ steps, seconds, stepsPerSecond }: TrainResult): string {
  return `${formatCount(steps)} steps in ${formatDuration(seconds)} (${formatCount(stepsPerSecond || 0)} steps/s)`;
}

function placesOf(run: string): string[] {
  return [`Run:     ${run}`, `Report:  ${join(run, REPORT_FILE)}`];
}
