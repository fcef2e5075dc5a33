import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { count, parseOptions } from "../checks/options.js";
import { suggest } from "../checks/words.js";
import type { envOptionsSchema } from "../envs/description.js";
import { isEnvSpec } from "../registry/env-spec.js";
import { type EnvSource, type MakeOptions, makeSchema } from "../registry/make.js";
import { type Defaults, findRegistration } from "../registry/registry.js";
import { isPython, splitReference } from "../registry/sources.js";
import { type TransformSource, construct, flattenSources } from "../registry/transforms.js";
import { VecNorm } from "../transforms/builtin.js";
import { Transform } from "../transforms/transform.js";
import { ALGORITHMS, type AgentOptions, type AlgorithmName, algorithmName, isOffline } from "./algorithms.js";
import { isStandIn } from "./offline.js";
import { type Placement, type PlacementOptions, checkPlacement, placementSchema } from "./placement.js";
import { DEFAULT_ALGORITHMS, fitBatch, presetFor } from "./presets.js";
import { type WithRunSchedules, overlaySchedule, toAbsolute } from "./schedules.js";
import { isPlainObject } from "../tensordict/tree.js";
import type { StopOptions } from "./selection.js";

/** What the trainer does between batches. Intervals are in steps, and round up to whole batches. */
export interface TrainerOptions extends StopOptions {
  /** From one row of the log to the next. By default 1,000. */
  logEvery?: number;
  /** By default, checkpoints go by the clock: about every 30 seconds. */
  checkpointEvery?: number;
  /** From one periodic evaluation to the next. By default there are none. */
  evaluateEvery?: number;
  /** The episodes of each periodic evaluation. By default 20. */
  evaluationEpisodes?: number;
}

/** The options that every algorithm has. */
export interface RunOptions extends Omit<MakeOptions, "renderMode">, PlacementOptions, TrainerOptions {
  /** The frames to train on, over all copies, rounded up to whole batches. */
  steps?: number;
  /** A multiple of `numEnvs`. */
  framesPerBatch?: number;
  /** Minari's id or folder, or a D4RL file, for "bc" (then the default) or "td3-bc". `steps` then counts gradient steps. */
  dataset?: string;
  /** A new or empty folder for the run. By default, a new one under `runs/`. */
  out?: string;
}

type WithStorageNames<Options> = {
  [K in keyof Options]: K extends "storage" ? Options[K] | "memory" | "disk" : Options[K];
};

/**
 * The options of `make`, of the trainer and of the agent that `algo` names, side by side. `algo` is "ppo" by default.
 * What is left out comes from the environment's preset.
 */
export type TrainOptions<A extends AlgorithmName = AlgorithmName> = A extends unknown
  ? RunOptions & WithStorageNames<WithRunSchedules<AgentOptions<A>>> & (A extends "ppo" ? { algo?: A } : { algo: A })
  : never;

/** A run's options, checked and filled in. */
export interface Settings {
  readonly algo: AlgorithmName;
  readonly steps: number;
  readonly framesPerBatch: number;
  readonly out?: string;
  readonly dataset?: string;
  readonly placement: Placement;
  readonly trainer: z.output<typeof trainerSchema>;
  readonly env: z.output<typeof envOptionsSchema> & Required<Pick<MakeOptions, "transforms">>;
  readonly agent: Readonly<Record<string, unknown>>;
}

const MOST_FRAMES_PER_BATCH = 10_000_000;
/** In async mode every batch is a job, whose fixed cost a smaller one would not repay. */
const FEWEST_FRAMES_PER_JOB = 64;

const trainerSchema = z.object({
  logEvery: count.default(1000),
  checkpointEvery: count.optional(),
  evaluateEvery: count.optional(),
  evaluationEpisodes: count.max(1e6).default(20),
  targetReturn: z.number().optional(),
  patience: count.optional(),
}) satisfies z.ZodType<TrainerOptions>;

const runSchema = makeSchema.omit({ renderMode: true }).extend({
  ...trainerSchema.shape,
  ...placementSchema.shape,
  algo: z.string(),
  steps: count,
  framesPerBatch: count.max(MOST_FRAMES_PER_BATCH),
  dataset: z.string().min(1, { error: "must be a path or Minari's id" }).optional(),
  out: z.string().min(1, { error: "must be a folder's path" }).optional(),
});
const sizeSchema = z.object({ steps: runSchema.shape.steps, numEnvs: runSchema.shape.numEnvs });

const storageSchema = z
  .custom(
    (given) => given === "memory" || given === "disk" || (typeof given === "object" && given && !isPlainObject(given)),
    {
      error: 'must be "memory", "disk" or, from code, a storage',
    },
  )
  .default("memory");

