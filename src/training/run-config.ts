import { randomUUID } from "node:crypto";
import { existsSync, realpathSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { count, limit, parseOptions } from "../checks/options.js";
import { envOptionsSchema } from "../envs/description.js";
import type { Env } from "../envs/env.js";
import { workerOptionsSchema } from "../parallel/options.js";
import { isEnvSpec } from "../registry/env-spec.js";
import type { EnvSource } from "../registry/make.js";
import { paramsAsCode, paramsOf, recipeOf } from "../registry/recipe.js";
import { isPath, joinReference, splitReference } from "../registry/sources.js";
import { flattenSources, storeTransform, unwrap } from "../registry/transforms.js";
import { leavesOf } from "../specs/composite.js";
import { checkVersion, readJson, writeWhole } from "./files.js";
import { anchorDataset, isStandIn } from "./offline.js";
import type { Placement } from "./placement.js";
import { CONFIG_FILE, checkRun } from "./run-folder.js";
import { isLinear } from "./schedules.js";
import { type Settings, checkTrainable } from "./settings.js";

const FORMAT_VERSION = 1;
/** Room for parameters of their own for each of a million copies. */
const MOST_MEGABYTES = 100;

/** What config.json says about the run, apart from its options. */
const headerShape = {
  formatVersion: count,
  id: z.string(),
  /** An id with its version, a path or a `module:name`; null if it was given as code. */
  environment: z.string().nullable(),
  /** Where the run's folder was when it was made. Paths start there. */
  origin: z.string(),
  /** The options that were given as code, which a file cannot hold. */
  fromCode: z.array(z.string()),
  /** Whether `workers` counts shards on a queue. Its URL may hold a password, and is not saved. */
  overRedis: z.boolean().optional(),
  /** Whether it has a dataset, and no environment. */
  datasetOnly: z.boolean().optional(),
  /** Whether the environment gives its policy an `action_mask`. */
  masked: z.boolean().optional(),
};

const schema = z.looseObject({
  ...headerShape,
  ...envOptionsSchema.shape,
  ...workerOptionsSchema.shape,
  maxSteps: limit,
  transforms: z.array(z.object({ name: z.string(), options: z.custom<object>().optional() })),
});

/** The contents of config.json: the header, and every option of `train` but `out` and `redis`. */
export type RunConfig = z.output<typeof schema>;

/** The options of `train` in a config. */
export function optionsIn(config: RunConfig): Record<string, unknown> {
  return Object.fromEntries(Object.entries(config).filter(([name]) => !Object.hasOwn(headerShape, name)));
}

/** What the config.json of a new run in `run` is to hold. */
export function describeRun(run: string, source: EnvSource, env: Env, settings: Settings): RunConfig {
  const origin = realpathSync(run);
  const { algo, steps, framesPerBatch, agent } = settings;
  const { numEnvs, seed, groupMap, doneOn } = settings.env;
  const { base, transforms: all } = unwrap(env);
  checkTrainable(all);
  // The id brings its default transforms again, so only those after them are recorded.
  const transforms = all.slice(all.length - flattenSources(settings.env.transforms).length).map(storeTransform);
  const reference = isEnvSpec(source) ? undefined : recipeOf(base)?.source;
  const params = paramsOf(env);
  const coded = paramsAsCode(params);
  const models = Object.keys(agent).filter((name) => isCode(agent[name]));
  return {
    formatVersion: FORMAT_VERSION,
    id: env.id,
    environment: reference === undefined ? null : mapModule(reference, (module) => pathFrom(origin, module)),
    origin,
    fromCode: [
      ...(transforms.some((stored) => stored.isCode) ? ["transforms"] : []),
      ...(coded.length > 0 ? ["params"] : []),
      ...models,
    ],
    datasetOnly: isStandIn(source) || undefined,
    masked: leavesOf(env.outputSpec).some(([path]) => path.at(-1) === "action_mask") || undefined,
    dataset: settings.dataset && anchorDataset(settings.dataset),
    algo,
    seed,
    steps,
    numEnvs,
    framesPerBatch,
    ...describePlacement(settings.placement),
    ...settings.trainer,
    maxSteps: env.maxSteps,
    groupMap,
    doneOn,
    params,
    transforms: transforms.map(({ config }) => ({ ...config, name: pathFrom(origin, config.name) })),
    ...Object.fromEntries(Object.entries(agent).filter(([name]) => !models.includes(name))),
  };
}

/** The keys of config.json that say where a run last executed. */
export function describePlacement({ mode, workers, workerTimeout, python, redis }: Placement) {
  // A path must hold in any working directory. A bare name is looked up anew.
  const program = python !== undefined && /[\\/]/.test(python) ? resolve(python) : python;
  return { mode, workers, workerTimeout, python: program, overRedis: redis === undefined ? undefined : true };
}

export function writeRunConfig(run: string, config: RunConfig): void {
  writeWhole(join(run, CONFIG_FILE), `${toJSON(config)}\n`);
}

/** Reads the config.json of the run in `run` as it stands. The files that it names need not exist. */
export function readStoredConfig(run: string): RunConfig {
  checkRun(run);
  const file = join(run, CONFIG_FILE);
  return checkConfig(file, readJson(file, MOST_MEGABYTES));
}

/** Reads the config.json of the run in `run`. Its paths come back absolute. */
export function readRunConfig(run: string): RunConfig {
  const file = join(run, CONFIG_FILE);
  const config = parseRunConfig(file, readStoredConfig(run));
  const { environment, origin } = config;
  return { ...config, environment: environment && mapModule(environment, (module) => locate(module, file, origin)) };
}

/** Checks what the config.json at `file` holds, and makes the paths of its transforms absolute. */
export function parseRunConfig(file: string, json: unknown): RunConfig {
  const config = checkConfig(file, json);
  const transforms = config.transforms.map((found) => ({ ...found, name: locate(found.name, file, config.origin) }));
  return { ...config, transforms };
}

function checkConfig(file: string, json: unknown): RunConfig {
  const version = z.object({ formatVersion: count }).safeParse(json).data?.formatVersion;
  if (version === undefined) {
    throw new InputError(`${file} is not a run's: it has no "formatVersion". Name one that \`lockstep train\` wrote.`);
  }
  checkVersion(file, version, FORMAT_VERSION);
  return parseOptions(file, schema, json);
}

/** A file's path as seen from the run's folder. An id stays as it is. */
function pathFrom(origin: string, name: string): string {
  if (!isPath(name)) return name;
  const path = relative(origin, realpathSync(name.startsWith("file:") ? fileURLToPath(name) : name));
  return isAbsolute(path) || path.startsWith(`..${sep}`) ? path.replaceAll(sep, "/") : `./${path}`;
}

/** A run may have moved with its project, or alone. */
function locate(name: string, configFile: string, origin: string): string {
  if (!isPath(name)) return name;
  const places = [resolve(realpathSync(dirname(configFile)), name), resolve(origin, name)];
  const found = places.find((place) => existsSync(place));
  if (found !== undefined) return found;
  throw new InputError(
    `The run needs the file ${[...new Set(places)].join(" or ")}, which is missing. ` +
      `Put it back, or correct its path in ${configFile}.`,
  );
}

/** `reference` with its module, if it has one, changed. */
function mapModule(reference: string, change: (module: string) => string): string {
  const { module, name } = splitReference(reference);
  return joinReference(module && change(module), name);
}

function isCode(value: unknown): boolean {
  return typeof value === "function" || (typeof value === "object" && !Array.isArray(value) && !isLinear(value));
}

/** JSON has no word for infinity, but 1e999 is valid and is read as that. */
function toJSON(value: unknown): string {
  const mark = randomUUID();
  const marked = (_: string, item: unknown): unknown =>
    item === Infinity || item === -Infinity ? `${item < 0 ? "-" : ""}${mark}` : item;
  return JSON.stringify(value, marked, 2).replace(
    new RegExp(`"(-?)${mark}"`, "g"),
    (_, sign: string) => `${sign}1e999`,
  );
}
