import type * as Core from "@tensorflow/tfjs-core";
import { InputError, messageOf } from "../checks/errors.js";
import { show } from "../checks/words.js";
import { formatKey } from "../tensordict/key.js";
import { formatShape } from "../tensordict/shape.js";
import { Tensor, describe, zeros } from "../tensordict/tensor.js";
import { type Entry, TensorDict } from "../tensordict/tensordict.js";
import { fromTf } from "./tf-tensors.js";
import { gradientsOf } from "./tfjs.js";

/** Your import of TensorFlow.js. */
type Tf = Pick<typeof Core, "tensor" | "tidy" | "engine" | "dispose">;

/** The value of a loss, and its gradient in the form of the outputs that it was taken of. */
export interface TfLoss<Outputs> {
  loss: number;
  gradient: Outputs;
}

/**
 * Differentiates a loss written in tfjs ops, on the active back end. It frees every tf tensor that `loss` makes.
 *
 * @param outputs - A float32 tensor, or a TensorDict whose tensors `loss` gets in the order of their keys.
 * @param tf - Your import of TensorFlow.js.
 */
export function tfLoss<Outputs extends Tensor | TensorDict>(
  outputs: Outputs,
  tf: Tf,
  loss: (...outputs: Core.Tensor[]) => Core.Tensor,
): TfLoss<Outputs extends Tensor ? Tensor<"float32"> : TensorDict>;
export function tfLoss(outputs: Entry, tf: Tf, loss: (...outputs: Core.Tensor[]) => Core.Tensor): TfLoss<Entry> {
  const leaves = leavesOf(outputs);
  if (typeof (tf as Partial<Tf> | undefined)?.engine !== "function" || typeof loss !== "function") {
    throw new InputError(
      'tfLoss: call it as tfLoss(outputs, tf, (outputs) => scalar), after import * as tf from "@tensorflow/tfjs-core".',
    );
  }
  let value = NaN;
  const gradients: Tensor[] = [];
  try {
    tf.tidy(() => {
      const xs = leaves.map(({ data, shape }) => tf.tensor(new Float32Array(data), [...shape]));
      const found = gradientsOf(
        tf,
        () => {
          const scalar = checkScalar(loss(...xs));
          value = scalar.dataSync()[0];
          return scalar;
        },
        xs,
      );
      if (!found.some(Boolean)) {
        throw new InputError(
          "tfLoss: the loss does not depend on the outputs. Compute it from its arguments, in tfjs ops.",
        );
      }
      gradients.push(...found.map((gradient, i) => (gradient ? fromTf(gradient) : zeros(leaves[i].shape))));
    });
  } catch (error) {
    throw explain(error);
  }
  let next = 0;
  return { loss: value, gradient: outputs instanceof Tensor ? gradients[0] : outputs.apply(() => gradients[next++]) };
}

function leavesOf(outputs: unknown): Tensor[] {
  if (!(outputs instanceof Tensor || outputs instanceof TensorDict)) {
    throw new InputError(
      `tfLoss: needs a tensor or a TensorDict, but got ${show(outputs)}. Wrap it: tensor(values, { shape }).`,
    );
  }
  const named: [string, Tensor][] =
    outputs instanceof Tensor
      ? [["the outputs", outputs as Tensor]]
      : outputs.leaves().map(([path, leaf]) => [formatKey(path), leaf]);
  return named.map(([name, leaf]) => {
    if (leaf.dtype === "float32") return leaf;
    throw new InputError(
      `tfLoss: ${name} must be float32, but got ${describe(leaf)}. Give only a network's outputs, and read the rest with toTf inside the loss.`,
    );
  });
}

function checkScalar(result: unknown): Core.Tensor {
  if (typeof (result as Partial<Core.Tensor> | undefined)?.dataSync !== "function") {
    throw new InputError(
      `tfLoss: the loss must be a scalar tf tensor, but got ${show(result)}. Return one, without await.`,
    );
  }
  const scalar = result as Core.Tensor;
  if (scalar.rank === 0 && scalar.dtype === "float32") return scalar;
  throw new InputError(
    `tfLoss: the loss must be a float32 scalar, but got ${scalar.dtype} ${formatShape(scalar.shape)}. Reduce it with tf.mean.`,
  );
}

function explain(error: unknown): unknown {
  const kernel = /Kernel '(\w+)' not registered for backend '(\w+)'/.exec(messageOf(error));
  const op = /gradient function not found for (\w+)/.exec(messageOf(error));
  if (kernel) {
    const instead =
      kernel[1] === "UnsortedSegmentSum" ? "multiply by tf.oneHot in place of tf.gather" : "use other ops";
    return new InputError(
      `tfLoss: the loss or its gradient needs the kernel ${kernel[1]}, which the ${kernel[2]} back end lacks. Change the back end with tf.setBackend, or ${instead}.`,
      { cause: error },
    );
  }
  if (!op) return error;
  return new InputError(`tfLoss: TensorFlow.js has no gradient for ${op[1]}. Use other ops, or tf.customGrad.`, {
    cause: error,
  });
}
