import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { type Path, formatKey } from "./key.js";
import { Tensor } from "./tensor.js";
import { TensorDict, checkTensorDict } from "./tensordict.js";
import { walk } from "./tree.js";
import { TensorDictStack } from "./unlike.js";

/** No stored TensorDict nests deeper, and no stored tensor has more dimensions. */
export const MAX_DEPTH = 64;

/** Stops at the first bad item, where `z.array` would report each of the millions that a file may hold. */
function listOf<T>(item: z.ZodType<T>, longest: number): z.ZodType<T[]> {
  return z.custom<T[]>(
    (list) => Array.isArray(list) && list.length <= longest && list.every((one) => item.safeParse(one).success),
  );
}

export const shapeSchema = listOf(z.int().min(0), MAX_DEPTH);

const batch = z.object({ batchSize: shapeSchema, names: listOf(z.string().nullable(), MAX_DEPTH) });

/**
 * A TensorDict without its tensors, as plain data: every entry in order, each before those within it. An entry with no
 * `batch` is a tensor. A stack is laid out as a TensorDict that has its members under "0", "1" and so on.
 */
export const layoutSchema = z.object({
  batch,
  entries: listOf(z.object({ path: listOf(z.string(), MAX_DEPTH), batch: batch.optional() }), Infinity),
  stackDim: z.int().min(0).optional(),
});

export type Layout = z.infer<typeof layoutSchema>;

/** The layout, and the tensors in its order. */
export function takeApart(
  where: string,
  value: TensorDict | TensorDictStack,
): { layout: Layout; leaves: [Path, Tensor][] } {
  const isStack = value instanceof TensorDictStack;
  const root = isStack ? new TensorDict(Object.fromEntries(value.members.entries())) : checkTensorDict(where, value);
  const batchOf = ({ batchSize, names }: TensorDict): Layout["batch"] => ({
    batchSize: [...batchSize],
    names: [...names],
  });
  const entries = walk(root).map(([path, entry]) => {
    const isTensor = entry instanceof Tensor;
    if (path.length > MAX_DEPTH || (isTensor ? entry.shape : entry.batchSize).length > MAX_DEPTH) {
      throw new InputError(`${where}: ${formatKey(path)} is past the limit of ${MAX_DEPTH} levels or dimensions.`);
    }
    return isTensor ? { path: [...path] } : { path: [...path], batch: batchOf(entry) };
  });
  return {
    layout: { batch: batchOf(root), entries, stackDim: isStack ? value.dim : undefined },
    leaves: root.leaves(),
  };
}

/** The inverse of {@link takeApart}. */
export function putTogether(layout: Layout, tensors: readonly Tensor[]): TensorDict | TensorDictStack {
  const root = new TensorDict({}, layout.batch.batchSize, layout.batch.names);
  let next = 0;
  for (const { path, batch } of layout.entries) {
    if (root.has(path)) throw new InputError(`The key ${formatKey(path)} is there twice.`);
    root.set(path, batch ? new TensorDict({}, batch.batchSize, batch.names) : tensors[next++]);
  }
  if (layout.stackDim === undefined) return root;
  return new TensorDictStack(
    root.keys().map((name) => root.get<TensorDict>([name])),
    layout.stackDim,
  );
}
