import type { TypedArray } from "./dtype.js";
import { type Shape, sizeOf } from "./shape.js";

/** How far apart neighbours along each dimension lie in row-major data. */
export function stridesOf(shape: Shape): number[] {
  return shape.map((_, dim) => sizeOf(shape.slice(dim + 1)));
}

/** Copies `length` values. A short run is quicker in a loop than through a subarray. */
export function copyRun(target: TypedArray, to: number, source: TypedArray, from: number, length: number): void {
  if (length > 32) target.set(source.subarray(from, from + length), to);
  else for (let k = 0; k < length; k++) target[to + k] = source[from + k];
}

/** Fills `target`, of `shape`, so that its element [i, j, ...] is `source[i * strides[0] + j * strides[1] + ...]`. */
export function copyStrided(target: TypedArray, shape: Shape, source: TypedArray, strides: readonly number[]): void {
  let rank = shape.length;
  let run = 1;
  while (rank > 0 && strides[rank - 1] === run) run *= shape[--rank];
  let to = 0;
  const visit = (dim: number, from: number): void => {
    if (dim === rank) {
      copyRun(target, to, source, from, run);
      to += run;
    } else for (let k = 0; k < shape[dim]; k++) visit(dim + 1, from + k * strides[dim]);
  };
  if (target.length > 0) visit(0, 0);
}
