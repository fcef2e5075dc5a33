import type * as Core from "@tensorflow/tfjs-core";
import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import type { DType } from "../tensordict/dtype.js";
import { type Path, atKey } from "../tensordict/key.js";
import type { Shape } from "../tensordict/shape.js";
import { Tensor, zeros } from "../tensordict/tensor.js";
import { type Entry, type Names, TensorDict, isPlainObject } from "../tensordict/tensordict.js";

/** tf tensors under names, nested as a TensorDict is. `tf.dispose` takes one whole. */
export interface TfTensors {
  [name: string]: Core.Tensor | TfTensors;
}

/** Your import of TensorFlow.js. */
type Tf = Pick<typeof Core, "tensor">;

/**
 * A copy as tf tensors, which you dispose of. tfjs lacks two dtypes: uint8 becomes int32, and float64 is rounded to
 * float32.
 *
 * @param tf - Your import of TensorFlow.js, so that this works inside `tf.tidy`.
 */
export function toTf(value: Tensor, tf: Tf): Core.Tensor;
export function toTf(value: TensorDict, tf: Tf): TfTensors;
export function toTf(value: Entry, tf: Tf): Core.Tensor | TfTensors {
  if (typeof (tf as Partial<Tf> | undefined)?.tensor !== "function") {
    throw new InputError(
      'toTf: needs TensorFlow.js as its second argument: import * as tf from "@tensorflow/tfjs-core".',
    );
  }
  const convert = (entry: unknown): Core.Tensor | TfTensors => {
    if (entry instanceof TensorDict)
      return Object.fromEntries(entry.entries().map(([name, item]) => [name, convert(item)]));
    if (!(entry instanceof Tensor))
      throw new InputError(`toTf: needs a tensor or a TensorDict, but got ${show(entry)}.`);
    const { data, shape, dtype } = entry as Tensor;
    // The cpu back end keeps the array that it is given, and a tf tensor must never change.
    if (dtype === "bool") return tf.tensor(new Uint8Array(data), [...shape], dtype);
    if (dtype === "uint8" || dtype === "int32") return tf.tensor(new Int32Array(data), [...shape], "int32");
    return tf.tensor(new Float32Array(data), [...shape], "float32");
  };
  return convert(value);
}

/** A copy of a tf tensor, or of an object of them, in which a dot is part of a name. The tf tensors stay yours. */
export function fromTf(value: Core.Tensor): Tensor;
export function fromTf(value: TfTensors, batchSize?: Shape, names?: Names): TensorDict;
export function fromTf(value: Core.Tensor | TfTensors, batchSize?: Shape, names?: Names): Entry {
  if (!isPlainObject(value)) return copyOf(value);
  const td = new TensorDict({}, batchSize, names);
  const fill = (object: Record<string, unknown>, prefix: Path): void => {
    for (const [name, item] of Object.entries(object)) {
      const path = [...prefix, name];
      td.set(path, isPlainObject(item) ? {} : atKey(path, () => copyOf(item)));
      if (isPlainObject(item)) fill(item, path);
    }
  };
  fill(value, []);
  return td;
}

function copyOf(value: unknown): Tensor {
  if (typeof (value as Partial<Core.Tensor> | undefined)?.dataSync !== "function") {
    throw new InputError(`fromTf: needs a tf tensor or an object of them, but got ${show(value)}.`);
  }
  const source = value as Core.Tensor;
  if (source.isDisposed) throw new InputError("fromTf: the tf tensor has been disposed of. Convert it inside tf.tidy.");
  if (!["bool", "int32", "float32"].includes(source.dtype)) {
    throw new InputError(`fromTf: needs bool, int32 or float32, but got ${source.dtype}.`);
  }
  const result = zeros(source.shape, source.dtype as DType);
  result.data.set(source.dataSync());
  return result;
}
