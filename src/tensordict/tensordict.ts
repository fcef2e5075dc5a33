import { InputError } from "../checks/errors.js";
import { quoteAll, show } from "../checks/words.js";
import type { DType } from "./dtype.js";
import { type Key, type Path, formatKey, missingKey, pathOf } from "./key.js";
import {
  type Shape,
  checkShape,
  formatShape,
  resolvePosition,
  resolveRange,
  resolveShape,
  sameShape,
  spliced,
  startsWith,
  swapped,
} from "./shape.js";
import { type Index, Tensor, describe } from "./tensor.js";

export type Entry = Tensor | TensorDict;

/** What a TensorDict is built from: a plain object becomes a nested TensorDict. */
export interface Entries {
  [key: string]: Entry | Entries;
}

/** A name, or null, for each batch dimension. */
export type Names = readonly (string | null)[];

/** A batch dimension, by position (negatives count from the end) or by name. */
export type Dim = number | string;

/** Tensors and nested TensorDicts under keys, all of whose shapes start with the same `batchSize`. */
export class TensorDict {
  readonly batchSize: Shape;
  #names: Names;
  #isPart = false;
  // Not a # field, so that deep-equality checks in users' tests see the contents.
  private readonly items = new Map<string, Entry>();

  constructor(entries: Entries = {}, batchSize: Shape = [], names?: Names) {
    checkShape(batchSize, "batchSize");
    this.batchSize = [...batchSize];
    this.#names = names ? checkNames(names, batchSize) : batchSize.map(() => null);
    for (const [key, value] of Object.entries(entries)) this.set(key, value);
  }

  /** The names of the batch dimensions, such as `["time", "env"]`. */
  get names(): Names {
    return this.#names;
  }

  /**
   * The entry under `key`, not a copy. With a dtype, it checks that the entry is such a tensor. For a nested entry of
   * your own, write `get<TensorDict>(key)`.
   */
  get(key: "next" | "collector" | "info"): TensorDict;
  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- only the caller knows the kind
  get<E extends Entry = Tensor>(key: Key): E;
  get<D extends DType>(key: Key, dtype: D): Tensor<D>;
  get(key: Key, dtype?: DType): Entry {
    const entry = this.find(pathOf(key));
    if (!entry) throw missingKey("TensorDict", key, this.leafPaths());
    if (dtype && !(entry instanceof Tensor && entry.dtype === dtype)) {
      throw new InputError(`TensorDict: ${formatKey(key)} must be ${dtype}, but it is ${describeEntry(entry)}.`);
    }
    return entry;
  }

  has(key: Key): boolean {
    return this.find(pathOf(key)) !== undefined;
  }

  /** Puts `value`, not a copy, under `key`, and makes the nested TensorDicts on the way. */
  set(key: Key, value: Entry | Entries): this {
    return this.put(pathOf(key), value, 0);
  }

  /** Removes `key`, and tells whether it was there. */
  delete(key: Key): boolean {
    const path = pathOf(key);
    const parent = this.find(path.slice(0, -1));
    if (!(parent instanceof TensorDict)) return false;
    parent.checkWhole(path);
    return parent.items.delete(path[path.length - 1]);
  }

  /** The names at the top level. */
  keys(): string[] {
    return [...this.items.keys()];
  }

  /** The names and entries at the top level. */
  entries(): [string, Entry][] {
    return [...this.items];
  }

  /** Every tensor at any depth, with its path. */
  leaves(): [Path, Tensor][] {
    const leaves: [Path, Tensor][] = [];
    const visit = (dict: TensorDict, prefix: Path): void => {
      for (const [name, entry] of dict.items) {
        if (entry instanceof Tensor) leaves.push([[...prefix, name], entry]);
        else visit(entry, [...prefix, name]);
      }
    };
    visit(this, []);
    return leaves;
  }

  /** A TensorDict of only these keys. It shares their tensors. */
  select(...keys: Key[]): TensorDict {
    const result = new TensorDict({}, this.batchSize, this.names);
    const source = this.exclude();
    for (const key of keys) {
      const path = pathOf(key);
      for (let depth = 1; depth < path.length; depth++) {
        const prefix = path.slice(0, depth);
        const parent = source.find(prefix);
        if (parent instanceof TensorDict && !result.has(prefix)) result.set(prefix, parent.select());
      }
      result.set(path, source.get(path));
    }
    return result;
  }

