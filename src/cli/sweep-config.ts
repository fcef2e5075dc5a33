import { dirname, resolve } from "node:path";
import { InputError } from "../checks/errors.js";
import { nearest, quoteAll, show } from "../checks/words.js";
import { anchor, joinReference, splitReference } from "../registry/sources.js";
import { readText } from "../files/read.js";
import { parseData } from "../files/parse-data.js";
import { isPlainObject } from "../tensordict/tree.js";
import { type SweepConfig, seedsFor } from "../training/sweep/plan.js";
import { flatten, spell, toText } from "../training/sweep/values.js";
import { type Options, mergeOptions, parseSetting } from "./options.js";

/** One option with one value. */
interface Choice {
  /** As in `learningRate`, `learningRate.end` or `env.slip`. */
  readonly name: string;
  readonly label: string;
  readonly options: Options;
}

/** The top of the file, or a variant: options that are fixed, and a list of choices for each that varies. */
interface Level {
  readonly fixed: readonly Choice[];
  readonly grid: readonly (readonly Choice[])[];
}

/** A place in the file for messages, and the folder at which paths start. */
interface Context {
  readonly where: string;
  readonly folder: string;
}

const MOST_MEGABYTES = 1;
const OWN_KEYS = ["environment", "seeds", "grid", "variants"];
/** Options whose one value is a list. */
const LISTS = ["hidden", "transforms"];

/** Reads a sweep's config file, and makes a setting of each combination in each variant's grid. */
export function readSweepFile(file: string): SweepConfig {
  const context = { where: file, folder: resolve(dirname(file)) };
  const data = recordOf(file, 'options by name, as in "seeds: 5"', parseData(file, readText(file, MOST_MEGABYTES)));
  const { seeds, variants, ...top } = data;
  const typo = Object.keys(top).find((key) => !OWN_KEYS.includes(key) && key !== "env" && nearestOwn(key));
  if (typo) throw new InputError(`${file}: unknown option ${show(typo)}. Did you mean ${show(nearestOwn(typo))}?`);
  // Counted before any value is read, so that a grid that is too large is refused at once.
  const named = Object.entries(recordOf(`${file}: "variants"`, "names, each with its options", variants ?? {}));
  const bodies = (named.length > 0 ? named : [["", {}] as const]).map(([name, body]) => {
    const where = `${file}: variant ${show(name)}`;
    return { name, where, body: recordOf(where, "options by name", body ?? {}) };
  });
  const shared = sizeOf(file, top);
  const total = bodies.reduce((sum, { where, body }) => sum + shared * sizeOf(where, body), 0);
  const list = seedsFor(file, seeds, total);

  const base = readLevel(context, top);
  const settings = new Map<string, Options>();
  for (const { name, where, body } of bodies) {
    const own = readLevel({ ...context, where }, body);
    const grid = [...base.grid, ...own.grid];
    checkDistinct(named.length > 0 ? where : file, [...own.fixed, ...grid.map(([first]) => first)]);
    for (const choices of combinations(grid)) {
      const title = [name, ...choices.map(({ label }) => label)].filter(Boolean).join(" ") || "default";
      if (settings.has(title)) throw new InputError(`${file}: the setting ${show(title)} comes twice. Keep one.`);
      settings.set(title, mergeOptions([base.fixed, own.fixed, choices].flatMap(wholesFirst)));
    }
  }
  return { seeds: list, settings: Object.fromEntries(settings) };
}

/** "seed" and "steps" are options of `train`, though they look like "seeds". */
function nearestOwn(key: string): string | undefined {
  return /^(?:seed|steps?)$/.test(key) ? undefined : nearest(key, OWN_KEYS);
}

function sizeOf(where: string, { grid }: Options): number {
  return axesOf(where, grid).reduce((size, [, values]) => size * values.length, 1);
}

function axesOf(where: string, grid: unknown): [string, unknown[]][] {
  return entriesOf(where, recordOf(`${where}: "grid"`, "a list of values for each option", grid ?? {})).map(
    ([key, values]) => {
      if (Array.isArray(values) && values.length > 0) return [key, values];
      throw new InputError(
        `${where}: in the grid, ${show(key)} must be a list of the values to try, as in [0.9, 0.99], but got ${show(values)}.`,
      );
    },
  );
}

