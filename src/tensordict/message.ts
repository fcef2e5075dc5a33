import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import { copyOf } from "./dtype.js";
import { formatKey } from "./key.js";
import { type Layout, layoutSchema, putTogether, takeApart } from "./layout.js";
import type { Dense } from "./rows.js";
import { Tensor } from "./tensor.js";
import { type TensorDict, checkTensorDict, isPlainObject } from "./tensordict.js";
import { isPickedFromShared } from "./writes.js";

/** A TensorDict as plain data, which `postMessage` and `workerData` can carry. */
export interface WorkerMessage {
  readonly layout: Layout;
  readonly tensors: readonly Dense[];
}

const SHARED =
  "on a TensorDict that threads share, because the others would not see it. Write with setAt() or copyFrom(), or clone() it first";

/**
 * Prepares `td` for another thread. On the shared device both threads then see the same memory, and the keys of `td`
 * can no longer change. On the private device the other thread gets a copy.
 */
export function toWorkerMessage(td: TensorDict): WorkerMessage {
  const { layout, leaves } = takeApart("toWorkerMessage", checkTensorDict("toWorkerMessage", td));
  const [shared, unshared] = ["shared", "private"].map((device) => leaves.find(([, leaf]) => leaf.device === device));
  if (shared && unshared) {
    throw new InputError(
      `toWorkerMessage: ${formatKey(shared[0])} is in shared memory but ${formatKey(unshared[0])} is not, so the other ` +
        'thread would miss writes to it. Send td.clone("shared") or td.clone("private").',
    );
  }
  const picked = leaves.find(([, leaf]) => isPickedFromShared(leaf.data));
  if (picked) {
    throw new InputError(
      `toWorkerMessage: ${formatKey(picked[0])} is a copy of shared memory that index(), transpose() or the like ` +
        'made, so the threads would share nothing. Send the whole or a slice of dimension 0, or clone("private") first.',
    );
  }
  if (shared) td.lock(SHARED);
  // Posting a view would copy the whole of its buffer.
  const tensors = leaves.map(([, { data, shape, dtype }]) => ({
    data: shared || data.byteLength === data.buffer.byteLength ? data : copyOf(data),
    shape,
    dtype,
  }));
  return { layout, tensors };
}

/** The TensorDict that another thread gave to {@link toWorkerMessage}. */
export function fromWorkerMessage(message: WorkerMessage): TensorDict {
  if (!isPlainObject(message) || !Array.isArray(message.tensors) || !layoutSchema.safeParse(message.layout).success) {
    throw new InputError(`fromWorkerMessage: needs what toWorkerMessage(td) returned, but got ${show(message)}.`);
  }
  const tensors = message.tensors.map(({ data, shape, dtype }: Dense) => new Tensor(data, shape, dtype));
  const td = checkTensorDict("fromWorkerMessage", putTogether(message.layout, tensors));
  return td.device === "shared" ? td.lock(SHARED) : td;
}
