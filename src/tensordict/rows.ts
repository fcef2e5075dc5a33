import { InputError } from "../checks/errors.js";
import { type DType, type TypedArray, isFloat } from "./dtype.js";
import { type Shape, around, formatShape, resolvePosition, sameShape, sizeOf, spliced, startsWith } from "./shape.js";
import { copyRun } from "./strided.js";

/** What the arithmetic needs of a tensor. */
export interface Dense {
  readonly data: TypedArray;
  readonly shape: Shape;
  readonly dtype: DType;
}

/**
 * A part of row-major data, seen as `outer` blocks of `length` rows of `inner` values: the rows `picks` of every block.
 * Reading and writing by position, list, mask and gather all come down to one.
 */
export interface Rows {
  readonly outer: number;
  readonly length: number;
  readonly inner: number;
  readonly picks: readonly number[];
  /** The shape of the part. */
  readonly shape: Shape;
}

/** The rows at one position of `axis`, which drops it, or at a list of them. */
export function rowsAt(shape: Shape, index: number | ArrayLike<number>, axis: number): Rows {
  const one = typeof index === "number";
  const picks = Array.from(one ? [index] : index, (at) => resolvePosition(at, shape[axis], "Index"));
  return {
    ...around(shape, axis),
    picks,
    shape: one ? spliced(shape, axis, 1) : spliced(shape, axis, 1, picks.length),
  };
}

/** Everything, as one row. */
export function allRows(shape: Shape): Rows {
  return { outer: 1, length: 1, inner: sizeOf(shape), picks: [0], shape };
}

/** The same rows of data that has the dimensions `rest` in addition. */
export function widened(rows: Rows, rest: Shape): Rows {
  return { ...rows, inner: rows.inner * sizeOf(rest), shape: [...rows.shape, ...rest] };
}

/** The rows at which a mask over the leading dimensions is true. */
export function rowsMasked(shape: Shape, mask: Dense): Rows {
  if (mask.dtype !== "bool" || !startsWith(shape, mask.shape)) {
    throw new InputError(
      `A mask must be a bool tensor with the leading dimensions of ${formatShape(shape)}, ` +
        `but got ${mask.dtype} ${formatShape(mask.shape)}.`,
    );
  }
  const picks: number[] = [];
  for (let at = 0; at < mask.data.length; at++) if (mask.data[at] !== 0) picks.push(at);
  const rest = shape.slice(mask.shape.length);
  return { outer: 1, length: mask.data.length, inner: sizeOf(rest), picks, shape: [picks.length, ...rest] };
}

/** Along axis 1, row [i, j, k] of the part is row [i, index[i, j, k], k]; likewise along any other. */
export function rowsGathered(shape: Shape, index: Dense, axis: number): Rows {
  const rank = index.shape.length;
  const leading = shape.slice(0, rank);
  const fitting = axis < rank && sameShape(spliced(leading, axis, 1), spliced(index.shape, axis, 1));
  if (!fitting || !isPositions(index)) {
    throw new InputError(
      `gather: the index must be an int32 tensor with the leading dimensions of ${formatShape(shape)}, of any length ` +
        `along dimension ${axis}, but got ${index.dtype} ${formatShape(index.shape)}.`,
    );
  }
  const { length, inner } = around(index.shape, axis);
  const picks = Array.from(index.data, (at, k) => {
    const block = Math.floor(k / (length * inner));
    return (block * shape[axis] + resolvePosition(at, shape[axis], "Index")) * inner + (k % inner);
  });
  const rest = shape.slice(rank);
  return { outer: 1, length: sizeOf(leading), inner: sizeOf(rest), picks, shape: [...index.shape, ...rest] };
}

export function isPositions({ dtype }: Dense): boolean {
  return dtype !== "bool" && !isFloat(dtype);
}

export function readRows(part: TypedArray, whole: TypedArray, { outer, length, inner, picks }: Rows): void {
  for (let block = 0, to = 0; block < outer && inner > 0; block++) {
    for (let k = 0; k < picks.length; k++, to += inner) {
      copyRun(part, to, whole, (block * length + picks[k]) * inner, inner);
    }
  }
}

/** Of a row that is picked twice, the last value stays. */
export function writeRows(whole: TypedArray, part: TypedArray | number, { outer, length, inner, picks }: Rows): void {
  for (let block = 0, from = 0; block < outer && inner > 0; block++) {
    for (let k = 0; k < picks.length; k++, from += inner) {
      const to = (block * length + picks[k]) * inner;
      if (typeof part === "number") whole.fill(part, to, to + inner);
      else copyRun(whole, to, part, from, inner);
    }
  }
}

/** Copies `part` into `count` positions of `axis`, from `start` on. */
export function place(whole: Dense, part: TypedArray, axis: number, start: number, count: number): void {
  const { outer, length, inner } = around(whole.shape, axis);
  const run = count * inner;
  for (let block = 0; block < outer && run > 0; block++) {
    copyRun(whole.data, (block * length + start) * inner, part, block * run, run);
  }
}
