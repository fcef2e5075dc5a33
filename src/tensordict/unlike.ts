import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import type { DType, Device } from "./dtype.js";
import { type Key, formatKey, missingKey, pathOf } from "./key.js";
import { type Shape, formatShape, resolvePosition, sameShape, spliced, startsWith } from "./shape.js";
import { stack } from "./stack.js";
import { Tensor, describe } from "./tensor.js";
import { type Entry, TensorDict, describeEntry } from "./tensordict.js";

/** TensorDicts of one batch size along a new dimension, each with its own keys and shapes. It holds them, not copies. */
export class TensorDictStack {
  readonly members: readonly TensorDict[];
  /** Where the new dimension lies in `batchSize`; never negative. */
  readonly dim: number;
  readonly batchSize: Shape;

  constructor(members: readonly TensorDict[], dim = 0) {
    const given: unknown = members;
    if (!Array.isArray(given) || given.length === 0 || !given.every((member) => member instanceof TensorDict)) {
      throw new InputError(`TensorDictStack: needs an array of one or more TensorDicts, but got ${show(given)}.`);
    }
    const { batchSize } = members[0];
    const odd = members.findIndex((member) => !sameShape(member.batchSize, batchSize));
    if (odd >= 0) {
      throw new InputError(
        `TensorDictStack: members need one batch size, but member 0 has ${formatShape(batchSize)} and member ${odd} ` +
          `has ${formatShape(members[odd].batchSize)}. Pad them, or leave that dimension out of their batch sizes.`,
      );
    }
    this.members = Object.freeze([...members]);
    this.dim = resolvePosition(dim, batchSize.length + 1, "Dimension");
    this.batchSize = spliced(batchSize, this.dim, 0, members.length);
  }

  /** The member itself. Negatives count from the end. */
  index(position: number): TensorDict {
    return this.members[resolvePosition(position, this.members.length, "Index")];
  }
}
