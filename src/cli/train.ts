import { join } from "node:path";
import { formatCount, formatDuration } from "../training/format.js";
import { REPORT_FILE } from "../training/run-folder.js";
import { type TrainHooks, type TrainResult, train } from "../training/train.js";
import { describeEvaluation } from "./eval.js";
import { INTERRUPTED, catchInterrupt } from "./interrupt.js";
import { type Options, mergeOptions, parseSetting, parseTransforms, readConfigFile } from "./options.js";
import { commandLine, reserveStdout } from "./output.js";
import { ProgressView } from "./progress.js";
import { parseWhole } from "./values.js";

export interface TrainFlags {
  algo?: string;
  seed?: string;
  steps?: string;
  numEnvs?: string;
  transform?: string[];
  config?: string;
  set?: string[];
  out?: string;
  json?: boolean;
}

/** `lockstep train`. */
export async function trainCommand(env: string, flags: TrainFlags): Promise<void> {
  const printJson = flags.json ? reserveStdout() : undefined;
  const view = new ProgressView();
  const result = await train(env, optionsOf(flags), hooksFor(view)).finally(() => {
    view.close();
  });
  const { run, steps, seconds, stepsPerSecond, kernels, meanReturn } = result;
  console.log(closingLines(result).join("\n"));
  printJson?.({ run, steps, seconds, stepsPerSecond, kernels, meanReturn });
  if (result.stopped) process.exitCode = INTERRUPTED;
}

function optionsOf({ algo, seed, steps, numEnvs, transform, config, set = [], out }: TrainFlags): Options {
  return mergeOptions([
    config === undefined ? {} : readConfigFile(config),
    ...set.map(parseSetting),
    transform ? parseTransforms(transform) : {},
    {
      algo,
      seed: parseWhole("--seed", seed),
      steps: parseWhole("--steps", steps, 1),
      numEnvs: parseWhole("--num-envs", numEnvs, 1),
      out,
    },
  ]);
}

/** Ctrl-C is caught only while there is something to lose. */
function hooksFor(view: ProgressView): TrainHooks {
  const stopper = new AbortController();
  let release: (() => void) | undefined;
  return {
    signal: stopper.signal,
    onStart({ run, id, algo, numEnvs, totalSteps }) {
      release = catchInterrupt(() => {
        stopper.abort();
      });
      const size = `${formatCount(totalSteps)} steps, ${formatCount(numEnvs)} ${numEnvs === 1 ? "copy" : "copies"}`;
      console.error(`Training ${algo.toUpperCase()} on ${id} (${size}) in ${run}`);
    },
    onBatch: (progress) => {
      view.show(progress);
    },
    onSave() {
      release?.();
      view.close();
      if (!stopper.signal.aborted) console.error("Saved the policy. Evaluating it...");
    },
  };
}

function closingLines({ run, steps, seconds, stepsPerSecond, stopped, evaluation, notice }: TrainResult): string[] {
  const work = `${formatCount(steps)} steps in ${formatDuration(seconds)} (${formatCount(stepsPerSecond)} steps/s)`;
  return [
    stopped ? `Stopped by Ctrl-C after ${work}. The policy and the report are saved.` : `Trained for ${work}.`,
    ...(stopped ? [] : [evaluation ? describeEvaluation(evaluation) : `No evaluation. ${notice ?? ""}`]),
    `Run:     ${run}`,
    `Report:  ${join(run, REPORT_FILE)}`,
    ...(evaluation || stopped ? [`Next:    ${commandLine("eval", run)}`] : []),
  ];
}
