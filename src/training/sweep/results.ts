import { join } from "node:path";
import { formatReturn } from "../format.js";
import { readTable } from "../logs/table.js";
import { type Point, seriesOf } from "../report/series.js";
import { METRICS_FILE } from "../run-folder.js";
import { type Manifest, finalOutcome, runFolder } from "./folder.js";
import { type Estimate, estimate } from "./interval.js";
import { differences, flatten, oneLine } from "./values.js";

/** One seed of one setting. */
export interface SweepRun {
  setting: string;
  seed: number;
  /** The run's folder, which an unfinished run may not have yet. */
  run: string;
  status: "finished" | "failed" | "unfinished";
  /** Of the final evaluation, or NaN if there is none. */
  meanReturn: number;
  /** Why it failed. */
  error?: string;
}

/** One row of the table: the final return over the seeds that have one. */
export interface SettingResult extends Estimate {
  name: string;
  /** The environment's id. */
  id: string;
  /** The options in which the settings differ, as text. */
  varied: Record<string, string>;
  runs: SweepRun[];
}

/** Where a run stands, going by its folder and by the `error` of its last attempt. */
export function readRun(setting: string, seed: number, run: string, error?: string): SweepRun {
  const base = { setting, seed, run, meanReturn: NaN };
  if (error !== undefined) return { ...base, status: "failed", error };
  const outcome = finalOutcome(run);
  return { ...base, status: outcome ? "finished" : "unfinished", meanReturn: outcome?.evaluation?.meanReturn ?? NaN };
}

/** @param errors - By the run's folder. */
export function readResults(sweep: string, manifest: Manifest, errors: ReadonlyMap<string, string>): SettingResult[] {
  const varied = differences(manifest.settings.map(({ options }) => flatten(options)));
  return manifest.settings.map((setting) => {
    const { name, resolved } = setting;
    const runs = manifest.seeds.map((seed) => {
      const run = runFolder(sweep, setting, seed);
      return readRun(name, seed, run, errors.get(run));
    });
    return {
      name,
      id: resolved.id,
      varied: Object.fromEntries(varied.map((option) => [option, option in resolved ? resolved[option] : ""])),
      ...estimate(runs.map(({ meanReturn }) => meanReturn).filter(Number.isFinite)),
      runs,
    };
  });
}

/** The training return against steps of each finished run that has one. */
export function readCurves({ runs }: SettingResult): Point[][] {
  return runs
    .filter(({ status }) => status === "finished")
    .map(({ run }) => seriesOf(readTable(join(run, METRICS_FILE)), "meanReturn", "episodes"))
    .filter((points) => points.length > 0);
}

const countOf = ({ runs }: SettingResult, status: SweepRun["status"]): number =>
  runs.filter((run) => run.status === status).length;

/** Why a row has fewer seeds than the sweep, or no interval. */
function noteOf(result: SettingResult): string {
  const missing = {
    failed: countOf(result, "failed"),
    unfinished: countOf(result, "unfinished"),
    "with no score": countOf(result, "finished") - result.count,
  };
  const notes = Object.entries(missing).flatMap(([word, count]) => (count > 0 ? [`${count} ${word}`] : []));
  return [...notes, ...(result.count === 1 ? ["one seed gives no interval"] : [])].join(", ");
}

/** The table as people read it, with its header first. */
export function tableOf(results: readonly SettingResult[]): string[][] {
  const rows = results.map((result) => {
    const { name, count, mean, low, high, runs } = result;
    const interval = count > 1 ? `${formatReturn(low)} to ${formatReturn(high)}` : "-";
    return [oneLine(name), `${count}/${runs.length}`, formatReturn(mean), interval, noteOf(result)];
  });
  return [["Setting", "Seeds", "Final return", "95% interval", ""], ...rows];
}

const NUMBER = /^-?\d+(?:\.\d+)?(?:e[-+]?\d+)?$/;

/** The table for a spreadsheet. The byte-order mark tells one that it is UTF-8. */
export function csvOf(results: readonly SettingResult[]): string {
  const figures = ["seeds", "failed", "unfinished", "meanReturn", "stdReturn", "low95", "high95"];
  const rows = results.map((result) => {
    const { name, id, varied, count, mean, std, low, high } = result;
    const numbers = [count, countOf(result, "failed"), countOf(result, "unfinished"), mean, std, low, high];
    return [
      textCell(name),
      textCell(id),
      ...Object.values(varied).map((value) => (NUMBER.test(value) ? value : textCell(value))),
      ...numbers.map((value) => (Number.isFinite(value) ? value : "")),
    ];
  });
  const head = ["setting", "environment", ...Object.keys(results[0].varied), ...figures].map(textCell);
  return `\uFEFF${[head, ...rows].map((cells) => `${cells.join(",")}\n`).join("")}`;
}

/** A spreadsheet takes a cell that opens with =, +, - or @ for a formula, even in quotes, unless it has an apostrophe. */
function textCell(given: string): string {
  const text = oneLine(given).replace(/^\s*[=+\-@＝＋－＠]/, "'$&");
  return /^[\w.-]*$/.test(text) ? text : `"${text.replaceAll('"', '""')}"`;
}
