import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import type { DType, Device } from "./dtype.js";
import { type Key, type Path, atKey, formatKey, missingKey, pathOf, pathsOf } from "./key.js";
import * as moves from "./moves.js";
import { type Dim, type Names, checkNames, resolveDim } from "./names.js";
import * as pairs from "./pairs.js";
import { type Shape, checkShape, formatShape, resolvePieces, startsWith } from "./shape.js";
import { type Index, Tensor, checkTensor } from "./tensor.js";
import * as tree from "./tree.js";
import type { Scalar } from "./writes.js";

export type { Dim, Names };
export { describeEntry, isPlainObject } from "./tree.js";

export type Entry = Tensor | TensorDict;

/** What a TensorDict is built from: a plain object becomes a nested TensorDict. */
export interface Entries {
  [key: string]: Entry | Entries;
}

const PART = "on a part, because the whole would not see it. Use setAt() on the whole, or clone() the part first";

/** Tensors and nested TensorDicts under keys, all of whose shapes start with the same `batchSize`. */
export class TensorDict {
  readonly batchSize: Shape;
  #names: Names;
  /** Why the keys cannot change, if they cannot. */
  #lock: string | undefined;
  // Not a # field, so that deep-equality checks in users' tests see the contents.
  private readonly items = new Map<string, Entry>();

  constructor(entries: Entries = {}, batchSize: Shape = [], names?: Names) {
    checkShape(batchSize, "batchSize");
    this.batchSize = [...batchSize];
    this.#names = names ? checkNames(names, batchSize) : batchSize.map(() => null);
    for (const [key, value] of Object.entries(entries)) this.set(key, value);
  }

  /** Copies nested arrays under names, as {@link toObject} gives them. A dot is part of a name here. */
  static fromObject(object: tree.PlainValues, batchSize: Shape = [], options?: tree.FromObjectOptions): TensorDict {
    return new TensorDict({}, batchSize, options?.names).setAll(tree.fromPlain(object, options));
  }

  /** The names of the batch dimensions, such as `["time", "env"]`. */
  get names(): Names {
    return this.#names;
  }

