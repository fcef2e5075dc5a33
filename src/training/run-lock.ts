import { randomUUID } from "node:crypto";
import { readFileSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { InputError } from "../checks/errors.js";
import { writing } from "./files.js";

/** A lock is an empty file, whose name has the process's id, the time of its birth, and the folder's inode. */
export const LOCK_NAME = /^(\d+)-(\d+)-(\d+)-[\da-f]{8}\.lock$/;
const ATTEMPTS = 3;

/**
 * Takes a run's folder for this caller alone, and returns the function that gives it back.
 *
 * Each rival first leaves a file of its own and then looks for others, so at most one can find itself alone.
 */
export async function lockRun(run: string): Promise<() => void> {
  const tag = randomUUID().slice(0, 8);
  const own = `${process.pid}-${statusOf(process.pid)?.birth ?? 0}-${inodeOf(run)}-${tag}.lock`;
  const release = (): void => rmSync(join(run, own), { force: true });
  for (let attempt = 1; ; attempt++) {
    writing(`in ${run}`, () => writeFileSync(join(run, own), ""));
    const others = readdirSync(run).filter((name) => name !== own && LOCK_NAME.test(name));
    const rival = others.find((name) => isHeld(run, name));
    if (rival === undefined) {
      for (const name of others) rmSync(join(run, name), { force: true });
      return release;
    }
    // Of two that start together, the first by name stays, and finds itself alone at its next look.
    if (rival < own || attempt === ATTEMPTS) {
      release();
      throw new InputError(`${run} is in use by process ${parseInt(rival)}. Wait for it to end, or stop it.`);
    }
    await sleep(50);
  }
}

/** Whether a living process works in the run. */
export function isLocked(run: string): boolean {
  return readdirSync(run).some((name) => LOCK_NAME.test(name) && isHeld(run, name));
}

function isHeld(run: string, name: string): boolean {
  const [pid, birth, inode] = name.split("-");
  // A copy of a folder has its locks too.
  if (inode !== inodeOf(run)) return false;
  const status = statusOf(Number(pid));
  // Ids come round again, in a container at every start.
  if (status) return status.birth === birth && !status.isZombie;
  try {
    return process.kill(Number(pid), 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}

function inodeOf(folder: string): string {
  return String(statSync(folder, { bigint: true }).ino);
}

/** Only Linux tells. The fields are the 3rd and the 22nd of proc_pid_stat(5). */
function statusOf(pid: number): { birth: string; isZombie: boolean } | undefined {
  try {
    const text = readFileSync(`/proc/${pid}/stat`, "utf8");
    const fields = text.slice(text.lastIndexOf(")") + 2).split(" ");
    return { birth: fields[19], isZombie: fields[0] === "Z" };
  } catch {
    return undefined;
  }
}
