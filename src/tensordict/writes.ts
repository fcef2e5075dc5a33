import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import { type DType, type TypedArray, copyOf, deviceOf, fits } from "./dtype.js";
import { type Rows, writeRows } from "./rows.js";

/** One value for every element. */
export type Scalar = number | boolean;

/** A write that has been checked, and cannot fail. */
export interface Write {
  readonly target: TypedArray;
  readonly rows: Rows;
  readonly source: TypedArray | number;
}

// By buffer, so that every view of such a copy is known too. The value tells whether the origin is in shared memory.
const pickedCopies = new WeakMap<ArrayBufferLike, boolean>();

/** Notes that `data` is a copy which looks like a part of its origin, so that a write to it would seem to reach that. */
export function markPicked(data: TypedArray, origin: TypedArray): void {
  pickedCopies.set(data.buffer, deviceOf(origin) === "shared" || isPickedFromShared(origin));
}

export function isPickedFromShared(data: TypedArray): boolean {
  return pickedCopies.get(data.buffer) ?? false;
}

export function checkWritable(where: string, data: TypedArray): void {
  if (!pickedCopies.has(data.buffer)) return;
  throw new InputError(
    `${where}: this is a copy that index(), transpose() or the like made, so its origin would not see the write. ` +
      "Call setAt() on the origin, or clone() the copy first.",
  );
}

export function checkScalar(where: string, value: unknown, dtype: DType): number {
  const number = typeof value === "boolean" ? Number(value) : value;
  if (typeof number === "number" && fits(number, dtype)) return number;
  throw new InputError(`${where}: ${dtype} cannot hold ${show(value)}.`);
}

/** Carries out writes as if all were read before any is written, so a source may be a view of a target. */
export function commit(writes: readonly Write[]): void {
  const targets = new Set(writes.map(({ target }) => target.buffer));
  const sources = writes.map(({ source }) =>
    typeof source !== "number" && targets.has(source.buffer) ? copyOf(source) : source,
  );
  writes.forEach(({ target, rows }, k) => writeRows(target, sources[k], rows));
}
