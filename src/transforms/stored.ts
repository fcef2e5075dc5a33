import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import { CompositeSpec } from "../specs/composite.js";
import { spec } from "../specs/spec.js";
import { type Key, type Path, isUnder, missingKey, pathOf } from "../tensordict/key.js";
import type { Tensor } from "../tensordict/tensor.js";
import { TensorDict } from "../tensordict/tensordict.js";
import { Side } from "./side.js";

export function checkBatch(where: string, batch: unknown): asserts batch is TensorDict {
  if (!(batch instanceof TensorDict))
    throw new InputError(`${where}: expected a batch, which is a TensorDict, but got ${show(batch)}.`);
}

/** A stored dict as a side to look keys up in, for a transform with an `apply` of its own. */
export function storedSide(where: string, dict: TensorDict): Side {
  return new Side(where, dict, storedSpec(dict), () => undefined);
}

/** A batch has no specs, so each tensor's is an unbounded box. */
export function storedSpec(dict: TensorDict): CompositeSpec {
  return dict
    .leaves()
    .reduce<CompositeSpec>(
      (all, [path, { shape, dtype }]) => all.with(path, spec.box({ shape: shape.slice(dict.batchSize.length), dtype })),
      new CompositeSpec({}),
    );
}

/** Whether a batch's `path` lies under one of `keys`, at the root or in `next`. */
export function isNamed(path: Path, keys: readonly Key[]): boolean {
  return keys.some((key) => isUnder(path, pathOf(key)) || isUnder(path, ["next", ...pathOf(key)]));
}

/** The tensors under `keys`, at the root and in `next`. Each key must name some. */
export function namedLeaves(where: string, batch: unknown, keys: readonly Key[]): [Path, Tensor][] {
  checkBatch(where, batch);
  const leaves = batch.leaves();
  const paths = leaves.map(([path]) => path);
  for (const key of keys) if (!paths.some((path) => isNamed(path, [key]))) throw missingKey(where, key, paths);
  return leaves.filter(([path]) => isNamed(path, keys));
}
