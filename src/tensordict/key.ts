import { InputError } from "../checks/errors.js";
import { nearest, show } from "../checks/words.js";

/** Names joined by dots, as in `"next.reward"`, or an array of names where one holds a dot. */
export type Key = string | readonly string[];

/** A key as its names. */
export type Path = readonly string[];

export function pathOf(key: Key): Path {
  const path: unknown = typeof key === "string" ? key.split(".") : key;
  if (!Array.isArray(path) || path.length === 0 || !path.every((name) => typeof name === "string" && name !== "")) {
    throw new InputError(`A key is names joined by dots, or an array of names, but got ${show(key)}.`);
  }
  return path as Path;
}

/** A key as a program would write it. */
export function formatKey(key: Key): string {
  if (typeof key === "string") return JSON.stringify(key);
  return JSON.stringify(key.some((name) => name.includes(".")) ? key : key.join("."));
}

/** Whether `path` is `prefix` or lies under it. */
export function isUnder(path: Path, prefix: Path): boolean {
  return prefix.length <= path.length && prefix.every((name, depth) => path[depth] === name);
}

/** The error for a key that is not among `known`: it lists them, and suggests the nearest. */
export function missingKey(where: string, key: Key, known: readonly Path[]): InputError {
  const spelt = new Map(known.map((path) => [path.join("."), formatKey(path)]));
  const match = nearest(pathOf(key).join("."), spelt.keys());
  const hint = match === undefined ? "" : ` Did you mean ${spelt.get(match) ?? match}?`;
  const keys = known.map(formatKey).join(", ") || "none";
  return new InputError(`${where}: there is no key ${formatKey(key)}.${hint} Keys: ${keys}.`);
}

/** Runs `work`, and names the key if it refuses its input. */
export function atKey<T>(path: Path, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (error instanceof InputError) throw new InputError(`At ${formatKey(path)}: ${error.message}`);
    throw error;
  }
}

export function pathsOf(entries: readonly (readonly [Path, unknown])[]): Path[] {
  return entries.map(([path]) => path);
}
