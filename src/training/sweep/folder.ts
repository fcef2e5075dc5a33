import { existsSync, readdirSync, realpathSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import * as z from "zod";
import { InputError } from "../../checks/errors.js";
import { count, parseOptions } from "../../checks/options.js";
import { show } from "../../checks/words.js";
import { DRAFT_NAME, checkVersion, readJson, writeWhole } from "../files.js";
import { type Outcome, readOutcome } from "../outcome.js";
import { CONFIG_FILE, checkVacant } from "../run-folder.js";
import { LOCK_NAME } from "../run-lock.js";
import { type Plan, type Setting, mapFiles } from "./plan.js";
import { differences, toText } from "./values.js";

export const SWEEP_FILE = "sweep.json";
export const TABLE_FILE = "results.csv";

const FORMAT_VERSION = 1;
const MOST_MEGABYTES = 100;
const LONGEST_SLUG = 60;

/** A setting, and the subfolder that holds its runs. */
export interface Placed extends Setting {
  readonly folder: string;
}

/** What sweep.json holds. */
export interface Manifest {
  /** The config file that it came from, if any, and a digest of what that held. */
  readonly config?: { readonly file: string; readonly digest: string };
  readonly seeds: readonly number[];
  readonly settings: readonly Placed[];
  /** Settings that the config no longer has. Their runs count again if it gets them back. */
  readonly retired: readonly Placed[];
}

const placedSchema = z.object({
  name: z.string(),
  folder: z.string().regex(/^\d+-[\w.=-]*$/, { error: "must be the name of a subfolder" }),
  environment: z.string(),
  options: z.looseObject({ transforms: z.array(z.looseObject({ name: z.string() })).optional() }),
  resolved: z.record(z.string(), z.string()),
  code: z.string(),
});
const schema = z.object({
  origin: z.string(),
  config: z.object({ file: z.string(), digest: z.string() }).optional(),
  seeds: z.array(z.int()).min(1),
  settings: z.array(placedSchema).min(1),
  retired: z.array(placedSchema),
});

export function runFolder(sweep: string, { folder }: Placed, seed: number): string {
  return join(sweep, folder, `seed-${seed}`);
}

/** How a run ended, if it has nothing left to do. */
export function finalOutcome(run: string): Outcome | undefined {
  const outcome = readOutcome(run);
  return outcome?.endedBy === "signal" || outcome?.endedBy === "error" ? undefined : outcome;
}

export function isSweep(folder: string): boolean {
  return existsSync(join(folder, SWEEP_FILE));
}

/** Refuses a place that holds anything but a sweep, or what one leaves if it is killed as it starts. */
export function checkUsable(folder: string): void {
  if (isSweep(folder)) return;
  try {
    checkVacant(folder);
  } catch (error) {
    const isLeftover = (name: string): boolean =>
      LOCK_NAME.test(name) || name.replace(DRAFT_NAME, "*") === `${SWEEP_FILE}*`;
    if (existsSync(`${folder}/.`) && readdirSync(folder).every(isLeftover)) return;
    throw new InputError(`${folder} is neither a sweep's folder nor a new or empty one. Name another.`, {
      cause: error,
    });
  }
}

/** Reads sweep.json. A sweep may have moved with its project, or alone. */
export function readManifest(sweep: string): Manifest {
  if (!isSweep(sweep)) {
    const reason = existsSync(sweep) ? `it has no ${SWEEP_FILE}` : "there is no such folder";
    const remedy = existsSync(join(sweep, CONFIG_FILE))
      ? "It is one run, which `lockstep train --resume` takes."
      : "Name a folder that `lockstep sweep` wrote.";
    throw new InputError(`${sweep} is not a sweep: ${reason}. ${remedy}`);
  }
  const path = join(sweep, SWEEP_FILE);
  const json = readJson(path, MOST_MEGABYTES);
  checkVersion(path, parseOptions(path, z.object({ formatVersion: count }), json).formatVersion, FORMAT_VERSION);
  const { origin, config, seeds, settings, retired } = parseOptions(path, schema, json);
  const here = realpathSync(sweep);
  function find(old: string): string {
    const moved = resolve(here, relative(origin, old));
    return existsSync(moved) ? moved : old;
  }
  return {
    config: config && { ...config, file: find(config.file) },
    seeds,
    settings: settings.map((setting) => mapFiles(setting, find)),
    retired,
  };
}

export function writeManifest(sweep: string, manifest: Manifest): void {
  const json = { formatVersion: FORMAT_VERSION, origin: realpathSync(sweep), ...manifest };
  writeWhole(join(sweep, SWEEP_FILE), `${toText(json)}\n`);
}

/**
 * Gives each setting of `plan` the folder of the same one in `earlier`, under any name, or else a new folder.
 * It refuses a setting that has finished runs and has changed, as one row would then stand for two things.
 */
export function place(
  sweep: string,
  plan: Plan,
  earlier: Manifest | undefined,
  notify: (notice: string) => void,
): Manifest {
  const free = new Set([...(earlier?.settings ?? []), ...(earlier?.retired ?? [])]);
  let total = free.size;
  const found = new Map<Setting, Placed>();
  for (const key of ["name", "code"] as const) {
    const identify = (setting: Setting): string => toText([setting[key], setting.resolved]);
    const candidates = new Map([...free].map((old) => [identify(old), old]));
    for (const setting of plan.settings) {
      const old = found.has(setting) ? undefined : candidates.get(identify(setting));
      if (old && free.delete(old)) found.set(setting, old);
    }
  }

  const hasResults = ({ folder }: Placed): boolean =>
    existsSync(join(sweep, folder)) &&
    readdirSync(join(sweep, folder)).some((run) => finalOutcome(join(sweep, folder, run)));
  const dropped = (earlier?.settings ?? []).filter((old) => free.has(old) && hasResults(old));
  for (const old of dropped) {
    const heir = plan.settings.find((setting) => setting.name === old.name && !found.has(setting));
    if (heir) throw changed(sweep, old, heir);
  }
  if (dropped.length > 0) {
    const others = dropped.length > 1 ? ` and ${dropped.length - 1} more` : "";
    notify(`The config no longer has ${show(dropped[0].name)}${others}. Their runs stay, but leave the table.`);
  }
  if ([...found].some(([setting, old]) => setting.code !== old.code && existsSync(join(sweep, old.folder)))) {
    notify("The file of an environment or transform has changed. The runs so far are kept, and used the old one.");
  }
  const settings = plan.settings.map((setting) => ({
    ...setting,
    folder: found.get(setting)?.folder ?? `${++total}-${slugOf(setting.name)}`,
  }));
  return { seeds: plan.seeds, settings, retired: [...free] };
}

function changed(sweep: string, old: Setting, now: Setting): InputError {
  const [name] = differences([old.resolved, now.resolved]);
  const [before, after] = [old, now].map(({ resolved }) => (name in resolved ? show(resolved[name]) : "unset"));
  return new InputError(
    `${sweep} has finished runs of ${show(old.name)} in which "${name}" is ${before}, but now it is ${after}. ` +
      "Put it back, add the new value as a further setting, or name another folder.",
  );
}

function slugOf(name: string): string {
  const slug = name.replace(/[^\w.=-]+/g, "_").slice(0, LONGEST_SLUG);
  return slug.replace(/[._]+$/, "");
}
