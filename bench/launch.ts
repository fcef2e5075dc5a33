import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { dirname, join } from "node:path";
import { buildSync } from "esbuild";
import { root } from "../scripts/run.mjs";
import { pythonOf } from "./python.js";
import type { Contender } from "./workload.js";

const LONGEST_RUN_MILLISECONDS = 300_000;

const ONE_THREAD = {
  ...process.env,
  OMP_NUM_THREADS: "1",
  MKL_NUM_THREADS: "1",
  OPENBLAS_NUM_THREADS: "1",
  CUDA_VISIBLE_DEVICES: "",
  JAX_PLATFORMS: "cpu",
  // Where these are set, they hold OpenBLAS to slower kernels.
  OPENBLAS_CORETYPE: undefined,
  OPENBLAS_L2_SIZE: undefined,
};

/** The cores that we may use, where `taskset` exists. A program is pinned to the last of them. */
export const allowedCores = spawnSync("taskset", ["--version"]).status === 0 ? readAllowedCores() : undefined;

function readAllowedCores(): number[] {
  const list = /^Cpus_allowed_list:\s*(\S+)$/m.exec(readFileSync("/proc/self/status", "utf8"))?.[1] ?? "0";
  return list.split(",").flatMap((range) => {
    const [first, last = first] = range.split("-").map(Number);
    return Array.from({ length: last - first + 1 }, (_, k) => first + k);
  });
}

/** Runs a contender's program in a process of its own, and gives the figures that it prints. */
export function launch(contender: Omit<Contender, "name">, settings: object): Record<string, number> {
  const { program, cores = 1 } = contender;
  const available = allowedCores?.length ?? availableParallelism();
  if (available < cores) throw new Error(`${program} needs ${cores} cores, but there are ${available}.`);
  const command = commandOf(contender);
  const [file, ...args] = [
    ...(allowedCores ? ["taskset", "-c", allowedCores.slice(-cores).join()] : []),
    ...command,
    JSON.stringify({ ...settings, launchedAt: Date.now() }),
  ];
  const { status, stdout, stderr, error } = spawnSync(file, args, {
    env: { ...ONE_THREAD, ...contender.env },
    encoding: "utf8",
    timeout: LONGEST_RUN_MILLISECONDS,
  });
  if (status !== 0) throw new Error(`${program} failed:\n${error?.message ?? stderr}`);
  return JSON.parse(stdout.slice(stdout.trimEnd().lastIndexOf("\n") + 1)) as Record<string, number>;
}

function commandOf({ program, python, venv }: Omit<Contender, "name">): string[] {
  const source = join(root, "bench/programs", program);
  if (program.endsWith(".py")) return [python ?? pythonOf(venv), source];
  return program.endsWith(".c") ? [compileC(source)] : [process.execPath, compile(source)];
}

function compileC(source: string): string {
  const outfile = join(root, "bench/dist/program");
  mkdirSync(dirname(outfile), { recursive: true });
  const target = process.arch === "x64" ? "-march=native" : "-mcpu=native";
  execFileSync("cc", ["-O3", target, "-ffp-contract=fast", source, "-o", outfile], { stdio: "pipe" });
  return outfile;
}

/** Plain JavaScript, so that no loader adds time or memory, and "lockstep-rl" is the built package. */
function compile(source: string): string {
  const outfile = join(root, "bench/dist/program.js");
  buildSync({
    entryPoints: [source],
    outfile,
    bundle: true,
    packages: "external",
    format: "esm",
    platform: "node",
    tsconfigRaw: {},
  });
  return outfile;
}
