import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { type EnvSource, defineEnv, spec } from "lockstep-rl";
import type { TrainOptions } from "lockstep-rl/node";
import { scratchFolder } from "../support/scratch.js";

/** Pays `pay` at every step, and throws once it has taken `lifetime` steps. */
export function counter({ id = "Counter-v0", maxSteps = 5, lifetime = Infinity, state = {} } = {}): EnvSource {
  let taken = 0;
  return defineEnv({
    id,
    observation: spec.box({ low: 0, high: 1, shape: [1] }),
    action: spec.discrete(2),
    maxSteps,
    params: { pay: 3 },
    reset: () => ({ ...state }),
    step(_state, _action, { params }) {
      if (++taken > lifetime) throw new Error("worn out");
      return { reward: params.pay, terminated: false };
    },
    observe: () => [0],
  });
}

/** Three batches of ten steps, each with a row in the log, in a new folder. */
export const small = (options: TrainOptions<"ppo"> = {}) => ({
  steps: 30,
  numEnvs: 2,
  framesPerBatch: 10,
  logEvery: 10,
  hidden: [],
  ...options,
  out: join(scratchFolder(), "run"),
});

export const read = (run: string, file: string): string => readFileSync(join(run, file), "utf8");

export const rowsOf = (run: string, file = "metrics.csv"): string[][] =>
  read(run, file)
    .trim()
    .split("\n")
    .map((row) => row.split(","));

export const weightsOf = (run: string, folder = "policy"): string =>
  readdirSync(join(run, folder), { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith("weights.bin"))
    .sort()
    .map((name) => readFileSync(join(run, folder, name), "base64"))
    .join();

/** All of a run with periodic evaluations that does not depend on the clock. */
export function tracesOf(run: string): object {
  return {
    policy: weightsOf(run),
    best: weightsOf(run, "best"),
    metrics: rowsOf(run).map(([steps, , ...rest]) => [steps, ...rest].join()),
    evaluations: read(run, "evaluations.csv"),
    result: read(run, "result.json"),
  };
}
