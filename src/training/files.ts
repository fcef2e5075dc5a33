import { appendFileSync, closeSync, fsyncSync, openSync, readSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { getSystemErrorMap } from "node:util";
import { threadId } from "node:worker_threads";
import { InputError, LockstepError, messageOf } from "../checks/errors.js";
import { parseData } from "./parse-data.js";

/** The lenient parser is slow. */
const LONGEST_EDITED_JSON = 1e6;

/** Why the system refused, in words: "no space left on device". */
export function reasonOf(error: unknown): string {
  const errno = error instanceof Error && "errno" in error ? Number(error.errno) : NaN;
  return getSystemErrorMap().get(errno)?.[1] ?? messageOf(error);
}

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

/** Reads a text file or a pipe of up to `megabytes`, in UTF-8 or UTF-16, with any line ends. */
export function readText(file: string, megabytes: number): string {
  const bytes = Buffer.allocUnsafe(megabytes * 1e6 + 1);
  let size = 0;
  try {
    const descriptor = openSync(file, "r");
    try {
      for (let read = 1; read > 0 && size < bytes.length; size += read) {
        read = readSync(descriptor, bytes, size, bytes.length - size, null);
      }
    } finally {
      closeSync(descriptor);
    }
  } catch (error) {
    throw new InputError(`Cannot read ${file}: ${reasonOf(error)}. Check the path.`, { cause: error });
  }
  if (size === bytes.length)
    throw new InputError(`${file} is over the limit of ${megabytes} MB. Is it the right file?`);
  return decodeText(bytes.subarray(0, size));
}

/** Reads a JSON file of a run. One that was edited may have comments and trailing commas, as a config file may. */
export function readJson(file: string, megabytes: number): unknown {
  const text = readText(file, megabytes);
  try {
    return JSON.parse(text);
  } catch (error) {
    if (text.length <= LONGEST_EDITED_JSON && text.trim() !== "") return parseData(file, text);
    throw new InputError(`${file} is not valid JSON: ${messageOf(error)}. Copy the run again.`, { cause: error });
  }
}

/** Refuses a file of a newer format. */
export function checkVersion(file: string, version: number, newest: number): void {
  if (version <= newest) return;
  throw new InputError(
    `${file} has format version ${version}, but this Lockstep reads up to ${newest}. Update lockstep-rl.`,
  );
}

/** UTF-16 shows by its byte-order mark or, as these files open with ASCII, by a zero byte. */
export function decodeText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const encoding = first === 0xfe || first === 0 ? "utf-16be" : first === 0xff || second === 0 ? "utf-16le" : "utf-8";
  return new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, "\n");
}
