import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import type { Act, PolicyContext } from "../envs/policy.js";
import type { Network } from "../networks/network.js";
import { move } from "../networks/recurrent/chunk.js";
import { spec } from "../specs/spec.js";
import { dtypeOf } from "../tensordict/dtype.js";
import { Tensor, zeros } from "../tensordict/tensor.js";
import type { TensorDict } from "../tensordict/tensordict.js";

/** The key of a recurrent policy's state before a step, and the name of that state in a `PolicyState`. */
export const STATE_KEY = "recurrent_state";

/** One step of a network on bound buffers. If it is recurrent, the step records all states and moves those of `copies`. */
export function bindForward(
  network: Network,
  context: PolicyContext,
  inputs: Float32Array,
  outputs: Float32Array,
): Act {
  const size = network.stateSize;
  if (size === 0) return () => network.forward(inputs, outputs);
  const { data: live, shape } = context.state.take(STATE_KEY, [size]);
  const recorded = zeros(shape);
  context.td.set(STATE_KEY, recorded);
  const recurrence = { state: recorded.data, nextState: new Float32Array(live.length) };
  return (copies) => {
    recurrence.state.set(live);
    network.forward(inputs, outputs, recurrence);
    if (copies.length === shape[0]) live.set(recurrence.nextState);
    else for (const i of copies) move(recurrence.nextState, i * size, live, i * size, size);
  };
}

/** The states, of `size` values each, that `td` holds. */
export function statesIn(td: TensorDict, size: number, where: string, remedy: string): Float32Array {
  const place = { where, path: [STATE_KEY], batchSize: td.batchSize };
  return spec.box({ shape: [size] }).checkLayout(td.has(STATE_KEY) ? td.get(STATE_KEY) : undefined, place, remedy).data;
}

/** The state that the caller of `act` keeps, as one row. */
export function stateRow(state: unknown, size: number): Tensor<"float32"> {
  const isArray = dtypeOf(state) === "float32";
  if (isArray && (state as Float32Array).length === size)
    return new Tensor(state as Float32Array, [1, size], "float32");
  throw new InputError(
    `policy: "state" must be a Float32Array of ${size} values, but got ${isArray ? (state as Float32Array).length : show(state)}. ` +
      "Take one from policy.initialState() as each episode starts, and pass it at every step: act(observation, { state }).",
  );
}
