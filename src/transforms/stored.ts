import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import { CompositeSpec } from "../specs/composite.js";
import { spec } from "../specs/spec.js";
import { TensorDict } from "../tensordict/tensordict.js";
import { Side } from "./side.js";

export function checkBatch(where: string, batch: unknown): asserts batch is TensorDict {
  if (!(batch instanceof TensorDict))
    throw new InputError(`${where}: apply takes a TensorDict, but got ${show(batch)}.`);
}

/** A stored dict as a side to look keys up in, for a transform with an `apply` of its own. */
export function storedSide(where: string, dict: TensorDict): Side {
  const specs = dict
    .leaves()
    .reduce<CompositeSpec>(
      (all, [path, { shape, dtype }]) => all.with(path, spec.box({ shape: shape.slice(dict.batchSize.length), dtype })),
      new CompositeSpec({}),
    );
  return new Side(where, dict, specs, () => undefined);
}
