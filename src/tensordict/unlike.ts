import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import type { DType, Device } from "./dtype.js";
import { type Key, formatKey, missingKey, pathOf, pathsOf } from "./key.js";
import { type Shape, formatShape, resolvePosition, sameShape, spliced, startsWith } from "./shape.js";
import { shapeOf, stack } from "./stack.js";
import { Tensor } from "./tensor.js";
import { type Entry, TensorDict, describeEntry } from "./tensordict.js";
import { markPicked } from "./writes.js";

/** TensorDicts of one batch size along a new dimension, each with its own keys and shapes. It holds them, not copies. */
export class TensorDictStack {
  readonly members: readonly TensorDict[];
  /** Where the new dimension lies in `batchSize`; never negative. */
  readonly dim: number;
  readonly batchSize: Shape;

  constructor(members: readonly TensorDict[], dim = 0) {
    const given: unknown = members;
    if (!Array.isArray(given) || given.length === 0 || !given.every((member) => member instanceof TensorDict)) {
      throw new InputError(`TensorDictStack: needs an array of one or more TensorDicts, but got ${show(given)}.`);
    }
    const { batchSize } = members[0];
    const odd = members.findIndex((member) => !sameShape(member.batchSize, batchSize));
    if (odd >= 0) {
      throw new InputError(
        `TensorDictStack: members need one batch size, but member 0 has ${formatShape(batchSize)} and member ${odd} ` +
          `has ${formatShape(members[odd].batchSize)}. Pad them, or leave that dimension out of their batch sizes.`,
      );
    }
    this.members = Object.freeze([...members]);
    this.dim = resolvePosition(dim, batchSize.length + 1, "Dimension");
    this.batchSize = spliced(batchSize, this.dim, 0, members.length);
  }

  /** The member itself. Negatives count from the end. */
  index(position: number): TensorDict {
    return this.members[resolvePosition(position, this.members.length, "Index")];
  }

  /** The members themselves. */
  unbind(): TensorDict[] {
    return [...this.members];
  }

  /** The names at the top level that every member has. */
  keys(): string[] {
    return this.members[0].keys().filter((name) => this.has([name]));
  }

  /** Whether every member has `key`. */
  has(key: Key): boolean {
    return this.members.every((member) => member.has(key));
  }

  /** A stacked copy of a tensor that every member has in one dtype and shape. With a dtype, it checks that too. */
  get<D extends DType = DType>(key: Key, dtype?: D): Tensor<D> {
    this.checkKnown(key);
    const found = this.members.map((member) => (member.has(key) ? member.get<Entry>(key) : undefined));
    const [first] = found;
    const odd = found.findIndex(
      (entry) =>
        !(
          entry instanceof Tensor &&
          first instanceof Tensor &&
          entry.dtype === first.dtype &&
          sameShape(entry.shape, first.shape)
        ),
    );
    if (odd >= 0) {
      const spell = (k: number): string => `member ${k} has ${found[k] ? describeEntry(found[k]) : "no such key"}`;
      throw new InputError(
        `TensorDictStack: ${formatKey(key)} is not one kind of tensor in all members: ` +
          `${[...new Set([0, odd])].map(spell).join(", and ")}. Get each member's with index(i).get(${formatKey(key)}).`,
      );
    }
    if (dtype) this.members[0].get(key, dtype);
    const result = stack(found as Tensor<D>[], this.dim);
    markPicked(result.data, this.members[0].get(key).data);
    return result;
  }

  /** Gives every member a copy of its part of `value`, which starts with the stack's batch size. */
  set(key: Key, value: Entry): this {
    if (!(value instanceof Tensor || value instanceof TensorDict) || !startsWith(shapeOf(value), this.batchSize)) {
      throw new InputError(
        `TensorDictStack: ${formatKey(key)} must be a tensor or a TensorDict that starts with the batch size ` +
          `${formatShape(this.batchSize)}, but got ${value instanceof Tensor || value instanceof TensorDict ? formatShape(shapeOf(value)) : show(value)}.`,
      );
    }
    if (new Set(this.members).size < this.members.length) {
      throw new InputError(
        "TensorDictStack: a member is in it twice, and would keep only one part. clone() the stack first.",
      );
    }
    const parts = value.unbind(this.dim).map((part) => part.clone());
    // A rehearsal, so that a refusal leaves every member as it was.
    this.members.forEach((member, k) => {
      member.checkUnlocked(pathOf(key));
      member.exclude().set(key, parts[k]);
    });
    this.members.forEach((member, k) => member.set(key, parts[k]));
    return this;
  }

  /** A stack in which each member keeps those of these keys that it has. It shares their tensors. */
  select(...keys: Key[]): TensorDictStack {
    for (const key of keys) this.checkKnown(key);
    return this.map((member) => member.select(...keys.filter((key) => member.has(key))));
  }

  /** A stack without these keys, which need not exist. It shares the other tensors. */
  exclude(...keys: Key[]): TensorDictStack {
    return this.map((member) => member.exclude(...keys));
  }

  /** A copy that shares nothing. By default each tensor stays on its device. */
  clone(device?: Device): TensorDictStack {
    return this.map((member) => member.clone(device));
  }

  /** Whether `other` is a stack of equal members along the same dimension. */
  equals(other: unknown): boolean {
    if (!(other instanceof TensorDictStack) || other.dim !== this.dim) return false;
    return (
      sameShape(other.batchSize, this.batchSize) && this.members.every((member, k) => member.equals(other.members[k]))
    );
  }

  /** Each member's tree of keys. */
  toString(): string {
    const lines = this.members.map((member, k) => `  ${k}: ${member.toString().replaceAll("\n", "\n  ")}\n`);
    return `TensorDictStack ${formatShape(this.batchSize)} along ${this.dim} {\n${lines.join("")}}`;
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toString();
  }

  private map(change: (member: TensorDict) => TensorDict): TensorDictStack {
    return new TensorDictStack(this.members.map(change), this.dim);
  }

  private checkKnown(key: Key): void {
    if (this.members.some((member) => member.has(key))) return;
    const paths = this.members.flatMap((member) => pathsOf(member.leaves()));
    throw missingKey("TensorDictStack", key, [...new Map(paths.map((path) => [formatKey(path), path])).values()]);
  }
}
