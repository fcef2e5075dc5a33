import * as z from "zod";
import type { PPOOptions } from "../agents/ppo.js";
import { count, parseOptions } from "../checks/options.js";
import { envOptionsSchema } from "../envs/description.js";
import type { EnvSource, MakeOptions } from "../registry/make.js";
import { ALGORITHMS, type AlgorithmName, algorithmName } from "./algorithms.js";
import { type Preset, presetFor } from "./presets.js";

/** The options of `make` and of the agent, side by side. What is left out comes from the environment's preset. */
export interface TrainOptions extends MakeOptions, PPOOptions {
  /** By default "ppo". */
  algo?: AlgorithmName;
  /** The frames to train on, over all copies, rounded up to whole batches. */
  steps?: number;
  /** A multiple of `numEnvs`. */
  framesPerBatch?: number;
  /** A new or empty folder for the run. By default, a new one under `runs/`. */
  out?: string;
}

/** A run's options, checked and filled in. */
export interface Settings {
  readonly algo: AlgorithmName;
  readonly steps: number;
  readonly framesPerBatch: number;
  readonly out?: string;
  readonly env: z.output<typeof envOptionsSchema> & Required<Pick<MakeOptions, "transforms">>;
  readonly agent: Readonly<Record<string, unknown>>;
}

const MOST_FRAMES_PER_BATCH = 10_000_000;
/** With fewer steps of each copy in a batch, advantages would rest on the critic alone. */
const FEWEST_STEPS_PER_BATCH = 8;

const runSchema = envOptionsSchema.extend({
  algo: z.string(),
  steps: count,
  framesPerBatch: count.max(MOST_FRAMES_PER_BATCH).optional(),
  transforms: z.array(z.custom<Settings["env"]["transforms"][number]>()).default([]),
  out: z.string().min(1, { error: "must be a folder's path" }).optional(),
});

/** Lays `options` over the preset for `source`, and checks the result. */
export function resolveSettings(source: EnvSource, options: TrainOptions | undefined): Settings {
  const entries = Object.entries(parseOptions("train", z.record(z.string(), z.unknown()), options));
  const given = Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  const algo = algorithmName(given.algo ?? "ppo");
  // Only a built-in's name is its id, so a user's environment never gets the preset of one whose id it shares.
  const preset = presetFor(algo, typeof source === "string" ? source : "");
  const merged = { steps: preset.steps, numEnvs: preset.numEnvs, ...preset.agent, ...given, algo };
  const agentShape = ALGORITHMS[algo].schema.shape;
  const all = parseOptions("train", runSchema.extend(agentShape), merged);
  const { steps, framesPerBatch, out, numEnvs, seed, maxSteps, params, transforms } = all;
  return {
    algo,
    steps,
    framesPerBatch: framesPerBatch ?? fitBatch(preset, numEnvs, steps),
    out,
    env: { numEnvs, seed, maxSteps, params, transforms },
    agent: Object.fromEntries(Object.entries(all).filter(([name]) => Object.hasOwn(agentShape, name))),
  };
}

/** The preset's batch size, moved to a multiple of `numEnvs`, and no larger than the run needs. */
function fitBatch(preset: Preset, numEnvs: number, steps: number): number {
  const fewest = Math.min(FEWEST_STEPS_PER_BATCH, preset.framesPerBatch / preset.numEnvs);
  const perCopy = Math.max(Math.round(preset.framesPerBatch / numEnvs), fewest);
  return numEnvs * Math.min(perCopy, Math.ceil(steps / numEnvs));
}
