import type { Evaluation } from "../collectors/evaluate.js";
import { evaluateRun } from "../training/evaluation.js";
import { formatCount, formatReturn } from "../training/format.js";
import { reserveStdout } from "./output.js";
import { type WorkerFlags, parseWhole, parseWorkerFlags } from "./values.js";

export interface EvalFlags extends WorkerFlags {
  episodes?: string;
  seed?: string;
  best?: boolean;
  json?: boolean;
}

/** `lockstep eval`. */
export async function evalCommand(run: string, flags: EvalFlags): Promise<void> {
  const printJson = flags.json ? reserveStdout() : undefined;
  const evaluation = await evaluateRun(run, {
    episodes: parseWhole("--episodes", flags.episodes, 1),
    seed: parseWhole("--seed", flags.seed),
    best: flags.best,
    ...parseWorkerFlags(flags),
  });
  if (printJson) printJson({ meanReturn: evaluation.meanReturn, episodes: evaluation.episodes });
  else console.log(describeEvaluation(evaluation));
}

/** An evaluation in one sentence. */
export function describeEvaluation({ meanReturn, stdReturn, meanLength, episodes }: Evaluation): string {
  const played = `${formatCount(episodes)} greedy ${episodes === 1 ? "episode" : "episodes"}`;
  const details = `standard deviation ${formatReturn(stdReturn)}, mean length ${formatReturn(meanLength)}`;
  return `Mean return ${formatReturn(meanReturn)} over ${played} (${details}).`;
}
