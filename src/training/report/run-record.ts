import { join } from "node:path";
import { readTable } from "../logs/table.js";
import { type Outcome, readOutcome } from "../outcome.js";
import { type RunConfig, readStoredConfig } from "../run-config.js";
import { EVALUATIONS_FILE, METRICS_FILE } from "../run-folder.js";
import { isLocked } from "../run-lock.js";
import { type Point, seriesOf, speedOf } from "./series.js";

/** What a report shows of one run. */
export interface RunRecord {
  readonly name: string;
  readonly config: RunConfig;
  readonly steps: number;
  readonly seconds: number;
  readonly returns: readonly Point[];
  readonly evaluations: readonly Point[];
  readonly speed: readonly Point[];
  /** The agent's own columns. */
  readonly metrics: ReadonlyMap<string, readonly Point[]>;
  readonly outcome?: Outcome;
  readonly status: Outcome["endedBy"] | "running" | "killed";
}

const COMMON_COLUMNS = ["steps", "seconds", "episodes", "meanReturn", "meanLength"];

/** Reads a run's folder, whatever state it is in. It runs none of the run's code. */
export function readRunRecord(run: string, name: string): RunRecord {
  const config = readStoredConfig(run);
  const outcome = readOutcome(run);
  const log = readTable(join(run, METRICS_FILE));
  const last = log.rows.at(-1);
  const own = log.columns.filter((column) => !COMMON_COLUMNS.includes(column));
  return {
    name,
    config,
    steps: last?.[0] ?? 0,
    seconds: last?.[log.columns.indexOf("seconds")] || 0,
    returns: seriesOf(log, "meanReturn", "episodes"),
    evaluations: seriesOf(readTable(join(run, EVALUATIONS_FILE)), "meanReturn"),
    speed: speedOf(log),
    metrics: new Map(own.map((column) => [column, seriesOf(log, column)])),
    outcome,
    status: outcome?.endedBy ?? (isLocked(run) ? "running" : "killed"),
  };
}
