import { readFileSync, statSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import * as z from "zod";
import { InputError } from "../../checks/errors.js";
import { parseOptions } from "../../checks/options.js";
import { writeWhole, writing } from "../files.js";
import { REPORT_FILE } from "../run-folder.js";
import { OPENING } from "./html.js";
import { comparisonPage, runPage } from "./pages.js";
import { readRunRecord } from "./run-record.js";

export interface ReportOptions {
  /** By default the run's own `report.html` or, for several runs, `comparison.html` in the working directory. */
  out?: string;
}

const MOST_RUNS = 100;
const LARGEST_REPORT_BYTES = 1e8;

const path = z.string().min(1, { error: "must be a path" });
const schema = z.strictObject({ runs: z.array(path).min(1).max(MOST_RUNS), out: path.optional() });

/** Writes the page of one run, or one that compares several, and returns its path. It replaces only a report. */
export function writeReport(runs: string | readonly string[], options?: ReportOptions): string {
  const given = parseOptions("writeReport", schema, { ...options, runs: typeof runs === "string" ? [runs] : runs });
  const folders = given.runs;
  const out = given.out ?? (folders.length === 1 ? join(folders[0], REPORT_FILE) : "comparison.html");
  const names = folders.map((run) => basename(resolve(run)));
  const areDistinct = new Set(names).size === names.length;
  const records = folders.map((run, k) => readRunRecord(run, areDistinct ? names[k] : run));
  checkReplaceable(out);
  writeWhole(out, records.length === 1 ? runPage(records[0]) : comparisonPage(records));
  return out;
}

/** Writes a run's own report. */
export function replaceReport(run: string): void {
  writeWhole(join(run, REPORT_FILE), runPage(readRunRecord(run, run)));
}

function checkReplaceable(out: string): void {
  let isFree = true as boolean;
  writing(out, () => {
    const stats = statSync(out, { throwIfNoEntry: false });
    if (!stats) return;
    const isSmallFile = stats.isFile() && stats.size < LARGEST_REPORT_BYTES;
    isFree = isSmallFile && (stats.size === 0 || readFileSync(out, "utf8").startsWith(OPENING));
  });
  if (!isFree) throw new InputError(`${out} exists and is not a report, so it stays as it is. Name another file.`);
}
