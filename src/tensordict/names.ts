import { InputError } from "../checks/errors.js";
import { quoteAll, show } from "../checks/words.js";
import { type Shape, formatShape, resolvePosition } from "./shape.js";

/** A name, or null, for each batch dimension. */
export type Names = readonly (string | null)[];

/** A batch dimension, by position (negatives count from the end) or by name. */
export type Dim = number | string;

export function checkNames(names: Names, batchSize: Shape): Names {
  const named = names.filter((name) => typeof name === "string");
  const distinct = new Set(named).size + names.filter((name) => name === null).length;
  if (names.length !== batchSize.length || distinct !== names.length) {
    throw new InputError(
      `TensorDict: batch size ${formatShape(batchSize)} needs ${batchSize.length} distinct names (or null), ` +
        `but got ${show(names)}.`,
    );
  }
  return [...names];
}

export function resolveDim(dim: Dim, names: Names): number {
  if (typeof dim !== "string") return resolvePosition(dim, names.length, "Batch dimension");
  if (names.includes(dim)) return names.indexOf(dim);
  const named = names.filter((name) => name !== null);
  throw new InputError(`TensorDict: no batch dimension is named ${show(dim)}. Names: ${quoteAll(named)}.`);
}

/** The names of dimensions that are to be lined up. Sizes alone would let [time, env] pass for [env, time]. */
export function mergeNames(where: string, a: Names, b: Names): Names {
  if (a.some((name, dim) => name !== null && (b[dim] ?? name) !== name)) {
    throw new InputError(
      `${where}: the batch dimensions are named ${show(a)} on one side and ${show(b)} on the other. ` +
        "Transpose one, or name it anew with reshape(batchSize, names).",
    );
  }
  return a.map((name, dim) => name ?? b.at(dim) ?? null);
}
