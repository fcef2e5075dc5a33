import { InputError, LockstepError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import { SIGNAL_SPECS } from "../envs/stage.js";
import { firstNonFinite, isFloat } from "../tensordict/dtype.js";
import { type Key, formatKey, pathOf } from "../tensordict/key.js";
import { formatShape, sizeOf } from "../tensordict/shape.js";
import { TensorDict } from "../tensordict/tensordict.js";

/** Refuses, before anything has learnt from it, a batch that is not [time, env], lacks `keys`, or holds a NaN in them. */
export function checkRollout(where: string, batch: unknown, keys: readonly Key[]): asserts batch is TensorDict {
  if (
    !(batch instanceof TensorDict) ||
    batch.batchSize.length !== 2 ||
    sizeOf(batch.batchSize) === 0 ||
    batch.names[0] === "env"
  ) {
    const got =
      batch instanceof TensorDict
        ? `batch size ${formatShape(batch.batchSize)}, named ${show(batch.names)}`
        : show(batch);
    throw new InputError(`${where}: expected a batch of size [time, env], as a Collector gives, but got ${got}.`);
  }
  const missing = keys.find((key) => !batch.has(key));
  if (missing) throw new InputError(`${where}: the batch has no ${formatKey(missing)}. Collect it with agent.policy.`);
  const { batchSize } = batch;
  for (const name of ["reward", "terminated", "truncated"] as const) {
    const path = pathOf(`next.${name}`);
    SIGNAL_SPECS[name].checkLayout(batch.get(path), { where, path, batchSize });
  }
  for (const [path, { data, dtype }] of batch.select(...keys).leaves()) {
    const at = isFloat(dtype) ? firstNonFinite(data) : -1;
    if (at < 0) continue;
    const row = Math.floor(at / (data.length / sizeOf(batchSize)));
    throw new LockstepError(
      `${where}: ${formatKey(path)} must be finite, but copy ${row % batchSize[1]} has ${data[at]} at step ` +
        `${Math.floor(row / batchSize[1])}. Fix what changed the batch.`,
    );
  }
}
