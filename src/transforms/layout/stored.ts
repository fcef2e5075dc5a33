import { InputError } from "../../checks/errors.js";
import { show } from "../../checks/words.js";
import { type Key, type Path, isUnder, missingKey, pathOf } from "../../tensordict/key.js";
import type { Tensor } from "../../tensordict/tensor.js";
import { TensorDict } from "../../tensordict/tensordict.js";

/** The tensors of what must be a batch. */
export function checkBatch(where: string, batch: unknown): [Path, Tensor][] {
  if (batch instanceof TensorDict) return batch.leaves();
  throw new InputError(`${where}: expected a batch, which is a TensorDict, but got ${show(batch)}.`);
}

/** Whether a batch's `path` lies under one of `keys`, at the root or in `next`. */
export function isNamed(path: Path, keys: readonly Key[]): boolean {
  return keys.some((key) => isUnder(path, pathOf(key)) || isUnder(path, ["next", ...pathOf(key)]));
}

/** The tensors under `keys`, at the root and in `next`. Each key must name some. */
export function namedLeaves(where: string, batch: unknown, keys: readonly Key[]): [Path, Tensor][] {
  const leaves = checkBatch(where, batch);
  const paths = leaves.map(([path]) => path);
  for (const key of keys) if (!paths.some((path) => isNamed(path, [key]))) throw missingKey(where, key, paths);
  return leaves.filter(([path]) => isNamed(path, keys));
}
