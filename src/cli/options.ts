import { dirname, resolve } from "node:path";
import { InputError } from "../checks/errors.js";
import { quoteAll, show, suggest } from "../checks/words.js";
import { isPath } from "../registry/sources.js";
import { readText } from "../files/read.js";
import { parseData } from "../files/parse-data.js";
import { isPlainObject } from "../tensordict/tree.js";
import { optionsIn, parseRunConfig } from "../training/run-config.js";
import { SCHEDULE_PARTS, overlaySchedule } from "../training/schedules.js";
import { parseValue } from "./values.js";

/** Options for `train` from one source. `train` checks their names and values. */
export type Options = Record<string, unknown>;

const MOST_MEGABYTES = 1;
/** Options that are lists, of which a single item may stand alone. */
const LISTS = ["hidden", "transforms"];

/** Reads a config file, or a run's config.json. The paths of transforms start at the file's folder. */
export function readConfigFile(file: string): Options {
  const text = readText(file, MOST_MEGABYTES);
  if (text.trim() === "") throw new InputError(`${file} is empty. Put options in it, or leave out --config.`);
  const data = parseData(file, text) ?? {};
  if (!isPlainObject(data)) {
    throw new InputError(`${file} must hold options by name, as in "gamma: 0.99", but holds ${show(data)}.`);
  }
  if (!("formatVersion" in data)) return normalize(file, data, dirname(file));
  const config = parseRunConfig(file, data);
  if (config.fromCode.length > 0) {
    throw new InputError(
      `${file} lacks ${quoteAll(config.fromCode)}, which its run was given as code. Train from code.`,
    );
  }
  return normalize(file, optionsIn(config), dirname(file));
}

/** Reads the `key=value` of one `--set`. */
export function parseSetting(text: string): Options {
  const at = text.indexOf("=");
  if (at < 1) throw new InputError(`--set takes key=value, as in gamma=0.99, but got ${show(text)}.`);
  const key = text.slice(0, at).trim();
  return normalize("--set", { [key]: parseValue(`--set: the value of ${show(key)}`, text.slice(at + 1).trim()) }, ".");
}

/** Reads each `Name`, `Name:{...}` or `./path.ts:{...}` of `--transform`. */
export function parseTransforms(texts: readonly string[]): Options {
  return normalize("--transform", { transforms: texts }, ".");
}

/** Later sources override earlier ones: option by option, parameter by parameter, and a schedule part by part. */
export function mergeOptions(sources: readonly Options[]): Options {
  function merge(records: readonly unknown[]): Options {
    const merged = new Map<string, unknown>();
    for (const [name, value] of records.flatMap((record) => Object.entries((record ?? {}) as Options))) {
      if (value !== undefined) merged.set(name, overlaySchedule(merged.get(name), value));
    }
    return Object.fromEntries(merged);
  }
  return { ...merge(sources), params: merge(sources.map(({ params }) => params)) };
}

/** Turns the forms that people write into those of the API. */
function normalize(where: string, given: Options, folder: string): Options {
  const options: [string, unknown][] = [];
  const params: [string, unknown][] = [];
  for (const [key, value] of Object.entries(given)) {
    const match = /^(?:env|params)(?:\.(.*))?$/.exec(key);
    if (!match) options.push([camelCase(key), value]);
    else if (key.includes(".")) params.push([match[1], value]);
    else if (isPlainObject(value)) for (const entry of Object.entries(value)) params.push(entry);
    else if (value !== null) {
      throw new InputError(
        `${where}: "${key}" must hold the environment's parameters, as in ${key}.slip, but got ${show(value)}. ` +
          "Name the environment itself after `lockstep train`.",
      );
    }
  }
  const result = nestParts(where, unique(where, options));
  for (const name of LISTS) if (name in result) result[name] = toList(where, result[name]);
  if (Array.isArray(result.transforms)) {
    result.transforms = result.transforms.map((transform: unknown) => toTransform(where, transform, folder));
  }
  return { ...result, params: unique(where, params) };
}

/** Puts each `learningRate.start` and the like into its schedule. */
function nestParts(where: string, options: Options): Options {
  const nested = new Map(Object.entries(options).filter(([key]) => !key.includes(".")));
  for (const [key, value] of Object.entries(options)) {
    const at = key.indexOf(".");
    if (at < 0) continue;
    const [name, part] = [key.slice(0, at), key.slice(at + 1)];
    if (!SCHEDULE_PARTS.includes(part)) {
      throw new InputError(
        `${where}: ${show(key)} is neither a part of a schedule nor env.<name>. ${suggest(part, SCHEDULE_PARTS)}`,
      );
    }
    nested.set(name, overlaySchedule(nested.get(name), { [part]: value }));
  }
  return Object.fromEntries(nested);
}

function toList(where: string, given: unknown): unknown {
  if (given === "") return [];
  const value = typeof given === "string" ? parseValue(where, given) : given;
  return Array.isArray(value) || value === null ? value : [value];
}

function toTransform(where: string, given: unknown, folder: string): unknown {
  const transform = typeof given === "string" ? splitTransform(where, given) : given;
  if (!isPlainObject(transform) || typeof transform.name !== "string") {
    throw new InputError(`${where}: a transform must be a name, or { name, options }, but got ${show(given)}.`);
  }
  const { name, options } = transform;
  if (isPath(name)) return { ...transform, name: name.startsWith("file:") ? name : resolve(folder, name) };
  if (!isPlainObject(options)) return transform;
  const renamed = Object.entries(options).map(([key, value]): [string, unknown] => [camelCase(key), value]);
  return { ...transform, options: unique(where, renamed) };
}

function splitTransform(where: string, text: string): Options {
  // A path may have colons of its own: after a drive or "file".
  const at = text.indexOf(":", /^(?:file:(?:\/+[a-z]:)?|[a-z]:[\\/])/i.exec(text)?.[0].length ?? 0);
  if (at < 0) return { name: text };
  const name = text.slice(0, at);
  const json = text.slice(at + 1).trim();
  const options = json.startsWith("{") ? parseData(`${where} ${name}: ${json}`, json) : undefined;
  if (isPlainObject(options) && !Object.keys(options).some((key) => key.includes(":"))) return { name, options };
  throw new InputError(
    `${where}: the options of ${name} must be a JSON object, but got ${show(json)}. ` +
      `Put it all in single quotes, as in 'StepCounter:{"maxSteps":200}'.`,
  );
}

function unique(where: string, entries: readonly [string, unknown][]): Options {
  const seen = new Set<string>();
  for (const [name] of entries) {
    if (seen.has(name)) throw new InputError(`${where}: ${show(name)} is given twice, in two spellings. Keep one.`);
    seen.add(name);
  }
  return Object.fromEntries(entries);
}

function camelCase(key: string): string {
  return key.replace(/(?<=[a-z\d])[-_]([a-z])/g, (_, letter: string) => letter.toUpperCase());
}
