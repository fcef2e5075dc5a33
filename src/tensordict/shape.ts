import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";

export type Shape = readonly number[];

export function sizeOf(shape: Shape): number {
  let size = 1;
  for (const length of shape) size *= length;
  return size;
}

export function formatShape(shape: Shape): string {
  return `[${shape.join(", ")}]`;
}

export function startsWith(shape: Shape, leading: Shape): boolean {
  return leading.length <= shape.length && leading.every((length, dim) => shape[dim] === length);
}

export function sameShape(a: Shape, b: Shape): boolean {
  return a.length === b.length && startsWith(a, b);
}

export function checkShape(shape: unknown, what: string): asserts shape is Shape {
  if (!Array.isArray(shape) || !shape.every((length) => Number.isInteger(length) && length >= 0)) {
    throw new InputError(`${what} must be an array of whole numbers, such as [4] or [], but got ${show(shape)}.`);
  }
}

/** A position among `length`, counted from the end if negative. */
export function resolvePosition(position: number, length: number, what: string): number {
  if (!Number.isInteger(position) || position < -length || position >= length) {
    const range = length === 0 ? "there is none" : `use ${-length} to ${length - 1}`;
    throw new InputError(`${what} ${show(position)} is out of range: ${range}.`);
  }
  return position < 0 ? position + length : position;
}

/** The shape that `wanted` asks of the elements of `from`, with its one -1, if any, worked out. */
export function resolveShape(from: Shape, wanted: Shape): number[] {
  checkShape(Array.isArray(wanted) ? wanted.map((length: unknown) => (length === -1 ? 1 : length)) : wanted, "A shape");
  const rest = sizeOf(wanted.filter((length) => length !== -1));
  const shape = wanted.map((length) => (length === -1 ? sizeOf(from) / rest : length));
  const ambiguous = wanted.indexOf(-1) !== wanted.lastIndexOf(-1);
  if (ambiguous || !shape.every(Number.isInteger) || sizeOf(shape) !== sizeOf(from)) {
    throw new InputError(
      `Cannot reshape ${formatShape(from)} to ${formatShape(wanted)}: ` +
        `the new shape must hold ${sizeOf(from)} elements, with at most one -1.`,
    );
  }
  return shape;
}

/** `shape` with `remove` dimensions from `dim` on replaced by `insert`. */
export function spliced<T>(shape: readonly T[], dim: number, remove: number, ...insert: T[]): T[] {
  return [...shape.slice(0, dim), ...insert, ...shape.slice(dim + remove)];
}

/** Row-major data as three dimensions: those before `dim`, `dim` itself, and those after it. */
export function around(shape: Shape, dim: number): { outer: number; length: number; inner: number } {
  return { outer: sizeOf(shape.slice(0, dim)), length: shape[dim], inner: sizeOf(shape.slice(dim + 1)) };
}

/** The start and end of a slice, read as `Array.prototype.slice` reads them. */
export function resolveRange(start: number, end: number | undefined, length: number): [number, number] {
  const clamp = (edge: number): number => {
    if (!Number.isInteger(edge)) throw new InputError(`A slice takes whole numbers, but got ${show(edge)}.`);
    return edge < 0 ? Math.max(0, length + edge) : Math.min(edge, length);
  };
  const from = clamp(start);
  return [from, Math.max(from, clamp(end ?? length))];
}

/** The order of `rank` dimensions in which `a` and `b` have changed places. */
export function swapped(rank: number, a: number, b: number): number[] {
  return Array.from({ length: rank }, (_, dim) => (dim === a ? b : dim === b ? a : dim));
}

/** The positions of `dims`, which must list each of `rank` dimensions once. */
export function resolveOrder<T>(dims: readonly T[], rank: number, axisOf: (dim: T) => number): number[] {
  const order = Array.isArray(dims) ? dims.map((dim: T) => axisOf(dim)) : undefined;
  if (order?.length === rank && new Set(order).size === rank) return order;
  throw new InputError(
    `permute: needs an array that lists each of the ${rank} dimensions once, but got ${show(dims)}.`,
  );
}

/** `shape` without `axis`, which must have length 1, or without every dimension of length 1: the axes that stay. */
export function axesAfterSqueeze(shape: Shape, axis: number | undefined): number[] {
  if (axis !== undefined && shape[axis] !== 1) {
    throw new InputError(`squeeze: dimension ${axis} of ${formatShape(shape)} must have length 1. index() drops any.`);
  }
  return [...shape.keys()].filter((dim) => (axis === undefined ? shape[dim] !== 1 : dim !== axis));
}

/** The shape that `wanted` asks of `from`: new dimensions come first, those of length 1 may grow, and -1 keeps one. */
export function resolveExpansion(from: Shape, wanted: Shape): number[] {
  checkShape(Array.isArray(wanted) ? wanted.map((length: unknown) => (length === -1 ? 1 : length)) : wanted, "A shape");
  const added = wanted.length - from.length;
  const shape = wanted.map((length, dim) => (length === -1 && dim >= added ? from[dim - added] : length));
  if (added < 0 || shape.includes(-1) || from.some((length, dim) => length !== 1 && length !== shape[added + dim])) {
    throw new InputError(
      `Cannot expand ${formatShape(from)} to ${formatShape(wanted)}: ` +
        "new dimensions come first, and of the others only those of length 1 can change.",
    );
  }
  return shape;
}

/** The start and end of each piece of `length`: pieces of one size, of which the last may be short, or of listed sizes. */
export function resolvePieces(sizes: number | readonly number[], length: number): [number, number][] {
  if (typeof sizes === "number") {
    if (!Number.isInteger(sizes) || sizes < 1) {
      throw new InputError(`split: the size must be a whole number of at least 1, but got ${show(sizes)}.`);
    }
    return Array.from({ length: Math.ceil(length / sizes) }, (_, k) => [k * sizes, Math.min(length, (k + 1) * sizes)]);
  }
  checkShape(sizes, "split: the sizes");
  let end = 0;
  const pieces = sizes.map((size): [number, number] => [end, (end += size)]);
  if (end !== length) throw new InputError(`split: the sizes must add up to ${length}, but got ${show(sizes)}.`);
  return pieces;
}

/** `shape` with `before` and `after` more positions along `axis`. */
export function padded(shape: Shape, before: number, after: number, axis: number): number[] {
  if (![before, after].every((count) => Number.isInteger(count) && count >= 0)) {
    throw new InputError(`pad: needs two whole numbers of 0 or more, but got ${show(before)} and ${show(after)}.`);
  }
  return spliced(shape, axis, 1, before + shape[axis] + after);
}

/** The items at `positions`, in that order. */
export function picked<T>(list: readonly T[], positions: readonly number[]): T[] {
  return positions.map((at) => list[at]);
}