  /** The device of all its tensors, or null if they differ or there are none. */
  get device(): Device | null {
    const devices = new Set(this.leaves().map(([, leaf]) => leaf.device));
    return devices.size === 1 ? [...devices][0] : null;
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
    if (!entry) throw missingKey("TensorDict", key, pathsOf(this.leaves()));
    if (dtype && !(entry instanceof Tensor && entry.dtype === dtype)) {
      throw new InputError(`TensorDict: ${formatKey(key)} must be ${dtype}, but it is ${tree.describeEntry(entry)}.`);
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
    parent.checkUnlocked(path, path.length - 1);
    return parent.items.delete(path[path.length - 1]);
  }

  /** Sets every key of `other`, not copies, and merges nested TensorDicts. {@link copyFrom} writes values instead. */
  update(other: TensorDict | Entries): this {
    const source = tree.isPlainObject(other) ? new TensorDict(other, this.batchSize, this.names) : other;
    const changes = tree.merges(this, checkTensorDict("update", source).exclude());
    for (const [path] of changes) this.checkUnlocked(path);
    this.exclude().setAll(changes); // A rehearsal, so that a refusal changes nothing.
    return this.setAll(changes);
  }

  /** Moves an entry to a key that is not in use. */
  renameKey(from: Key, to: Key): this {
    const entry = this.get<Entry>(from);
    if (formatKey(pathOf(from)) === formatKey(pathOf(to))) return this;
    if (this.has(to)) throw new InputError(`renameKey: ${formatKey(to)} is in use. Delete it first.`);
    for (const key of [from, to]) this.checkUnlocked(pathOf(key));
    this.exclude(from).set(to, entry);
    this.delete(from);
    return this.set(to, entry);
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
    return tree.walk<TensorDict>(this).filter((found): found is [Path, Tensor] => found[1] instanceof Tensor);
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

  /** The same tensors at the top level, under their joined paths. Read a name with dots as `get(["next.reward"])`. */
  flattenKeys(separator = "."): TensorDict {
    return this.select().setAll(tree.flattened(this.leaves(), separator));
  }

  /** The same tensors, nested wherever a name holds the separator. */
  unflattenKeys(separator = "."): TensorDict {
    return this.select().setAll(tree.unflattened(this.leaves(), separator));
  }

  /** A copy that shares nothing. By default each tensor stays on its device. */
  clone(device?: Device): TensorDict {
    return this.remap(this.batchSize, this.names, (leaf) => leaf.clone(device));
  }

  /** The same keys with what `change` returns for each tensor, which must start with `batchSize`. */
  apply(change: (leaf: Tensor, path: Path) => Tensor, batchSize = this.batchSize, names?: Names): TensorDict {
    const result = this.remap(batchSize, moves.namesFor(this, batchSize, names), (leaf, path) =>
      checkTensor(`apply: the result for ${formatKey(path)}`, change(leaf, path)),
    );
    return result.setAll(result.leaves());
  }

  /** Picks along a batch dimension as {@link Tensor.index} does. Keys cannot be set on the result. */
  index(index: Index, dim: Dim = 0): TensorDict {
    return this.move(moves.index(this, index, this.axisOf(dim))).lock(PART);
  }

  /** Positions `start` up to `end` of a batch dimension. As with {@link index}, keys cannot be set on the result. */
  slice(start: number, end?: number, dim: Dim = 0): TensorDict {
    return this.move(moves.slice(this, start, end, this.axisOf(dim))).lock(PART);
  }

  /** Each {@link slice} of one size, of which the last may be shorter, or of the listed sizes. */
  split(sizes: number | readonly number[], dim: Dim = 0): TensorDict[] {
    return resolvePieces(sizes, this.batchSize[this.axisOf(dim)]).map(([from, to]) => this.slice(from, to, dim));
  }

  /** The {@link index} of every position. */
  unbind(dim: Dim = 0): TensorDict[] {
    return Array.from({ length: this.batchSize[this.axisOf(dim)] }, (_, at) => this.index(at, dim));
  }

  /** A copy in which, for `dim` 1, row [i, j] is this one's row [i, index[i, j]]. */
  gather(index: Tensor, dim: Dim = 0): TensorDict {
    return this.move(moves.gather(this, index, this.axisOf(dim))).lock(PART);
  }

  /** A copy of the rows at which `mask` is true. The mask covers leading batch dimensions, which become one. */
  maskedSelect(mask: Tensor): TensorDict {
    return this.move(moves.maskedSelect(this, mask)).lock(PART);
  }

  /** The same memory under another batch size, in which one dimension may be -1. */
  reshape(batchSize: Shape, names?: Names): TensorDict {
    return this.move(moves.reshape(this, batchSize, names));
  }

  /** The same memory without `dim`, which must have length 1, or without every batch dimension of length 1. */
  squeeze(dim?: Dim): TensorDict {
    return this.move(moves.squeeze(this, dim === undefined ? dim : this.axisOf(dim)));
  }

  /** The same memory with a new batch dimension of length 1 at `dim`. */
  unsqueeze(dim: number, name?: string): TensorDict {
    return this.move(moves.unsqueeze(this, dim, name));
  }

  /** A copy with two batch dimensions, and their names, exchanged. */
  transpose(dimA: Dim, dimB: Dim): TensorDict {
    return this.move(moves.transpose(this, this.axisOf(dimA), this.axisOf(dimB)));
  }

  /** A copy whose batch dimension `k` is this one's `dims[k]`. */
  permute(dims: readonly Dim[]): TensorDict {
    return this.move(moves.permute(this, dims));
  }

  /** A copy, repeated along new leading batch dimensions and along those of length 1. A -1 keeps a dimension. */
  expand(batchSize: Shape, names?: Names): TensorDict {
    return this.move(moves.expand(this, batchSize, names));
  }

  /** A copy with `before` and `after` more positions along `dim`, which hold `value`. */
  pad(before: number, after: number, dim: Dim = 0, value: Scalar = 0): TensorDict {
    return this.move(moves.pad(this, before, after, this.axisOf(dim), value));
  }

  /** A copy with `value` in the rows at which `mask` is true. {@link setAt} works in place. */
  maskedFill(mask: Tensor, value: Scalar): TensorDict {
    return this.move(moves.maskedFill(this, mask, value));
  }

  /** A copy with this one's rows where `mask` is true, and elsewhere those of `other`, which has the same keys. */
  where(mask: Tensor, other: TensorDict): TensorDict {
    return this.move(pairs.where(this, mask, checkTensorDict("where", other)));
  }

  /** Writes the keys of `value`, or one number under every key, in place, as {@link Tensor.setAt} does. */
  setAt(index: Index, value: TensorDict | Scalar, dim: Dim = 0): this {
    pairs.setAt(this, index, typeof value === "object" ? checkTensorDict("setAt", value) : value, dim);
    return this;
  }

  /** Writes in place to every row. `value` is as for {@link setAt}. */
  copyFrom(value: TensorDict | Scalar): this {
    pairs.copyFrom(this, typeof value === "object" ? checkTensorDict("copyFrom", value) : value);
    return this;
  }

  /** Whether `other` has the same batch sizes, keys in any order, dtypes, shapes and values. NaN equals NaN. */
  equals(other: unknown): boolean {
    return other instanceof TensorDict && tree.sameTree(this, other);
  }

  /** A copy as plain objects and nested arrays. */
  toObject(): tree.PlainTensors {
    return tree.toPlain(this);
  }

  /** The position of a batch dimension. */
  axisOf(dim: Dim): number {
    return resolveDim(dim, this.names);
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
      if (dict.names.length > rank) checkNames(result.#names, result.batchSize);
      for (const [name, entry] of dict.items) {
        const path = [...prefix, name];
        result.items.set(name, entry instanceof Tensor ? change(entry, path) : visit(entry, path));
      }
      return result;
    };
    return visit(this, []);
  }

  /** @internal Makes keys unchangeable at every depth. `why` completes "cannot change this key ...". */
  lock(why: string): this {
    this.#lock = why;
    for (const entry of this.items.values()) if (entry instanceof TensorDict) entry.lock(why);
    return this;
  }

  /** @internal Throws if a TensorDict on the way to `path` is locked. */
  checkUnlocked(path: Path, depth = 0): void {
    if (this.#lock) throw new InputError(`TensorDict: cannot change ${formatKey(path)} ${this.#lock}.`);
    const child = depth < path.length - 1 && this.items.get(path[depth]);
    if (child instanceof TensorDict) child.checkUnlocked(path, depth + 1);
  }

  /** The tree of keys, with each tensor's dtype and shape. */
  toString(): string {
    return tree.formatTree(this);
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toString();
  }

  private move({ batchSize, names, change }: moves.Move): TensorDict {
    return this.remap(batchSize, names, (leaf, path) => atKey(path, () => change(leaf, path)));
  }

  private setAll(changes: [Path, Entry | Entries][]): this {
    for (const [path, value] of changes) this.set(path, value);
    return this;
  }

  private find(path: Path, depth = 0): Entry | undefined {
    if (depth === path.length) return this;
    const entry = this.items.get(path[depth]);
    if (entry instanceof TensorDict) return entry.find(path, depth + 1);
    return depth === path.length - 1 ? entry : undefined;
  }

  private put(path: Path, value: Entry | Entries, depth: number): this {
    if (this.#lock) this.checkUnlocked(path);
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
    if (tree.isPlainObject(value)) {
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
    this.#names = this.#names.map(
      (name, dim) => name ?? (this.#names.includes(names[dim]) ? null : names.at(dim)) ?? null,
    );
    for (const entry of this.items.values()) if (entry instanceof TensorDict) entry.inheritNames(names);
  }
}

export function checkTensorDict(where: string, value: unknown): TensorDict {
  if (value instanceof TensorDict) return value;
  throw new InputError(
    `${where}: needs a TensorDict, but got ${value instanceof Tensor ? String(value) : show(value)}.`,
  );
}
