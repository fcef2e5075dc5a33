import { createHash } from "node:crypto";
import * as fs from "node:fs";
import { homedir } from "node:os";
import { isAbsolute, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { messageOf } from "../checks/errors.js";
import { COMMANDS, type NativeRun } from "./commands.js";
import { ADDON_SOURCES, CompileError, compileAddon, digestOfBuild } from "./compile.js";
import { openAddon } from "./open-addon.js";

export interface Addon {
  readonly file: string;
  /** Those that this processor runs, the fastest first. */
  readonly paths: Readonly<Record<string, NativeRun>>;
}

/** The cache inside the package. A checkout's build fills it, and it serves a user who has no other. */
export const OWN_CACHE = fileURLToPath(new URL("../../node_modules/.cache/lockstep", import.meta.url));

/** A build that has failed gets another try only after this long, or every start would wait for it. */
const RETRY_MILLISECONDS = 24 * 3600 * 1000;

/** The addon, built now if none of `folders` has it. An error's message reads on from "because". */
export async function loadAddon(folders = cacheFolders()): Promise<Addon> {
  if (process.platform === "win32") throw new Error("the native kernels cannot be built on Windows");
  if (!fs.existsSync(ADDON_SOURCES)) throw new Error(`the native kernels' sources are not in ${ADDON_SOURCES}`);
  const name = `kernels-${process.platform}-${process.arch}-${digestOfBuild()}`;
  for (const folder of folders) {
    const addon = findIn(folder, name);
    if (addon) return addon;
  }
  for (const folder of folders) {
    const draft = draftIn(folder);
    if (draft === undefined) continue;
    try {
      return await build(join(folder, name), draft);
    } finally {
      fs.rmSync(draft, { recursive: true, force: true });
    }
  }
  throw new Error(
    `the native kernels cannot be kept in ${folders.join(" or ")}. Set LOCKSTEP_CACHE to a folder of yours`,
  );
}

/** Never a folder that all users share: whoever can write the file can run code in this process. */
function cacheFolders(): string[] {
  const { LOCKSTEP_CACHE, XDG_CACHE_HOME = "" } = process.env;
  if (LOCKSTEP_CACHE) return [resolve(LOCKSTEP_CACHE)];
  if (isAbsolute(XDG_CACHE_HOME)) return [join(XDG_CACHE_HOME, "lockstep"), OWN_CACHE];
  const home = attempt(homedir) ?? "";
  return isAbsolute(home) && fs.existsSync(home) ? [join(home, ".cache/lockstep"), OWN_CACHE] : [OWN_CACHE];
}

/** Passes over a damaged file, and one that does not load, such as that of another system's C library. */
function findIn(folder: string, name: string): Addon | undefined {
  for (const entry of attempt(() => fs.readdirSync(folder)) ?? []) {
    if (!entry.startsWith(name)) continue;
    const file = join(folder, entry);
    const addon = attempt(() => (entry === name + endingOf(file) ? tryOut(file) : undefined));
    if (addon) return addon;
  }
  return undefined;
}

/** A file's name ends in its checksum, as loading one that is cut short ends the process with SIGBUS. */
function endingOf(file: string): string {
  return `-${createHash("sha256").update(fs.readFileSync(file)).digest("hex").slice(0, 16)}.node`;
}

function draftIn(folder: string): string | undefined {
  return attempt(() => {
    fs.mkdirSync(folder, { recursive: true });
    return fs.mkdtempSync(join(folder, "draft-"));
  });
}

/** The rename keeps a half-written file from processes that build at the same time. */
async function build(stem: string, draft: string): Promise<Addon> {
  const log = `${stem}.log`;
  const heading = `CC=${process.env.CC ?? ""}\n`;
  const failure = `the build of the native kernels failed (see ${log}, and delete it to try again)`;
  const isFresh = (): boolean => Date.now() - fs.statSync(log).mtimeMs < RETRY_MILLISECONDS;
  if (attempt(() => isFresh() && fs.readFileSync(log, "utf8").startsWith(heading))) throw new Error(failure);
  let built: string | undefined;
  try {
    built = await compileAddon(draft);
    const file = stem + endingOf(built);
    fs.renameSync(built, file);
    return tryOut(file);
  } catch (error) {
    if (built === undefined && !(error instanceof CompileError)) throw error;
    fs.writeFileSync(log, `${heading}${messageOf(error)}\n`);
    throw new Error(failure, { cause: error });
  }
}

function tryOut(file: string): Addon {
  const paths = openAddon(file);
  const [run] = Object.values(paths);
  if (run(Float32Array.of(3, 4), COMMANDS.sumOfSquares, 0, 2) !== 25) throw new Error(`${file} gives a wrong sum.`);
  return { file, paths };
}

function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