/** Lays `options` over the preset for `source`, and checks the result. A `module:id` needs `loadSource` first. */
export function resolveSettings(source: EnvSource, options: TrainOptions | undefined): Settings {
  const entries = Object.entries(parseOptions("train", z.record(z.string(), z.unknown()), options));
  const given = Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  const { presetId = "", defaults } = lookUp(source);
  const algo = algorithmName(given.algo ?? ("dataset" in given ? "bc" : (DEFAULT_ALGORITHMS[presetId] ?? "ppo")));
  const preset = presetFor(algo, presetId);
  const { mode, workers = 0 } = parseOptions("train", placementSchema, given);
  // A sync run's sizes never depend on its workers, or its weights would.
  const shards = mode === "async" ? Math.max(workers, 1) : 1;
  const copies = defaults?.numEnvs ?? shards * Math.ceil(preset.numEnvs / shards);
  const sizes = { steps: preset.steps, numEnvs: copies, ...given };
  const { steps, numEnvs } = parseOptions("train", sizeSchema, sizes);
  const framesPerBatch = fitBatch(preset, numEnvs, steps, mode === "async" ? FEWEST_FRAMES_PER_JOB : 1);
  const merged: Record<string, unknown> = { framesPerBatch, ...sizes, algo };
  // Without episodes of its own, a run would have no curve.
  if (isOffline(algo) && !isStandIn(source)) merged.evaluateEvery ??= Math.ceil(steps / 10);
  const tuned: Record<string, unknown> = { ...preset.agent, vtrace: mode === "async" };
  for (const [name, field] of Object.entries(agentShapeOf(algo))) {
    const under = tuned[name] ?? field.safeParse(undefined).data;
    const value = name in given ? overlaySchedule(under, given[name]) : tuned[name];
    if (value !== undefined) merged[name] = toAbsolute(name, value, steps);
  }
  const settings = parseSettings("train", merged);
  checkTrainable(flattenSources([...(defaults?.transforms ?? []), ...settings.env.transforms]));
  return settings;
}

/** Checks options to which no preset is to be added. */
export function parseSettings(where: string, options: Readonly<Record<string, unknown>>): Settings {
  const algo = algorithmName(options.algo);
  const agentShape = agentShapeOf(algo);
  checkOwner(where, algo, Object.keys(options));
  const all = parseOptions(where, runSchema.extend(agentShape), options) as z.output<typeof runSchema>;
  const { steps, framesPerBatch, out, numEnvs, seed, maxSteps, groupMap, doneOn, params, transforms } = all;
  const needy = (["targetReturn", "patience"] as const).find((name) => all[name] !== undefined);
  if (needy && all.evaluateEvery === undefined) {
    throw new InputError(`${where}: "${needy}" goes by periodic evaluations, but there are none. Set "evaluateEvery".`);
  }
  const placement = placementSchema.parse(all);
  checkPlacement(where, placement, numEnvs);
  checkOffline(where, algo, all.dataset, placement);
  return {
    algo,
    steps,
    framesPerBatch,
    out,
    dataset: all.dataset,
    placement,
    trainer: trainerSchema.parse(all),
    env: { numEnvs, seed, maxSteps, groupMap, doneOn, params, transforms },
    agent: Object.fromEntries(Object.entries(all).filter(([name]) => Object.hasOwn(agentShape, name))),
  };
}

function checkOffline(where: string, algo: string, dataset: string | undefined, { mode, redis }: Placement): void {
  if (!isOffline(algo)) {
    if (dataset === undefined) return;
    throw new InputError(`${where}: ${algo} collects its own data, and takes no "dataset". Use bc or td3-bc.`);
  }
  if (dataset === undefined) throw new InputError(`${where}: ${algo} learns from recorded data. Name a "dataset".`);
  if (mode === "async" || redis !== undefined)
    throw new InputError(`${where}: ${algo} collects nothing, so leave out "mode" and "redis".`);
}

function agentShapeOf(algo: AlgorithmName): Record<string, z.ZodType> {
  const { shape } = ALGORITHMS[algo].schema;
  return "storage" in shape ? { ...shape, storage: storageSchema } : shape;
}

/** An option of another algorithm is no misspelling, so the nearest name would mislead. */
function checkOwner(where: string, algo: AlgorithmName, names: readonly string[]): void {
  const algorithms = Object.keys(ALGORITHMS) as AlgorithmName[];
  for (const name of names) {
    const owners = algorithms.filter((other) => Object.hasOwn(ALGORITHMS[other].schema.shape, name));
    if (owners.length === 0 || owners.includes(algo)) continue;
    const own = Object.keys(ALGORITHMS[algo].schema.shape);
    throw new InputError(
      `${where}: "${name}" is an option of ${owners.join(", ")}, but not of ${algo}. ${suggest(name, own)}`,
    );
  }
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
  if (isPython(source)) return { presetId: source };
  const { module, name } = typeof source === "string" ? splitReference(source) : {};
  const found = name === undefined ? undefined : findRegistration(name);
  // After a module, the name of a built-in may be that of an export.
  if (!found || (module !== undefined && found.builtin)) return {};
  return { presetId: found.builtin ? found.id : undefined, defaults: found.defaults };
}
