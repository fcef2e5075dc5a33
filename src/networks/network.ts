import type { LayersModel } from "@tensorflow/tfjs-layers";
import type { Parameters } from "./parameters.js";

/** A differentiable function from rows of inputs to rows of outputs, made from a tfjs model by `createNetwork`. */
export interface Network {
  /** The number of values in a row of inputs, flattened. */
  readonly inputSize: number;
  /** The number of values in a row of outputs, flattened. */
  readonly outputSize: number;
  readonly executor: "compiled" | "tfjs";
  /** What does the arithmetic: the name of the kernels if compiled, and otherwise that of the tfjs back end. */
  readonly kernels: string;
  /** The model's trainable weights, end to end. These, not the model's, are the ones that count. */
  readonly parameters: Parameters;

  /** Fills `outputs` for any number of rows of `inputs`. The caller may then change both arrays. */
  forward(inputs: Float32Array, outputs: Float32Array): void;

  /**
   * Takes the gradient of a loss with respect to the outputs of the latest `forward`, and adds that with respect to
   * the weights to `parameters.gradients`. The weights must not have changed in between.
   *
   * @param inputGradient - If given, it is overwritten with the gradient with respect to the inputs.
   */
  backward(outputGradient: Float32Array, inputGradient?: Float32Array): void;

  /** As {@link backward}, but only for the inputs: `parameters.gradients` stay as they are. */
  backwardInputs(outputGradient: Float32Array, inputGradient: Float32Array): void;

  /** The tfjs model, brought up to date. */
  model(): LayersModel;

  /** Frees the model's tensors, unless another network uses it. Neither can be used afterwards. */
  dispose(): void;
}
