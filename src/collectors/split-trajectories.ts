import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import { formatShape } from "../tensordict/shape.js";
import { zeros } from "../tensordict/tensor.js";
import { TensorDict } from "../tensordict/tensordict.js";

const MAX_BYTES = 2 ** 32;

/** Some steps of one copy. */
interface Piece {
  readonly copy: number;
  readonly start: number;
  length: number;
}

/**
 * Turns a [time, env] batch into a [time, trajectory] one: each trajectory starts at time 0 in a column of its own, and
 * is padded with zeros. `collector.mask` is true on real steps. Columns go by copy, and within a copy by time.
 */
export function splitTrajectories(batch: TensorDict): TensorDict {
  const pieces = piecesOf(batch);
  const [steps, numEnvs] = batch.batchSize;
  const longest = pieces.reduce((most, { length }) => Math.max(most, length), 0);
  const batchSize = [longest, pieces.length];
  const frameBytes = batch.leaves().reduce((sum, [, { data }]) => sum + data.byteLength / (steps * numEnvs), 0);
  if (frameBytes * longest * pieces.length > MAX_BYTES) {
    throw new InputError(
      `splitTrajectories: ${pieces.length} trajectories padded to ${longest} steps would take over 4 GiB. Use smaller batches.`,
    );
  }
  const mask = zeros(batchSize, "bool");
  pieces.forEach(({ length }, column) => {
    for (let t = 0; t < length; t++) mask.data[t * pieces.length + column] = 1;
  });
  const split = batch.remap(batchSize, ["time", "trajectory"], ({ data, shape, dtype, device }) => {
    const padded = zeros([...batchSize, ...shape.slice(2)], dtype, device);
    const size = data.length / (steps * numEnvs);
    pieces.forEach(({ copy, start, length }, column) => {
      for (let t = 0; t < length; t++) {
        const [from, to] = [((start + t) * numEnvs + copy) * size, (t * pieces.length + column) * size];
        for (let k = 0; k < size; k++) padded.data[to + k] = data[from + k];
      }
    });
    return padded;
  });
  return split.set("collector.mask", mask);
}

/** A trajectory ends where the episode is done, or its id changes. */
function piecesOf(batch: TensorDict): Piece[] {
  if (!(batch instanceof TensorDict) || batch.batchSize.length !== 2 || batch.names[1] === "time") {
    const got =
      batch instanceof TensorDict ? `${formatShape(batch.batchSize)}, named ${show(batch.names)}` : show(batch);
    throw new InputError(
      `splitTrajectories: expected a batch of size [time, env], as a Collector gives, but got ${got}.`,
    );
  }
  const [steps, numEnvs] = batch.batchSize;
  const [ids, mask] = ["traj_ids", "mask"].map((name) =>
    batch.has(["collector", name]) ? batch.get(["collector", name]).data : undefined,
  );
  const done = ids && !batch.has("next.done") ? undefined : batch.get("next.done", "bool").data;
  const pieces: Piece[] = [];
  for (let copy = 0; copy < numEnvs; copy++) {
    let piece: Piece | undefined;
    for (let t = 0, at = copy; t < steps && mask?.[at] !== 0; t++, at += numEnvs) {
      if (!piece || done?.[at - numEnvs] || ids?.[at] !== ids?.[at - numEnvs])
        pieces.push((piece = { copy, start: t, length: 0 }));
      piece.length++;
    }
  }
  return pieces;
}
