import { InputError } from "../checks/errors.js";
import { type Path, atKey, formatKey, missingKey, pathsOf } from "./key.js";
import { type Batch, type Move, namesAfterIndex, namesAfterMask, restOf } from "./moves.js";
import { type Dim, type Names, mergeNames, resolveDim } from "./names.js";
import { type Rows, allRows, widened } from "./rows.js";
import { formatShape, sameShape } from "./shape.js";
import { type Index, type Tensor, isMask, rowsOf, rowsOfMask } from "./tensor.js";
import { type Scalar, commit } from "./writes.js";

/** What the operations that pair two TensorDicts key by key need of them. */
interface Dict extends Batch {
  leaves(): [Path, Tensor][];
}

export function where(dict: Dict, mask: Tensor, other: Dict): Move {
  rowsOfMask(dict.batchSize, mask);
  checkBatch("where", other, dict);
  const [ours, theirs] = [finder("where", dict), finder("where: in the other", other)];
  for (const [path] of other.leaves()) ours(path);
  return { batchSize: dict.batchSize, names: dict.names, change: (leaf, path) => leaf.where(mask, theirs(path)) };
}

export function setAt(dict: Dict, index: Index, value: Dict | Scalar, dim: Dim): void {
  const axis = isMask(index) && dim === 0 ? 0 : resolveDim(dim, dict.names);
  const rows = rowsOf(dict.batchSize, index, axis);
  write("setAt", dict, rows, isMask(index) ? namesAfterMask(dict, index) : namesAfterIndex(dict, rows, axis), value);
}

export function copyFrom(dict: Dict, value: Dict | Scalar): void {
  write("copyFrom", dict, allRows(dict.batchSize), dict.names, value);
}

/** Writes under every key or, if any is refused, under none. */
function write(where: string, dict: Dict, rows: Rows, names: Names, value: Dict | Scalar): void {
  if (typeof value === "object") checkBatch(where, value, { batchSize: rows.shape, names });
  const sources = typeof value === "object" ? value.leaves() : dict.leaves().map(([path]) => [path, value] as const);
  const find = finder(where, dict);
  commit(
    sources.map(([path, source]) => {
      const leaf = find(path);
      return atKey(path, () => leaf.planWrite(where, widened(rows, restOf(leaf, dict)), source));
    }),
  );
}

function finder(where: string, dict: Dict): (path: Path) => Tensor {
  const leaves = dict.leaves();
  const byKey = new Map(leaves.map(([path, leaf]) => [formatKey(path), leaf]));
  return (path) => {
    const leaf = byKey.get(formatKey(path));
    if (leaf) return leaf;
    throw missingKey(where, path, pathsOf(leaves));
  };
}

function checkBatch(where: string, given: Batch, wanted: Batch): void {
  if (!sameShape(given.batchSize, wanted.batchSize)) {
    throw new InputError(
      `${where}: needs batch size ${formatShape(wanted.batchSize)}, but got ${formatShape(given.batchSize)}.`,
    );
  }
  mergeNames(where, wanted.names, given.names);
}