  /** A TensorDict without these keys, which need not exist. It shares the other tensors. */
  exclude(...keys: Key[]): TensorDict {
    const result = this.remap(this.batchSize, this.names, (leaf) => leaf);
    for (const key of keys) result.delete(key);
    return result;
  }

  /** A copy that shares nothing. */
  clone(): TensorDict {
    return this.remap(this.batchSize, this.names, (leaf) => leaf.clone());
  }

  /**
   * Picks along a batch dimension: one position drops the dimension, a list keeps it. Tensors share memory as
   * {@link Tensor.index} says. Keys cannot be set on the result, as the whole would not see them.
   */
  index(index: Index, dim: Dim = 0): TensorDict {
    const axis = this.axisOf(dim);
    const one = typeof index === "number";
    for (const at of one ? [index] : Array.from(index)) resolvePosition(at, this.batchSize[axis], "Index");
    const batchSize = one ? spliced(this.batchSize, axis, 1) : spliced(this.batchSize, axis, 1, index.length);
    return this.remap(batchSize, spliced(this.names, axis, one ? 1 : 0), (leaf) => leaf.index(index, axis)).asPart();
  }

  /** Positions `start` up to `end` of a batch dimension. As with {@link index}, keys cannot be set on the result. */
  slice(start: number, end?: number, dim: Dim = 0): TensorDict {
    const axis = this.axisOf(dim);
    const [from, to] = resolveRange(start, end, this.batchSize[axis]);
    const batchSize = spliced(this.batchSize, axis, 1, to - from);
    return this.remap(batchSize, this.names, (leaf) => leaf.slice(from, to, axis)).asPart();
  }

  /** The same memory under another batch size, in which one dimension may be -1. */
  reshape(batchSize: Shape, names?: Names): TensorDict {
    const shape = resolveShape(this.batchSize, batchSize);
    const rank = this.batchSize.length;
    const kept = names ?? (sameShape(shape, this.batchSize) ? this.names : shape.map(() => null));
    return this.remap(shape, checkNames(kept, shape), (leaf) => leaf.reshape([...shape, ...leaf.shape.slice(rank)]));
  }

  /** A copy with two batch dimensions, and their names, exchanged. */
  transpose(dimA: Dim, dimB: Dim): TensorDict {
    const [a, b] = [this.axisOf(dimA), this.axisOf(dimB)];
    const pick = <T>(list: readonly T[]): T[] => swapped(list.length, a, b).map((axis) => list[axis]);
    return this.remap(pick(this.batchSize), pick(this.names), (leaf) => leaf.transpose(a, b));
  }

  /** The position of a batch dimension. */
  axisOf(dim: Dim): number {
    if (typeof dim === "number") return resolvePosition(dim, this.batchSize.length, "Batch dimension");
    if (this.names.includes(dim)) return this.names.indexOf(dim);
    const named = this.names.filter((name) => name !== null);
    throw new InputError(`TensorDict: no batch dimension is named ${show(dim)}. Names: ${quoteAll(named)}.`);
  }

  /**
   * The same tree of keys under a new batch size, with each tensor passed through `change`. A nested TensorDict keeps
   * the batch dimensions that it has beyond this one's.
   *
   * @internal
   */
  remap(batchSize: Shape, names: Names, change: (leaf: Tensor, path: Path) => Tensor): TensorDict {
    const rank = this.batchSize.length;
    const visit = (dict: TensorDict, prefix: Path): TensorDict => {
      const result = new TensorDict({}, [...batchSize, ...dict.batchSize.slice(rank)]);
      result.#names = [...names, ...dict.names.slice(rank)];
      for (const [name, entry] of dict.items) {
        const path = [...prefix, name];
        result.items.set(name, entry instanceof Tensor ? change(entry, path) : visit(entry, path));
      }
      return result;
    };
    return visit(this, []);
  }

