import { InputError } from "../../checks/errors.js";
import { show } from "../../checks/words.js";
import { dtypeOf } from "../../tensordict/dtype.js";
import type { Recurrence } from "../network.js";

/** Refuses arrays that do not describe `rows` rows as whole steps of some sequences. */
export function checkRecurrence(
  given: Recurrence | undefined,
  rows: number,
  size: number,
): asserts given is Recurrence {
  if (!given) {
    throw new InputError(
      "Network.forward: a recurrent network needs a state. Pass { state } as the third argument or, among the agents, " +
        "use RecurrentPPO.",
    );
  }
  const { state, starts, nextState } = given;
  if (dtypeOf(state) !== "float32" || state.length % size !== 0 || (rows > 0 && rows % (state.length / size) !== 0)) {
    throw refusal(
      "state",
      `a Float32Array of ${size} values for each sequence, whose number divides ${rows} rows`,
      state,
    );
  }
  if (starts !== undefined && (dtypeOf(starts) !== "uint8" || starts.length !== rows))
    throw refusal("starts", `a Uint8Array of ${rows} flags, one for each row`, starts);
  if (nextState === undefined) return;
  if (dtypeOf(nextState) === "float32" && (nextState.length === state.length || nextState.length === rows * size))
    return;
  throw refusal(
    "nextState",
    `a Float32Array of ${state.length} values, or of ${rows * size} for every step`,
    nextState,
  );
}

function refusal(name: string, wanted: string, got: unknown): InputError {
  const found =
    ArrayBuffer.isView(got) && "length" in got ? `a ${got.constructor.name} of ${show(got.length)}` : show(got);
  return new InputError(`Network.forward: "${name}" must be ${wanted}, but got ${found}.`);
}
