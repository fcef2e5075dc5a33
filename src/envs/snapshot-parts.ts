import { type Tensor, zeros } from "../tensordict/tensor.js";
import { TensorDict } from "../tensordict/tensordict.js";

/** Fills the rows of plain data to one width: a space. */
export const PADDING = 32;

/** The snapshot of `numEnvs` copies from `firstCopy` on. It shares its tensors with the whole. */
export function sliceSnapshot(snapshot: TensorDict, shard: { firstCopy: number; numEnvs: number }): TensorDict {
  const rows = snapshot.get<TensorDict>("copies").slice(shard.firstCopy, shard.firstCopy + shard.numEnvs);
  return snapshot.exclude().set("copies", rows);
}

/** One snapshot of the copies of all shards, in their order. What belongs to no one copy is the first shard's. */
export function joinSnapshots(shards: readonly TensorDict[]): TensorDict {
  const parts = shards.map((shard) => shard.get<TensorDict>("copies"));
  const numEnvs = parts.reduce((sum, part) => sum + part.batchSize[0], 0);
  const copies = new TensorDict({}, [numEnvs], ["env"]);
  for (const [path] of parts[0].leaves()) {
    const leaves = parts.map((part) => part.get(path));
    copies.set(path, joinRows(leaves, numEnvs));
  }
  return shards[0].exclude().set("copies", copies);
}

/** Only rows of plain data differ in width from shard to shard. */
function joinRows(leaves: readonly Tensor[], numEnvs: number): Tensor {
  const widthOf = ({ data, shape }: Tensor): number => data.length / shape[0];
  const widest = leaves.reduce((best, leaf) => (widthOf(leaf) > widthOf(best) ? leaf : best));
  const joined = zeros([numEnvs, ...widest.shape.slice(1)], widest.dtype);
  const width = widthOf(widest);
  joined.data.fill(PADDING);
  let row = 0;
  for (const leaf of leaves) {
    const own = widthOf(leaf);
    if (own === width) joined.data.set(leaf.data, row * width);
    else
      for (let i = 0; i < leaf.shape[0]; i++)
        joined.data.set(leaf.data.subarray(i * own, (i + 1) * own), (row + i) * width);
    row += leaf.shape[0];
  }
  return joined;
}
