import type { Path } from "./key.js";
import { type Dim, type Names, checkNames, resolveDim } from "./names.js";
import { type Rows, rowsAt, rowsGathered, widened } from "./rows.js";
import {
  type Shape,
  axesAfterSqueeze,
  checkShape,
  padded,
  picked,
  resolveExpansion,
  resolveOrder,
  resolvePosition,
  resolveRange,
  resolveShape,
  sameShape,
  spliced,
  swapped,
} from "./shape.js";
import { type Index, type Tensor, checkTensor, positionsOf, rowsOfMask } from "./tensor.js";
import type { Scalar } from "./writes.js";

/** The batch dimensions of a TensorDict. */
export interface Batch {
  readonly batchSize: Shape;
  readonly names: Names;
}

/**
 * An operation on a TensorDict: the new batch dimensions, and what becomes of each tensor. The functions here make one
 * for the method of the same name, and check their arguments even if there is no tensor.
 */
export interface Move extends Batch {
  readonly change: (leaf: Tensor, path: Path) => Tensor;
}

/** `names` if given, else the old ones if the batch size stays. */
export function namesFor(batch: Batch, batchSize: Shape, names: Names | undefined): Names {
  checkShape(batchSize, "batchSize");
  return checkNames(
    names ?? (sameShape(batchSize, batch.batchSize) ? batch.names : batchSize.map(() => null)),
    batchSize,
  );
}

/** The dimensions that a tensor has beyond the batch's. */
export function restOf(leaf: Tensor, batch: Batch): Shape {
  return leaf.shape.slice(batch.batchSize.length);
}

export function namesAfterIndex({ names }: Batch, rows: Rows, axis: number): Names {
  return spliced(names, axis, names.length - rows.shape.length);
}

export function namesAfterMask({ names }: Batch, mask: Tensor): Names {
  return mask.shape.length === 1 ? names : spliced(names, 0, mask.shape.length, null);
}

function reading(batch: Batch, rows: Rows, names: Names): Move {
  return { batchSize: rows.shape, names, change: (leaf) => leaf.read(widened(rows, restOf(leaf, batch))) };
}

export function index(batch: Batch, index: Index, axis: number): Move {
  const positions = positionsOf(index);
  const rows = rowsAt(batch.batchSize, positions, axis);
  const move = reading(batch, rows, namesAfterIndex(batch, rows, axis));
  return typeof positions === "number" ? { ...move, change: (leaf) => leaf.index(positions, axis) } : move;
}

export function slice({ batchSize, names }: Batch, start: number, end: number | undefined, axis: number): Move {
  const [from, to] = resolveRange(start, end, batchSize[axis]);
  return { batchSize: spliced(batchSize, axis, 1, to - from), names, change: (leaf) => leaf.slice(from, to, axis) };
}

export function gather(batch: Batch, index: Tensor, axis: number): Move {
  return reading(batch, rowsGathered(batch.batchSize, checkTensor("gather: the index", index), axis), batch.names);
}

export function maskedSelect(batch: Batch, mask: Tensor): Move {
  return reading(batch, rowsOfMask(batch.batchSize, mask), namesAfterMask(batch, mask));
}

export function reshape(batch: Batch, wanted: Shape, names: Names | undefined): Move {
  const batchSize = resolveShape(batch.batchSize, wanted);
  return {
    batchSize,
    names: namesFor(batch, batchSize, names),
    change: (leaf) => leaf.reshape([...batchSize, ...restOf(leaf, batch)]),
  };
}

export function squeeze(batch: Batch, axis: number | undefined): Move {
  const kept = axesAfterSqueeze(batch.batchSize, axis);
  return reshape(batch, picked(batch.batchSize, kept), picked(batch.names, kept));
}

export function unsqueeze(batch: Batch, dim: number, name: string | null = null): Move {
  const axis = resolvePosition(dim, batch.batchSize.length + 1, "Batch dimension");
  return reshape(batch, spliced(batch.batchSize, axis, 0, 1), spliced(batch.names, axis, 0, name));
}

export function transpose(batch: Batch, a: number, b: number): Move {
  return permute(batch, swapped(batch.batchSize.length, a, b));
}

export function permute({ batchSize, names }: Batch, dims: readonly Dim[]): Move {
  const order = resolveOrder(dims, batchSize.length, (dim) => resolveDim(dim, names));
  return {
    batchSize: picked(batchSize, order),
    names: picked(names, order),
    change: (leaf) => leaf.permute(leaf.shape.map((_, dim) => (dim < order.length ? order[dim] : dim))),
  };
}

export function expand(batch: Batch, wanted: Shape, names: Names | undefined): Move {
  const batchSize = resolveExpansion(batch.batchSize, wanted);
  const added = batchSize.slice(batch.names.length).map(() => null);
  return {
    batchSize,
    names: checkNames(names ?? [...added, ...batch.names], batchSize),
    change: (leaf) => leaf.expand([...batchSize, ...restOf(leaf, batch)]),
  };
}

export function pad({ batchSize, names }: Batch, before: number, after: number, axis: number, value: Scalar): Move {
  return {
    batchSize: padded(batchSize, before, after, axis),
    names,
    change: (leaf) => leaf.pad(before, after, axis, value),
  };
}

export function maskedFill({ batchSize, names }: Batch, mask: Tensor, value: Scalar): Move {
  rowsOfMask(batchSize, mask);
  return { batchSize, names, change: (leaf) => leaf.maskedFill(mask, value) };
}
