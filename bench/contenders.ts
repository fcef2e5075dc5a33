import { existsSync } from "node:fs";
import { type Contender, least, type Ratio, type Samples } from "./workload.js";

type Kernels = "native" | "wasm";
export const KERNEL_NAMES = { native: "native", wasm: "WebAssembly" };

/** A program of ours that is held to one kind of kernels. */
export function onKernels(kernels: Kernels, program: string): Contender {
  return { name: `Lockstep, ${KERNEL_NAMES[kernels]}`, program, env: { LOCKSTEP_KERNELS: kernels } };
}

/** A training run of ours, on as many cores as it has threads. */
export function trainer(kernels: Kernels, threads: number, program: string, rounds?: number): Contender {
  const contender = onKernels(kernels, program);
  const name = `${contender.name}, ${threads} ${threads === 1 ? "thread" : "threads"}`;
  return { ...contender, name, settings: { threads }, cores: threads, rounds };
}

/** The file that an environment variable names, or why there is none. */
export function fileFrom(variable: string, what: string): { file?: string; absent?: string } {
  const file = process.env[variable];
  if (!file) return { absent: `set \`${variable}\` to the path of ${what}` };
  return existsSync(file) ? { file } : { absent: `\`${variable}\` names a file that does not exist` };
}

/** One of RLtools' Pendulum examples, with one BLAS thread and with two. */
export function rltools(example: "PPO" | "SAC"): Contender[] {
  const { file, absent } = fileFrom(`RLTOOLS_${example}`, `its Pendulum ${example} benchmark`);
  return [1, 2].map((cores) => ({
    name: `RLtools, ${cores === 1 ? "1 BLAS thread" : "2 BLAS threads"}`,
    program: "rltools.ts",
    settings: { file },
    cores,
    env: { OMP_NUM_THREADS: `${cores}`, MKL_NUM_THREADS: `${cores}`, OPENBLAS_NUM_THREADS: `${cores}` },
    absent,
  }));
}

/** How many times as fast as the fastest of some peers a training run is. */
export function speedUp(samples: Samples, ours: Contender, peer: string, peers: Contender[], atLeast?: number): Ratio {
  return {
    name: `Speed of ${ours.name.replace("Lockstep, ", "")} / ${peer}`,
    value: least(samples, peers, "seconds") / least(samples, [ours], "seconds"),
    atLeast,
    skipped: whySkipped(peers),
  };
}

export function whySkipped(peers: Contender[]): string | undefined {
  return peers.every((peer) => peer.absent !== undefined) ? "not measured" : undefined;
}

export const START_UP = { startUp: "Start-up and compiling, s" };

export function trainingColumns(episodes: number): Record<string, string> {
  return {
    seconds: "Seconds",
    ...START_UP,
    meanReturn: `Return, ${episodes.toLocaleString("en")} greedy episodes`,
    peakMegabytes: "Peak memory, MB",
  };
}
