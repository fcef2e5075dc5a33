import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { venv } from "../scripts/venv.mjs";
import { root } from "../scripts/run.mjs";

const ONE_THREAD = {
  ...process.env,
  OMP_NUM_THREADS: "1",
  MKL_NUM_THREADS: "1",
  OPENBLAS_NUM_THREADS: "1",
  CUDA_VISIBLE_DEVICES: "",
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

/** Runs a program of bench/programs in a process of its own, and gives the figures that it prints. */
export function launch(program: string, settings: object, cores = 1): Record<string, number> {
  const available = allowedCores?.length ?? availableParallelism();
  if (available < cores) throw new Error(`${program} needs ${cores} cores, but there are ${available}.`);
  const source = join(root, "bench/programs", program);
  const command = program.endsWith(".py")
    ? [venv("bench", "bench/requirements.txt"), source]
    : [process.execPath, compile(source)];
  const [file, ...args] = [
    ...(allowedCores ? ["taskset", "-c", allowedCores.slice(-cores).join()] : []),
    ...command,
    JSON.stringify(settings),
  ];
  const { status, stdout, stderr } = spawnSync(file, args, { env: ONE_THREAD, encoding: "utf8" });
  if (status !== 0) throw new Error(`${program} failed:\n${stderr}`);
  return JSON.parse(stdout.slice(stdout.trimEnd().lastIndexOf("\n") + 1)) as Record<string, number>;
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
