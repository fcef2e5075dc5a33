import { InputError, LockstepError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import { SIGNAL_SPECS } from "../envs/stage.js";
import type { Network } from "../networks/network.js";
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

export interface Successors {
  features: Float32Array;
  nextFeatures: Float32Array;
  terminated: Uint8Array;
  numEnvs: number;
}

/**
 * A critic's values of each step's observation and of its successor. A successor is mostly the observation of the
 * following step, so only the others go through the network again. That of a terminated step is left at 0.
 */
export function valuesOf(critic: Network, { features, nextFeatures, terminated, numEnvs }: Successors) {
  const width = critic.inputSize;
  const values = new Float32Array(terminated.length);
  const nextValues = new Float32Array(terminated.length);
  critic.forward(features, values);
  const unseen: number[] = [];
  for (let row = 0; row < values.length; row++) {
    if (terminated[row]) continue;
    let same = row + numEnvs < values.length;
    for (let k = 0; same && k < width; k++)
      same = nextFeatures[row * width + k] === features[(row + numEnvs) * width + k];
    if (same) nextValues[row] = values[row + numEnvs];
    else unseen.push(row);
  }
  const inputs = new Float32Array(unseen.length * width);
  const outputs = new Float32Array(unseen.length);
  unseen.forEach((row, k) => inputs.set(nextFeatures.subarray(row * width, (row + 1) * width), k * width));
  if (unseen.length > 0) critic.forward(inputs, outputs);
  unseen.forEach((row, k) => (nextValues[row] = outputs[k]));
  return { values, nextValues };
}
