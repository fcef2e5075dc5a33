import { existsSync, mkdirSync, readdirSync, rmSync, rmdirSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import { reasonOf } from "../files/read.js";
import { DRAFT_NAME } from "./files.js";
import { LOCK_NAME } from "./run-lock.js";

export const CONFIG_FILE = "config.json";
export const METRICS_FILE = "metrics.csv";
export const EVALUATIONS_FILE = "evaluations.csv";
export const RESULT_FILE = "result.json";
export const REPORT_FILE = "report.html";
export const CHECKPOINT_FOLDER = "checkpoint";
/** Where `storage: "disk"` keeps its rows while the run lasts. */
export const STORAGE_NAME = "replay.scratch";

const RUNS_FOLDER = "runs";
const LONGEST_LABEL = 60;

/** Refuses anything but the folder of a run. */
export function checkRun(run: unknown): void {
  if (typeof run !== "string" || run === "") throw new InputError(`A run is a folder's path, but got ${show(run)}.`);
  if (existsSync(join(run, CONFIG_FILE))) return;
  const reason = existsSync(run) ? `it has no ${CONFIG_FILE}` : "there is no such folder";
  const remedy = existsSync(join(dirname(run), CONFIG_FILE))
    ? `Did you mean "${dirname(run)}"?`
    : "Name a folder that `lockstep train` wrote.";
  throw new InputError(`${run} is not a run: ${reason}. ${remedy}`);
}

/** Refuses a place for a run that already holds something. */
export function checkVacant(out: string): void {
  const obstacle = attempt(out, () => {
    const stats = statSync(out, { throwIfNoEntry: false });
    if (!stats) return undefined;
    if (!stats.isDirectory()) return "is a file";
    return readdirSync(out).every(isLeftover) ? undefined : "is not empty";
  });
  if (!obstacle) return;
  const orResume = existsSync(join(out, CONFIG_FILE)) ? ", or resume the run that is there" : "";
  throw new InputError(`${out} ${obstacle}, and a run overwrites nothing. Name a new or empty folder${orResume}.`);
}

/** Whether a run that was killed before it had written its config.json can have left this. */
function isLeftover(name: string): boolean {
  return LOCK_NAME.test(name) || name === STORAGE_NAME || name.replace(DRAFT_NAME, "*") === `${CONFIG_FILE}*`;
}

/** Removes what killed writes have left. Call it only with the run's lock. */
export function clearDrafts(run: string): void {
  for (const folder of [run, join(run, CHECKPOINT_FOLDER)].filter((folder) => existsSync(folder))) {
    for (const name of readdirSync(folder)) {
      if (DRAFT_NAME.test(name)) rmSync(join(folder, name), { recursive: true, force: true });
    }
  }
}

/**
 * Makes the folder `out` or, without one, a new folder named after `label` and the time.
 * `removeIfEmpty` takes back the folders that were made, if nothing has come of them.
 */
export function createRunFolder(out: string | undefined, label: string): { run: string; removeIfEmpty: () => void } {
  const base = out ?? RUNS_FOLDER;
  const firstMade = attempt(base, () => mkdirSync(resolve(base), { recursive: true }));
  const run = out ?? claimNew(label);
  const top = firstMade ?? (out === undefined ? resolve(run) : undefined);
  function removeIfEmpty(): void {
    try {
      for (let folder = resolve(run); top && folder.length >= top.length; folder = dirname(folder)) rmdirSync(folder);
    } catch {
      // It holds something.
    }
  }
  return { run, removeIfEmpty };
}

function claimNew(label: string): string {
  const safe = label.replace(/[^\p{L}\p{N}_]+/gu, "-").replace(/^-/, "");
  const stem = join(RUNS_FOLDER, `${Array.from(safe).slice(0, LONGEST_LABEL).join("")}-${localTime()}`);
  return attempt(stem, () => {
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
