import { mkdirSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../checks/errors.js";
import { reasonOf } from "./files.js";

export const CONFIG_FILE = "config.json";
export const METRICS_FILE = "metrics.csv";
export const REPORT_FILE = "report.html";

const RUNS_FOLDER = "runs";
const LONGEST_LABEL = 60;

/** Refuses a place for a run that already holds something. */
export function checkVacant(out: string): void {
  const obstacle = attempt(out, () => {
    const stats = statSync(out, { throwIfNoEntry: false });
    if (!stats) return undefined;
    if (!stats.isDirectory()) return "is a file";
    return readdirSync(out).length > 0 ? "is not empty" : undefined;
  });
  if (obstacle) throw new InputError(`${out} ${obstacle}, and a run overwrites nothing. Name a new or empty folder.`);
}

/** Makes the folder `out` or, without one, a new folder named after `label` and the time. Returns its path. */
export function createRunFolder(out: string | undefined, label: string): string {
  if (out !== undefined) {
    checkVacant(out);
    attempt(out, () => mkdirSync(out, { recursive: true }));
    return out;
  }
  const safe = label.replace(/[^\p{L}\p{N}_]+/gu, "-").replace(/^-/, "");
  const stem = join(RUNS_FOLDER, `${Array.from(safe).slice(0, LONGEST_LABEL).join("")}-${localTime()}`);
  return attempt(stem, () => {
    mkdirSync(RUNS_FOLDER, { recursive: true });
    for (let number = 1; ; number++) {
      const folder = number === 1 ? stem : `${stem}-${number}`;
      if (claim(folder)) return folder;
    }
  });
}

/** Of several runs that start in the same second, one makes the folder and the others learn so. */
function claim(folder: string): boolean {
  try {
    mkdirSync(folder);
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EEXIST") return false;
    throw error;
  }
}

function attempt<T>(folder: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw new InputError(`Cannot put the run in ${folder}: ${reasonOf(error)}. Name another folder.`, { cause: error });
  }
}

/** As in 20250131-235959. */
function localTime(): string {
  const now = new Date();
  const shifted = new Date(now.getTime() - now.getTimezoneOffset() * 60_000);
  return shifted.toISOString().slice(0, 19).replace(/[-:]/g, "").replace("T", "-");
}
