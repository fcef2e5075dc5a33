import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { messageOf } from "../checks/errors.js";
import { ADDON_SOURCES, CompileError, compileAddon, digestOfBuild } from "./compile.js";
import { COMMANDS, type NativeRun } from "./commands.js";
import { openAddon } from "./open-addon.js";

export interface Addon {
  readonly file: string;
  /** Those that this processor runs, the fastest first. */
  readonly paths: Readonly<Record<string, NativeRun>>;
}

/** A compiler that has refused the sources gets another try only after this long. */
const RETRY_MILLISECONDS = 24 * 3600 * 1000;

/** The addon, built now if no cache has it. An error's message reads on from "because". */
export async function loadAddon(): Promise<Addon> {
  if (process.platform === "win32") throw new Error("the native kernels cannot be built on Windows");
  if (!existsSync(ADDON_SOURCES)) throw new Error(`the native kernels' sources are not in ${ADDON_SOURCES}`);
  const name = `kernels-${process.platform}-${process.arch}-${digestOfBuild()}.node`;
  const folders = cacheFolders();
  for (const file of folders.map((folder) => join(folder, name))) {
    try {
      if (existsSync(file)) return tryOut(file);
    } catch {
      // A damaged file, or one from another system's C library, is built again.
    }
  }
  for (const folder of folders) {
    const draft = draftIn(folder);
    if (draft === undefined) continue;
    try {
      return await build(join(folder, name), draft);
    } finally {
      rmSync(draft, { recursive: true, force: true });
    }
  }
  throw new Error(
    `the native kernels cannot be kept in ${folders.join(" or ")}. Set LOCKSTEP_CACHE to a folder of yours`,
  );
}

/** Never a folder that all users share: whoever can write the file can run code in this process. */
function cacheFolders(): string[] {
  const { LOCKSTEP_CACHE, XDG_CACHE_HOME } = process.env;
  if (LOCKSTEP_CACHE) return [LOCKSTEP_CACHE];
  const own = fileURLToPath(new URL("../../node_modules/.cache/lockstep", import.meta.url));
  return [join(XDG_CACHE_HOME || join(homedir(), ".cache"), "lockstep"), own];
}

function draftIn(folder: string): string | undefined {
  try {
    mkdirSync(folder, { recursive: true });
    return mkdtempSync(join(folder, "draft-"));
  } catch {
    return undefined;
  }
}

/** The rename keeps a half-written file from processes that build at the same time. */
async function build(file: string, draft: string): Promise<Addon> {
  const log = `${file}.log`;
  const failure = `the C compiler failed on the native kernels (see ${log}, and delete it to try again)`;
  const failedAt = statSync(log, { throwIfNoEntry: false })?.mtimeMs ?? -Infinity;
  if (Date.now() - failedAt < RETRY_MILLISECONDS && readFileSync(log, "utf8").startsWith(signature()))
    throw new Error(failure);
  try {
    renameSync(await compileAddon(draft), file);
  } catch (error) {
    if (!(error instanceof CompileError)) throw error;
    writeFileSync(log, `${signature()}${error.message}`);
    throw new Error(failure, { cause: error });
  }
  try {
    return tryOut(file);
  } catch (error) {
    throw new Error(`the native kernels do not load (${messageOf(error)})`, { cause: error });
  }
}

function signature(): string {
  return `CC=${process.env.CC ?? ""}\n`;
}

function tryOut(file: string): Addon {
  const paths = openAddon(file);
  const [run] = Object.values(paths);
  if (run(Float32Array.of(3, 4), COMMANDS.sumOfSquares, 0, 2) !== 25) throw new Error("they give a wrong sum");
  return { file, paths };
}
