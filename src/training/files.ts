import { appendFileSync, closeSync, fsyncSync, openSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { threadId } from "node:worker_threads";
import { InputError, LockstepError, messageOf } from "../checks/errors.js";
import { checkNesting, parseData } from "../files/parse-data.js";
import { readText, reasonOf } from "../files/read.js";

/** The lenient parser is slow. */
const LONGEST_EDITED_JSON = 1e6;

/** Runs `write`, and names the file if it fails. */
export function writing(file: string, write: () => void): void {
  try {
    write();
  } catch (error) {
    throw new LockstepError(`Cannot write ${file}: ${reasonOf(error)}.`, { cause: error });
  }
}

export function appendTo(file: string, data: string | Uint8Array): void {
  writing(file, () => appendFileSync(file, data));
}

/** Waits until what was written to a file is on the disk. */
export function flush(file: string): void {
  writing(file, () => sync(file, "a"));
}

/** Waits until a folder's names are on the disk, where the system can. */
export function flushFolder(folder: string): void {
  try {
    sync(folder, "r");
  } catch {
    // Windows and some network file systems sync no folders.
  }
}

function sync(path: string, flags: string): void {
  const descriptor = openSync(path, flags);
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** What a write that was killed leaves behind. */
export const DRAFT_NAME = /\.\d+-\d+\.tmp$/;

/** Where a file or folder is written before it gets its name. */
export function draftOf(path: string): string {
  return `${path}.${process.pid}-${threadId}.tmp`;
}

/** Writes all of a file or none of it: what was there stays until the new one is whole. */
export function writeWhole(file: string, data: string | Uint8Array): void {
  replaceFile(file, (descriptor) => writeFileSync(descriptor, data));
}

/** As {@link writeWhole}, for a file that `write` fills piece by piece. */
export function replaceFile(file: string, write: (descriptor: number) => void): void {
  const draft = draftOf(file);
  writing(file, () => {
    const descriptor = openSync(draft, "w");
    try {
      try {
        write(descriptor);
        // Otherwise a power cut could leave the new name on data that never reached the disk.
        fsyncSync(descriptor);
      } finally {
        closeSync(descriptor);
      }
      renameSync(draft, file);
    } finally {
      rmSync(draft, { force: true });
    }
  });
}

/** Reads a JSON file of a run. One that was edited may have comments and trailing commas, as a config file may. */
export function readJson(file: string, megabytes: number): unknown {
  const text = readText(file, megabytes);
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (error) {
    if (text.length <= LONGEST_EDITED_JSON && text.trim() !== "") return parseData(file, text);
    throw new InputError(`${file} is not valid JSON: ${messageOf(error)}. Copy the run again.`, { cause: error });
  }
  return checkNesting(file, json);
}

/** Refuses a file of a newer format. */
export function checkVersion(file: string, version: number, newest: number): void {
  if (version <= newest) return;
  throw new InputError(
    `${file} has format version ${version}, but this Lockstep reads up to ${newest}. Update lockstep-rl.`,
  );
}
