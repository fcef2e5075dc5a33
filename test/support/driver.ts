import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { type CompileOptions, compileWithKernels } from "../../src/kernels/compile.js";
import { scratchFolder } from "./scratch.js";

export const STRICT = ["-Wall", "-Wextra", "-Werror"];

/** Builds and runs test/kernels/driver.c, which fails on a wrong value. Gives the paths that it has checked. */
export async function runDriver(options: CompileOptions, emulator?: string): Promise<string[]> {
  const source = fileURLToPath(new URL("../kernels/driver.c", import.meta.url));
  const file = await compileWithKernels(scratchFolder(), [source, "-lm", ...(emulator ? ["-static"] : [])], options);
  const { stdout } = await promisify(execFile)(emulator ?? file, emulator ? [file] : []);
  return stdout.trim().split("\n");
}