  /** The tree of keys, with each tensor's dtype and shape. */
  toString(): string {
    const sizes = this.batchSize.map((length, dim) => (this.names[dim] ? `${this.names[dim]}: ${length}` : length));
    const lines = this.entries().map(([name, entry]) => {
      const text = entry instanceof Tensor ? describe(entry) : entry.toString().replaceAll("\n", "\n  ");
      return `  ${/^\w+$/.test(name) ? name : JSON.stringify(name)}: ${text}\n`;
    });
    return `TensorDict [${sizes.join(", ")}] {${lines.length > 0 ? "\n" : ""}${lines.join("")}}`;
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toString();
  }

  private leafPaths(): Path[] {
    return this.leaves().map(([path]) => path);
  }

  private find(path: Path, depth = 0): Entry | undefined {
    if (depth === path.length) return this;
    const entry = this.items.get(path[depth]);
    if (entry instanceof TensorDict) return entry.find(path, depth + 1);
    return depth === path.length - 1 ? entry : undefined;
  }

  private put(path: Path, value: Entry | Entries, depth: number): this {
    this.checkWhole(path);
    if (depth === path.length - 1) {
      this.items.set(path[depth], this.admit(path, value));
      return this;
    }
    const child = this.items.get(path[depth]) ?? new TensorDict({}, this.batchSize, this.names);
    if (child instanceof Tensor) {
      const parent = formatKey(path.slice(0, depth + 1));
      throw new InputError(
        `TensorDict: cannot set ${formatKey(path)}, because ${parent} is a tensor. Delete it first.`,
      );
    }
    this.items.set(path[depth], child.put(path, value, depth + 1));
    return this;
  }

  /** `value` as an entry of this TensorDict, if it can be one. */
  private admit(path: Path, value: unknown): Entry {
    if (isPlainObject(value)) {
      const nested = new TensorDict({}, this.batchSize, this.names);
      for (const [key, item] of Object.entries(value))
        nested.put([...path, ...pathOf(key)], item as Entry, path.length);
      return nested;
    }
    const refuse = (reason: string): InputError => new InputError(`TensorDict: ${formatKey(path)} ${reason}`);
    if (!(value instanceof Tensor || value instanceof TensorDict)) {
      throw refuse(`must be a tensor or a TensorDict, but got ${show(value)}. Wrap it: tensor(values, { dtype }).`);
    }
    const shape = value instanceof Tensor ? value.shape : value.batchSize;
    if (!startsWith(shape, this.batchSize)) {
      throw refuse(
        `must start with the batch size ${formatShape(this.batchSize)}, but has shape ${formatShape(shape)}.`,
      );
    }
    if (value instanceof Tensor) return value as Tensor;
    if (value.contains(this)) throw refuse("would contain itself. Set a clone() instead.");
    value.inheritNames(this.names);
    return value;
  }

  private contains(other: TensorDict): boolean {
    return this === other || this.entries().some(([, entry]) => entry instanceof TensorDict && entry.contains(other));
  }

  private inheritNames(names: Names): void {
    this.#names = this.#names.map((name, dim) => name ?? names.at(dim) ?? null);
    for (const entry of this.items.values()) if (entry instanceof TensorDict) entry.inheritNames(names);
  }

  private asPart(): this {
    this.#isPart = true;
    for (const entry of this.items.values()) if (entry instanceof TensorDict) entry.asPart();
    return this;
  }

  private checkWhole(path: Path): void {
    if (!this.#isPart) return;
    throw new InputError(
      `TensorDict: cannot change ${formatKey(path)} on the result of index() or slice(), because the whole ` +
        "would not see it. Write to the whole, or clone() the part first.",
    );
  }
}

/** An entry as messages spell it. */
export function describeEntry(entry: Entry): string {
  return entry instanceof Tensor ? describe(entry) : `a TensorDict with keys ${quoteAll(entry.keys())}`;
}

/** Whether `value` is an object literal, and not an array or an instance of a class. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

function checkNames(names: Names, batchSize: Shape): Names {
  const named = names.filter((name) => name !== null);
  if (names.length !== batchSize.length || new Set(named).size !== named.length) {
    throw new InputError(
      `TensorDict: batch size ${formatShape(batchSize)} needs ${batchSize.length} distinct names (or null), ` +
        `but got ${show(names)}.`,
    );
  }
  return [...names];
}
