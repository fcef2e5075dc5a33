import { InputError } from "../checks/errors.js";
import { spec } from "../specs/spec.js";
import { type Key, type Path, formatKey, pathOf } from "../tensordict/key.js";
import { sizeOf } from "../tensordict/shape.js";
import { Tensor } from "../tensordict/tensor.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import { tensorsAt } from "./module.js";
import type { Recurrence } from "./network.js";

/** How a network reads the rows of a stored batch. */
export interface RowOrder {
  readonly recurrence?: Recurrence;
  /** From the batch's order of rows to the network's, and back. */
  toNetwork(rows: Float32Array): Float32Array;
  toBatch(rows: Float32Array): Float32Array;
}

export const AS_STORED: RowOrder = { toNetwork: (rows) => rows, toBatch: (rows) => rows };

/** Where a batch holds the state, before each step, of the network that writes `outKey`. */
export function statePath(outKey: Key): Path {
  return ["recurrent_state", ...pathOf(outKey)];
}

/** Sequences along the dimension named "time". In a batch without one, each row is a sequence of one step. */
export function alongTime(td: TensorDict, outKey: Key, stateSize: number, where: string): RowOrder {
  const { batchSize, names } = td;
  const axis = names.indexOf("time");
  const path = statePath(outKey);
  if (axis < 0 && batchSize.length > 1 && !td.has(path)) {
    throw new InputError(
      `${where}: the network for ${formatKey(outKey)} is recurrent, but no dimension is named "time". Name one, as in reshape(batchSize, ["time", "env"]).`,
    );
  }
  const rows = sizeOf(batchSize);
  const [outer, steps] = axis < 0 ? [1, 1] : [sizeOf(batchSize.slice(0, axis)), batchSize[axis]];
  const sequences = steps === 0 ? 0 : rows / steps;
  const toNetwork = (data: Float32Array): Float32Array => swap(data, outer, steps);

  const state = new Float32Array(sequences * stateSize);
  if (td.has(path)) {
    const stored = spec.box({ shape: [stateSize] }).checkLayout(td.get(path), { where, path, batchSize });
    state.set(toNetwork(stored.data).subarray(0, state.length));
  }
  const starts = new Uint8Array(rows);
  if (steps > 1) {
    const place = { where, path: ["next", "done"], batchSize };
    const done = spec.box({ dtype: "bool", shape: [] }).checkLayout(tensorsAt(td, place.path, where)[0], place);
    starts.set(toNetwork(Float32Array.from(done.data)).subarray(0, rows - sequences), sequences);
  }
  return { recurrence: { state, starts }, toNetwork, toBatch: (data) => swap(data, steps, outer) };
}

/** [a, b, ...] as [b, a, ...]. */
function swap(data: Float32Array, a: number, b: number): Float32Array {
  if (a <= 1 || b <= 1) return data;
  return new Tensor(data, [a, b, data.length / (a * b)], "float32").transpose(0, 1).data;
}
