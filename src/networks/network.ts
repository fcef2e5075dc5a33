import type { LayersModel } from "@tensorflow/tfjs-layers";
import type { Parameters } from "./parameters.js";

/**
 * What a recurrent network needs to read its inputs as N sequences. Rows are time-major: step t of sequence i is row
 * t * N + i.
 */
export interface Recurrence {
  /** Of shape [N, stateSize], each sequence's state before its first step. An episode starts from zeros. */
  readonly state: Float32Array;
  /** A flag for each row. Where it is set an episode starts: the state becomes zero, and no gradient goes further back. */
  readonly starts?: Uint8Array;
  /**
   * Receives the state after the last step if it is [N, stateSize], and may then be `state` itself. If it has a row for
   * each row of inputs, it receives the state after every step.
   */
  readonly nextState?: Float32Array;
}

/** A differentiable function from rows of inputs to rows of outputs, made from a tfjs model by `createNetwork`. */
export interface Network {
  /** The number of values in a row of inputs, flattened. */
  readonly inputSize: number;
  /** The number of values in a row of outputs, flattened. */
  readonly outputSize: number;
  /** The number of values that a recurrent network carries from step to step of a sequence. 0 if it is feed-forward. */
  readonly stateSize: number;
  readonly executor: "compiled" | "tfjs";
  /** What does the arithmetic: the name of the kernels if compiled, and otherwise that of the tfjs back end. */
  readonly kernels: string;
  /** The model's trainable weights, end to end. These, not the model's, are the ones that count. */
  readonly parameters: Parameters;

  /**
   * Fills `outputs` for any number of rows of `inputs`. The caller may then change all the arrays.
   *
   * @param recurrence - A recurrent network insists on it, and a feed-forward one ignores it.
   */
  forward(inputs: Float32Array, outputs: Float32Array, recurrence?: Recurrence): void;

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
