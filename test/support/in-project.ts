import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

const source = (file: string): URL => new URL(`../../src/${file}`, import.meta.url);
const LOADER = ["--import", new URL("../../node_modules/tsx/dist/loader.mjs", import.meta.url).href];

/** A user's project: the working folder of a fresh process. */
export interface Project {
  cwd: string;
  env?: Record<string, string>;
  node?: string;
}

async function start({ cwd, env, node = process.execPath }: Project, args: string[]) {
  return promisify(execFile)(node, [...LOADER, ...args], { cwd, env: { ...process.env, ...env } });
}

/** Runs a program that has the package as `lockstep`, its tfjs as `core` and `layers`, and `report` for its result. */
export async function runIn(project: Project, program: string): Promise<{ result: unknown; stderr: string }> {
  const prelude = `
    import * as lockstep from ${JSON.stringify(source("index.ts"))};
    import { loadTfjs } from ${JSON.stringify(source("networks/tfjs.ts"))};
    const { core, layers } = await loadTfjs();
    const report = (value) => console.log(JSON.stringify(value));`;
  const { stdout, stderr } = await start(project, ["--input-type=module", "--eval", prelude + program]);
  return { result: JSON.parse(stdout), stderr };
}

/** What `lockstep doctor` prints, on both streams. */
export async function doctorIn(project: Project, ...flags: string[]): Promise<string> {
  const { stdout, stderr } = await start(project, [fileURLToPath(source("cli/main.ts")), "doctor", ...flags]);
  return stdout + stderr;
}
