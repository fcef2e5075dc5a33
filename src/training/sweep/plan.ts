import { createHash } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import * as z from "zod";
import { InputError } from "../../checks/errors.js";
import { count, parseOptions } from "../../checks/options.js";
import { show } from "../../checks/words.js";
import { loadSource } from "../../registry/locate.js";
import { make } from "../../registry/make.js";
import { recipeOf } from "../../registry/recipe.js";
import { isPath, joinReference, splitReference } from "../../registry/sources.js";
import { portableEntry } from "../../registry/spread.js";
import { flattenSources, isMonitor, unwrap } from "../../registry/transforms.js";
import { withCleanup } from "../cleanup.js";
import { formatCount } from "../format.js";
import { createLearner } from "../learner.js";
import { describeRun, optionsIn } from "../run-config.js";
import { type TrainOptions, resolveSettings } from "../settings.js";
import { type Options, flatten, isData, toText } from "./values.js";

type Without<T, Key extends PropertyKey> = T extends unknown ? Omit<T, Key> : never;

/** The options of `train`, as plain data, and perhaps an environment of the setting's own. */
export type SweepSetting = Without<TrainOptions, keyof typeof NOT_PER_SETTING> & { environment?: string };

/** What a sweep runs: every setting with every seed. */
export interface SweepConfig {
  /** An id, a file's path or a `module:id`, for the settings that name none. */
  environment?: string;
  /** A list, or a number n for the seeds 0 to n - 1. */
  seeds: number | readonly number[];
  /** By name, in the order of the table. */
  settings: Readonly<Record<string, SweepSetting>>;
}

/** A setting that `train` accepts. Its paths are absolute. */
export interface Setting {
  readonly name: string;
  readonly environment: string;
  readonly options: Options;
  /** Every option of its runs, defaults too, as text. Files appear without their folders, which may move. */
  readonly resolved: Readonly<Record<string, string>>;
  /** A digest of the user's files that it names. */
  readonly code: string;
}

export interface Plan {
  readonly seeds: readonly number[];
  readonly settings: readonly Setting[];
}

const MOST_RUNS = 10_000;

export const NOT_PER_SETTING = {
  seed: 'Give the sweep "seeds".',
  out: "The sweep names each run's folder, within its own.",
  redis: "Give it to the sweep, which then sends whole runs to the queue.",
};

const seedsSchema = z.union([count, z.array(z.int()).min(1)], {
  error: "must be a number of seeds, as in 5, or a list of whole numbers, as in [0, 1, 2]",
});
const environmentSchema = z.string({ error: "must be an id or a file's path" }).min(1).optional();
const schema = z.strictObject({
  environment: environmentSchema,
  seeds: seedsSchema,
  settings: z.record(z.string(), z.looseObject({ environment: environmentSchema })),
});

/** The seeds that `given` stands for, unless they make too many runs with so many settings. */
export function seedsFor(where: string, given: unknown, settings: number): number[] {
  const { seeds } = parseOptions(where, z.object({ seeds: seedsSchema }), { seeds: given });
  const length = typeof seeds === "number" ? seeds : seeds.length;
  if (length * settings > MOST_RUNS) {
    throw new InputError(
      `${where}: a sweep may have ${formatCount(MOST_RUNS)} runs, but ${formatCount(settings)} settings with ` +
        `${formatCount(length)} seeds make ${formatCount(length * settings)}. Vary less, or split it.`,
    );
  }
  if (typeof seeds === "number") return Array.from({ length }, (_, seed) => seed);
  const twice = seeds.find((seed, k) => seeds.indexOf(seed) < k);
  if (twice === undefined) return seeds;
  throw new InputError(`${where}: "seeds" has ${twice} twice, which would count one run as two. Keep one.`);
}

/** Checks every setting as `train` would, by making its environment and its agent. */
export async function planSweep(config: SweepConfig): Promise<Plan> {
  const given = parseOptions("sweep", schema, config);
  const entries = Object.entries(given.settings);
  if (entries.length === 0) throw new InputError('sweep: "settings" is empty. For the defaults, give { default: {} }.');
  const seeds = seedsFor("sweep", given.seeds, entries.length);
  const settings = new Map<string, Setting>();
  for (const [name, { environment = given.environment, ...options }] of entries) {
    const setting = await checkSetting(name, environment, options).catch((error: unknown) => {
      if (!(error instanceof InputError)) throw error;
      throw new InputError(`Setting ${show(name)}: ${error.message.replace(/^train: /, "")}`, { cause: error });
    });
    const identity = toText([setting.resolved, setting.code]);
    const twin = settings.get(identity);
    if (twin) throw new InputError(`The settings ${show(twin.name)} and ${show(name)} are the same. Keep one.`);
    settings.set(identity, setting);
  }
  return { seeds, settings: [...settings.values()] };
}

async function checkSetting(name: string, source: string | undefined, given: Options): Promise<Setting> {
  if (source === undefined) throw new InputError('"environment" is missing. Name an id or a file\'s path.');
  for (const [option, value] of Object.entries(given)) {
    if (value !== undefined && Object.hasOwn(NOT_PER_SETTING, option)) {
      throw new InputError(`"${option}" is not for a setting. ${NOT_PER_SETTING[option as "seed"]}`);
    }
    if (isData(value)) continue;
    throw new InputError(
      `"${option}" must be plain data, which can be saved and sent to a worker, but holds code. ` +
        "Write a transform as { name, options }, and a schedule as { start, end }.",
    );
  }
  await loadSource(source);
  const settings = resolveSettings(source, given);
  const transforms = flattenSources(settings.env.transforms);
  if (transforms.some(isMonitor)) {
    throw new InputError("all runs would share a Monitor's file. Leave it out: each run has its metrics.csv.");
  }
  return withCleanup(async (later) => {
    const scratch = mkdtempSync(join(tmpdir(), "lockstep-check-"));
    later(() => rmSync(scratch, { recursive: true, force: true }));
    const env = await make(source, settings.env);
    later(() => env.close());
    const environment = portableEntry(env.id, recipeOf(unwrap(env).base)?.source);
    const learner = await createLearner({ env, isTemplate: false }, settings, { run: scratch });
    later(() => learner.agent.dispose());
    later(learner.close);

    const config = describeRun(scratch, source, env, settings);
    const options = given.transforms === undefined ? given : { ...given, transforms };
    const files: string[] = [];
    mapFiles({ environment, options }, (file) => (files.push(file), file));
    const short = mapFiles({ environment, options: { ...optionsIn(config), seed: undefined } }, (file) =>
      basename(file),
    );
    const resolved = flatten({ id: env.id, environment: short.environment, ...short.options });
    return { name, environment, options, resolved, code: digestOf(files) };
  });
}

/** A setting with the path of each file that it names changed. */
export function mapFiles<T extends Pick<Setting, "environment" | "options">>(
  setting: T,
  change: (file: string) => string,
): T {
  const map = (name: string): string =>
    isPath(name) ? change(name.startsWith("file:") ? fileURLToPath(name) : name) : name;
  const { module, name } = splitReference(setting.environment);
  const transforms = (setting.options.transforms as { name: string }[] | undefined)?.map((transform) => ({
    ...transform,
    name: map(transform.name),
  }));
  const options = { ...setting.options, ...(transforms && { transforms }) };
  return { ...setting, environment: joinReference(module && map(module), name), options };
}

export function digestOf(files: readonly string[]): string {
  const hash = createHash("sha256");
  for (const file of files) hash.update(readFileSync(file));
  return hash.digest("hex").slice(0, 16);
}
