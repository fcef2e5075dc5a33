import * as z from "zod";
import type { PPOOptions } from "../agents/ppo.js";
import { InputError } from "../checks/errors.js";
import { count, parseOptions } from "../checks/options.js";
import type { envOptionsSchema } from "../envs/description.js";
import { isEnvSpec } from "../registry/env-spec.js";
import { type EnvSource, type MakeOptions, makeSchema } from "../registry/make.js";
import { type Defaults, findRegistration } from "../registry/registry.js";
import { splitReference } from "../registry/sources.js";
import { type TransformSource, construct, flattenSources } from "../registry/transforms.js";
import { VecNorm } from "../transforms/builtin.js";
import { Transform } from "../transforms/transform.js";
import { ALGORITHMS, type AlgorithmName, algorithmName } from "./algorithms.js";
import { type Preset, presetFor } from "./presets.js";

/** The options of `make` and of the agent, side by side. What is left out comes from the environment's preset. */
export interface TrainOptions extends Omit<MakeOptions, "renderMode">, PPOOptions {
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

const runSchema = makeSchema.omit({ renderMode: true }).extend({
  algo: z.string(),
  steps: count,
  framesPerBatch: count.max(MOST_FRAMES_PER_BATCH).optional(),
  out: z.string().min(1, { error: "must be a folder's path" }).optional(),
});

/** Lays `options` over the preset for `source`, and checks the result. A `module:id` needs `loadSource` first. */
export function resolveSettings(source: EnvSource, options: TrainOptions | undefined): Settings {
  const entries = Object.entries(parseOptions("train", z.record(z.string(), z.unknown()), options));
  const given = Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  const algo = algorithmName(given.algo ?? "ppo");
  const { presetId = "", defaults } = lookUp(source);
  const preset = presetFor(algo, presetId);
  const merged = { steps: preset.steps, numEnvs: defaults?.numEnvs ?? preset.numEnvs, ...preset.agent, ...given, algo };
  const agentShape = ALGORITHMS[algo].schema.shape;
  const all = parseOptions("train", runSchema.extend(agentShape), merged);
  const { steps, framesPerBatch, out, numEnvs, seed, maxSteps, params, transforms } = all;
  checkTrainable(flattenSources([...(defaults?.transforms ?? []), ...transforms]));
  return {
    algo,
    steps,
    framesPerBatch: framesPerBatch ?? fitBatch(preset, numEnvs, steps),
    out,
    env: { numEnvs, seed, maxSteps, params, transforms },
    agent: Object.fromEntries(Object.entries(all).filter(([name]) => Object.hasOwn(agentShape, name))),
  };
}

/** Refuses running statistics in the environment, as a saved policy would be loaded without them. */
export function checkTrainable(transforms: readonly TransformSource[]): void {
  for (const source of transforms) {
    const transform =
      source.name === "VecNorm" && !(source instanceof Transform) ? construct(VecNorm, source.options) : source;
    if (!(transform instanceof VecNorm) || transform.frozen) continue;
    throw new InputError(
      "train: the statistics of a VecNorm that is not frozen would not be saved with the policy. " +
        'Leave it out and use "normalizeObservations" and "normalizeRewards", whose statistics are, or freeze it.',
    );
  }
}

/** Only a built-in has a preset: a user's environment never gets that of one whose id it shares. */
function lookUp(source: EnvSource): { presetId?: string; defaults?: Defaults } {
  if (isEnvSpec(source)) return { defaults: { numEnvs: source.numEnvs, transforms: source.transforms } };
  const { module, name } = typeof source === "string" ? splitReference(source) : {};
  const found = name === undefined ? undefined : findRegistration(name);
  // After a module, the name of a built-in may be that of an export.
  if (!found || (module !== undefined && found.builtin)) return {};
  return { presetId: found.builtin ? found.id : undefined, defaults: found.defaults };
}

/** The preset's batch size, moved to a multiple of `numEnvs`, and no larger than the run needs. */
function fitBatch(preset: Preset, numEnvs: number, steps: number): number {
  const fewest = Math.min(FEWEST_STEPS_PER_BATCH, preset.framesPerBatch / preset.numEnvs);
  const perCopy = Math.max(Math.round(preset.framesPerBatch / numEnvs), fewest);
  return numEnvs * Math.min(perCopy, Math.ceil(steps / numEnvs));
}
