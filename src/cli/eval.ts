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
  if (printJson)
    printJson({ meanReturn: evaluation.meanReturn, episodes: evaluation.episodes, ...recordOf(evaluation) });
  else console.log(describeEvaluation(evaluation));
}

/** An evaluation in one sentence. */
export function describeEvaluation(evaluation: Evaluation): string {
  const { meanReturn, stdReturn, meanLength, episodes } = evaluation;
  const played = `${formatCount(episodes)} greedy ${episodes === 1 ? "episode" : "episodes"}`;
  const details = `standard deviation ${formatReturn(stdReturn)}, mean length ${formatReturn(meanLength)}`;
  const record = recordOf(evaluation);
  const games =
    record && ` Against random players it won ${record.wins}, drew ${record.draws} and lost ${record.losses}.`;
  return `Mean return ${formatReturn(meanReturn)} over ${played} (${details}).${games ?? ""}`;
}

/** How often the policy's return was above, at and below 0, if it had an opponent. */
function recordOf({ returns, hadOpponent }: Evaluation): Record<"wins" | "draws" | "losses", number> | undefined {
  const count = (sign: number): number => returns.filter((value) => Math.sign(value) === sign).length;
  return hadOpponent ? { wins: count(1), draws: count(0), losses: count(-1) } : undefined;
}
