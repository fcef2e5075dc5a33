import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { quoteAll, show } from "../checks/words.js";
import type { DType } from "./dtype.js";
import { type Path, atKey, formatKey, missingKey, pathOf } from "./key.js";
import type { Names } from "./names.js";
import { type Shape, sameShape } from "./shape.js";
import { type Nested, Tensor, type Values, describe, tensor } from "./tensor.js";

/** What this file needs of a TensorDict. */
interface AnyTree {
  readonly batchSize: Shape;
  readonly names: Names;
  entries(): [string, Tensor | AnyTree][];
}

/** A tree whose nested entries are of its own class. */
interface Tree<Self> {
  entries(): [string, Tensor | Self][];
}

/** Nested arrays under names, as `toObject` gives them. */
export interface PlainTensors {
  [name: string]: Nested<number | boolean> | PlainTensors;
}

/** What `TensorDict.fromObject` reads. */
export interface PlainValues {
  readonly [name: string]: Values | PlainValues;
}

export interface FromObjectOptions {
  names?: Names;
  /** By dotted key. Any other tensor gets the dtype that `tensor(values)` gives it. */
  dtypes?: Readonly<Record<string, DType>>;
}

// A zod record would drop "__proto__".
const fromObjectOptions = z.strictObject({
  names: z.array(z.string().nullable()).optional(),
  dtypes: z.custom<Record<string, DType>>(isPlainObject, { error: "must be an object" }).optional(),
});

/** Whether `value` is an object literal, and not an array or an instance of a class. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

/** An entry as messages spell it. */
export function describeEntry(entry: Tensor | AnyTree): string {
  if (entry instanceof Tensor) return describe(entry);
  return `a TensorDict with keys ${quoteAll(entry.entries().map(([name]) => name))}`;
}

/** Every entry at any depth, each before those within it. */
export function walk<T extends Tree<T>>(tree: T): [Path, Tensor | T][] {
  const found: [Path, Tensor | T][] = [];
  const visit = (dict: T, prefix: Path): void => {
    for (const [name, entry] of dict.entries()) {
      const path = [...prefix, name];
      found.push([path, entry]);
      if (!(entry instanceof Tensor)) visit(entry, path);
    }
  };
  visit(tree, []);
  return found;
}

export function formatTree(tree: AnyTree): string {
  const quoted = (name: string): string => (/^\w+$/.test(name) ? name : JSON.stringify(name));
  const sizes = tree.names.map((name, dim) => `${name ? `${quoted(name)}: ` : ""}${tree.batchSize[dim]}`);
  const lines = tree.entries().map(([name, entry]) => {
    const text = entry instanceof Tensor ? describe(entry) : formatTree(entry).replaceAll("\n", "\n  ");
    return `  ${quoted(name)}: ${text}\n`;
  });
  return `TensorDict [${sizes.join(", ")}] {${lines.length > 0 ? "\n" : ""}${lines.join("")}}`;
}

export function sameTree(a: AnyTree, b: AnyTree): boolean {
  const [ours, theirs] = [a.entries(), new Map(b.entries())];
  if (!sameShape(a.batchSize, b.batchSize) || ours.length !== theirs.size) return false;
  return ours.every(([name, entry]) => {
    const other = theirs.get(name);
    if (other === undefined || other instanceof Tensor) return other?.equals(entry) ?? false;
    return !(entry instanceof Tensor) && sameTree(entry, other);
  });
}

/** What to set so that `target` gains all of `source`, and keeps its other keys at every depth. */
export function merges<T extends Tree<T>>(target: T, source: T, prefix: Path = []): [Path, Tensor | T][] {
  const existing = new Map(target.entries());
  return source.entries().flatMap(([name, entry]): [Path, Tensor | T][] => {
    const [path, old] = [[...prefix, name], existing.get(name)];
    return !old || old instanceof Tensor || entry instanceof Tensor ? [[path, entry]] : merges(old, entry, path);
  });
}

/** The tensors under new paths, none of which may be, or lie under, another. */
function rekeyed(where: string, leaves: [Path, Tensor][], change: (path: Path) => Path): [Path, Tensor][] {
  const moved = leaves.map(([path, leaf]): [Path, Tensor] => [pathOf(change(path)), leaf]);
  const owners = new Map(moved.map(([path], k) => [JSON.stringify(path), k]));
  moved.forEach(([path], k) => {
    for (let depth = 1; depth <= path.length; depth++) {
      const owner = owners.get(JSON.stringify(path.slice(0, depth))) ?? k;
      if (owner === k) continue;
      throw new InputError(
        `${where}: ${formatKey(leaves[k][0])} and ${formatKey(leaves[owner][0])} would both need the key ` +
          `${formatKey(moved[owner][0])}. Use another separator, or rename one.`,
      );
    }
  });
  return moved;
}

export function flattened(leaves: [Path, Tensor][], separator: string): [Path, Tensor][] {
  checkSeparator(separator);
  return rekeyed("flattenKeys", leaves, (path) => [path.join(separator)]);
}

export function unflattened(leaves: [Path, Tensor][], separator: string): [Path, Tensor][] {
  checkSeparator(separator);
  return rekeyed("unflattenKeys", leaves, (path) => path.flatMap((name) => name.split(separator)));
}

function checkSeparator(separator: unknown): void {
  if (typeof separator !== "string" || separator === "") {
    throw new InputError(`A separator must be some text, such as "." or "/", but got ${show(separator)}.`);
  }
}

export function toPlain(tree: AnyTree): PlainTensors {
  // fromEntries defines its properties, so "__proto__" is one like any other.
  return Object.fromEntries(
    tree.entries().map(([name, entry]) => [name, entry instanceof Tensor ? entry.toArray() : toPlain(entry)]),
  );
}

/** What to set, in order, for a TensorDict to hold `object`. */
export function fromPlain(object: unknown, options: unknown): [Path, Tensor | NoEntries][] {
  if (!isPlainObject(object)) throw new InputError(`fromObject: needs a plain object, but got ${show(object)}.`);
  const { dtypes } = parseOptions("fromObject", fromObjectOptions, options);
  const wanted = new Map(Object.entries(dtypes ?? {}));
  const visit = (value: unknown, path: Path, above: readonly unknown[]): [Path, Tensor | NoEntries][] => {
    if (above.includes(value)) throw new InputError(`fromObject: ${formatKey(path)} contains itself.`);
    if (!isPlainObject(value)) {
      return [[path, atKey(path, () => tensor(value as Values, { dtype: wanted.get(path.join(".")) }))]];
    }
    const below = Object.entries(value).flatMap(([name, item]) => visit(item, [...path, name], [...above, value]));
    return [[path, {}], ...below];
  };
  const found = visit(object, [], []).slice(1);
  const known = found.filter(([, entry]) => entry instanceof Tensor).map(([path]) => path);
  const stray = [...wanted.keys()].find((key) => !known.some((path) => path.join(".") === key));
  if (stray !== undefined) throw missingKey("fromObject: dtypes", stray, known);
  return found;
}

type NoEntries = Record<string, never>;