function readLevel(context: Context, { grid, ...options }: Options): Level {
  const { where } = context;
  const misplaced = ["seeds", "variants"].find((key) => key in options);
  if (misplaced) throw new InputError(`${where}: "${misplaced}" belongs at the top of the file.`);
  const fixed = entriesOf(where, options).map(([key, value]) => readChoice(context, key, value));
  checkDistinct(where, fixed);
  const axes = axesOf(where, grid).map(([key, values]) => {
    if (LISTS.includes(key) && !values.every(Array.isArray)) {
      const [one, each] = [[values], values.map((value) => [value].flat())].map(show);
      throw new InputError(
        `${where}: "${key}" is a list itself, so the grid needs a list of lists. Write ${each} to try each, or ${one} for all at once.`,
      );
    }
    return values.map((value) => readChoice(context, key, value));
  });
  return { fixed, grid: axes };
}

/** The entries of a record, with each of the environment's parameters as one of its own. */
function entriesOf(where: string, options: Options): [string, unknown][] {
  return Object.entries(options).flatMap(([key, value]): [string, unknown][] => {
    if (key !== "env" && key !== "params") return [[key, value]];
    const wanted = `the environment's parameters, as in ${key}.slip ("environment" names the environment)`;
    const params = recordOf(`${where}: "${key}"`, wanted, value ?? {});
    return Object.entries(params).map(([name, item]) => [`env.${name}`, item]);
  });
}

/** Reads an option as `--set` does. */
function readChoice({ where, folder }: Context, key: string, value: unknown): Choice {
  if (value === null) throw new InputError(`${where}: ${show(key)} has no value. Give it one, or leave it out.`);
  if (key === "environment") {
    if (typeof value !== "string") {
      throw new InputError(`${where}: "environment" must be an id or a file's path, but got ${show(value)}.`);
    }
    const { module, name } = splitReference(value);
    const environment = joinReference(module && anchor(module, folder), name);
    return { name: key, label: `${key}=${value}`, options: { environment } };
  }
  const anchored =
    key === "transforms" && value !== "" ? [value].flat().map((item) => anchorTransform(item, folder)) : value;
  try {
    const options = parseSetting(`${key}=${toText(anchored)}`);
    const [whole = key] = Object.keys(flatten(options));
    const name = key.includes(".") && !whole.includes(".") ? whole + key.slice(key.indexOf(".")) : whole;
    return { name, label: `${name}=${spell(value)}`, options };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(
      error.message.replace("--set", () => where),
      { cause: error },
    );
  }
}

/** The paths of `--set` start at the working directory, but those of a file at its folder. */
function anchorTransform(transform: unknown, folder: string): unknown {
  if (typeof transform === "string") return transform.replace(/^[^:]+/, (name) => anchor(name, folder));
  if (!isPlainObject(transform) || !("name" in transform) || typeof transform.name !== "string") return transform;
  return { ...transform, name: anchor(transform.name, folder) };
}

function checkDistinct(where: string, choices: readonly Choice[]): void {
  const seen = new Set<string>();
  for (const { name } of choices) {
    if (seen.has(name)) {
      throw new InputError(`${where}: ${quoteAll([name])} is given twice, so one would hide the other. Keep one.`);
    }
    seen.add(name);
  }
}

/** A schedule goes under its parts, in whichever order they were written. */
function wholesFirst(choices: readonly Choice[]): Options[] {
  const isPart = ({ name }: Choice): number => Number(name.includes("."));
  return [...choices].sort((a, b) => isPart(a) - isPart(b)).map(({ options }) => options);
}

function combinations(grid: Level["grid"]): Choice[][] {
  return grid.reduce<Choice[][]>((rows, axis) => rows.flatMap((row) => axis.map((choice) => [...row, choice])), [[]]);
}

function recordOf(subject: string, wanted: string, value: unknown): Options {
  if (isPlainObject(value)) return value;
  throw new InputError(`${subject} must hold ${wanted}, but ${value === null ? "is empty" : `holds ${show(value)}`}.`);
}
