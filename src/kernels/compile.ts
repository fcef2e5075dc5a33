import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

/** The package ships them. The path holds from `src` and from `dist`. */
export const ADDON_SOURCES = fileURLToPath(new URL("../../src/kernels/c", import.meta.url));

/** The compiler must fuse no product and sum by itself, or a row's bits would depend on the tile that holds it. */
const FLAGS = ["-std=gnu11", "-O2", "-ftree-vectorize", "-ffp-contract=off", "-fno-math-errno", "-fPIC"];
const X86_PATHS = [
  ["-DLOCKSTEP_AVX512", "-mavx512f"],
  ["-DLOCKSTEP_AVX2", "-mavx2", "-mfma"],
];
const LONGEST_BUILD_MILLISECONDS = 120_000;

/** The compiler ran, and refused or never ended. The message is what it printed. */
export class CompileError extends Error {}

export interface CompileOptions {
  /** A command, which may have arguments. By default $CC, or else the first of cc, gcc and clang. */
  compiler?: string;
  /** As `process.arch`, for a cross-compiler. */
  arch?: string;
  flags?: readonly string[];
}

/** Changes whenever the sources or the flags do. */
export function digestOfBuild(): string {
  const hash = createHash("sha256").update(JSON.stringify([FLAGS, X86_PATHS]));
  for (const name of readdirSync(ADDON_SOURCES).sort()) hash.update(readFileSync(join(ADDON_SOURCES, name)));
  return hash.digest("hex").slice(0, 16);
}

/** Builds the addon in `folder`, and returns its file. */
export function compileAddon(folder: string, options: CompileOptions = {}): Promise<string> {
  const headers = join(dirname(createRequire(import.meta.url).resolve("node-api-headers/package.json")), "include");
  const shared = process.platform === "darwin" ? ["-bundle", "-undefined", "dynamic_lookup"] : ["-shared"];
  return compileWithKernels(folder, [`-I${headers}`, ...shared, join(ADDON_SOURCES, "addon.c")], options);
}

/** Builds the kernels in `folder`, links them with what `linked` names, and returns the result's file. */
export async function compileWithKernels(
  folder: string,
  linked: readonly string[],
  options: CompileOptions,
): Promise<string> {
  const { compiler = await findCompiler(), arch = process.arch, flags = [] } = options;
  const compile = (...args: string[]): Promise<void> => run(compiler, [...FLAGS, ...flags, ...args], folder);
  const paths = [[], ...(arch === "x64" ? X86_PATHS : [])];
  const objects = paths.map((_, k) => join(folder, `path${k}.o`));
  const builds = paths.map((own, k) => compile(...own, "-c", join(ADDON_SOURCES, "path.c"), "-o", objects[k]));
  // All must have ended before a failure lets the caller remove the folder.
  await Promise.allSettled(builds);
  await Promise.all(builds);
  const file = join(folder, "kernels.node");
  await compile(join(ADDON_SOURCES, "commands.c"), ...objects, ...linked, "-o", file);
  return file;
}

async function findCompiler(): Promise<string> {
  const { CC } = process.env;
  // On a Mac without the developer tools, cc opens a window that offers them.
  const isUsable = CC || process.platform !== "darwin" || (await works("xcode-select", "--print-path"));
  for (const compiler of CC ? [CC] : ["cc", "gcc", "clang"])
    if (isUsable && (await works(compiler, "--version"))) return compiler;
  throw new Error(
    CC
      ? `CC names ${JSON.stringify(CC)}, which does not run, so the native kernels cannot be built`
      : "there is no C compiler (cc, gcc or clang) to build the native kernels with",
  );
}

function works(command: string, argument: string): Promise<boolean> {
  return run(command, [argument]).then(
    () => true,
    () => false,
  );
}

/** The compiler's own temporary files go to `scratch`, as the system's folder for them may be read-only. */
async function run(command: string, args: readonly string[], scratch?: string): Promise<void> {
  const [program, ...own] = command.includes("/") && existsSync(command) ? [command] : command.trim().split(/\s+/);
  const env = { ...process.env, TMPDIR: scratch };
  try {
    await promisify(execFile)(program, [...own, ...args], { env, timeout: LONGEST_BUILD_MILLISECONDS });
  } catch (error) {
    const { message, signal, killed } = error as Error & { signal?: string | null; killed?: boolean };
    if (killed) throw new CompileError(`No result after ${LONGEST_BUILD_MILLISECONDS / 1000} seconds. ${message}`);
    // Ctrl-C reaches the compiler too, and says nothing about the sources.
    throw signal ? new Error(`the C compiler was stopped by ${signal}`) : new CompileError(message);
  }
}
