import { join } from "node:path";
import { InputError } from "../checks/errors.js";
import { formatCount, formatReturn } from "../training/format.js";
import { REPORT_FILE } from "../training/run-folder.js";
import { TABLE_FILE } from "../training/sweep/folder.js";
import { tableOf } from "../training/sweep/results.js";
import {
  type SweepHooks,
  type SweepResult,
  describeConfigFile,
  resumeSweep,
  startSweep,
} from "../training/sweep/sweep.js";
import { oneLine } from "../training/sweep/values.js";
import { type StopSignal, catchSignals, exitCodeOf } from "./interrupt.js";
import { commandLine, reserveStdout } from "./output.js";
import { readSweepFile } from "./sweep-config.js";
import { type WorkerFlags, parseWhole, parseWorkerFlags } from "./values.js";

export interface SweepFlags extends WorkerFlags {
  redis?: string;
  out?: string;
  resume?: string;
  json?: boolean;
}

/** `lockstep sweep`. */
export async function sweepCommand(file: string | undefined, flags: SweepFlags): Promise<void> {
  const printJson = flags.json ? reserveStdout() : undefined;
  const stopper = new AbortController();
  const result = await launch(file, flags, hooksFor(stopper));
  const { sweep, settings, failed, unfinished } = result;
  const left = [
    ...(failed > 0 ? [`${formatCount(failed)} failed`] : []),
    ...(unfinished > 0 ? [`${formatCount(unfinished)} unfinished`] : []),
  ];
  const again = flags.redis === undefined ? "" : " --redis <url>";
  const lines = [
    ...align(tableOf(settings)),
    "",
    `Table:   ${join(sweep, TABLE_FILE)}`,
    `Report:  ${join(sweep, REPORT_FILE)}`,
    ...(left.length > 0
      ? [`Runs:    ${left.join(", ")}`, `Resume:  ${commandLine("sweep --resume", sweep)}${again}`]
      : []),
  ];
  console.log(lines.join("\n"));
  printJson?.(result);
  if (stopper.signal.aborted) process.exitCode = exitCodeOf(stopper.signal.reason as StopSignal);
  else if (left.length > 0) process.exitCode = 1;
}

function launch(file: string | undefined, flags: SweepFlags, hooks: SweepHooks): Promise<SweepResult> {
  const { resume, out, redis } = flags;
  const workers = parseWhole("--workers", flags.workers, 1);
  const options = { ...parseWorkerFlags(flags), workers, redis };
  if (resume === undefined) {
    if (file !== undefined)
      return startSweep(readSweepFile(file), { ...options, out }, hooks, describeConfigFile(file));
    throw new InputError("Name a config file, as in `lockstep sweep sweep.yaml`, or a sweep with --resume <dir>.");
  }
  if (file === undefined && out === undefined) return resumeSweep(resume, options, hooks);
  throw new InputError(
    "A sweep keeps its config and its folder, so --resume takes neither. " +
      "To add seeds or settings to it, write `lockstep sweep <config> --out <dir>`.",
  );
}

/** Signals are caught only once there is something to lose. */
function hooksFor(stopper: AbortController): SweepHooks {
  const say = (line: string): void => console.error(oneLine(line));
  return {
    signal: stopper.signal,
    onStart({ sweep, total, done }) {
      catchSignals(["SIGINT", "SIGTERM"], (signal) => {
        say("Stopping. A second Ctrl-C quits at once.");
        stopper.abort(signal);
      });
      const kept = done > 0 ? `, of which ${formatCount(done)} finished earlier` : "";
      say(`Sweeping in ${sweep}: ${formatCount(total)} ${total === 1 ? "run" : "runs"}${kept}`);
    },
    onRun({ setting, seed, meanReturn, error, done, total }) {
      const news = error === undefined ? `return ${formatReturn(meanReturn)}` : `failed: ${error}`;
      say(`${String(done).padStart(String(total).length)}/${total}  ${setting}, seed ${seed}: ${news}`);
    },
    onNotice: (notice) => say(`notice: ${notice}`),
  };
}

/** Names and notes go to the left, and figures to the right. */
function align(rows: readonly (readonly string[])[]): string[] {
  const widths = rows[0].map((_, k) => Math.max(...rows.map((row) => row[k].length)));
  const isText = (k: number): boolean => k === 0 || k === widths.length - 1;
  return rows.map((row) =>
    row
      .map((cell, k) => (isText(k) ? cell.padEnd(widths[k]) : cell.padStart(widths[k])))
      .join("  ")
      .trimEnd(),
  );
}
