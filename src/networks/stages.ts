import { type Activation, NONE, type Offset } from "../kernels/kernels.js";
import type { Parameters } from "./parameters.js";

/** Where one stage finds its arrays in the arena. */
export interface StageArrays {
  readonly input: Offset;
  readonly output: Offset;
  readonly inputGradient: Offset;
  /** A stage may overwrite it. */
  readonly outputGradient: Offset;
}

/** One step of a compiled network: a layer, with the activation that follows it where the kernels fuse the two. */
export interface Stage {
  /** Floats in a row of its output. */
  readonly outputSize: number;
  forward(parameters: Parameters, arrays: StageArrays, rows: number): void;
  backward(parameters: Parameters, arrays: StageArrays, rows: number, needsInputGradient: boolean): void;
}

interface Dense {
  readonly inputs: number;
  readonly outputs: number;
  /** A dense layer acts on the last axis, so a row of higher rank passes through it at several positions. */
  readonly positions: number;
  /** Where the weights start among the parameters. */
  readonly kernel: number;
  /** Where the bias starts among the parameters, or NONE. */
  readonly bias: number;
  readonly activation: Activation;
}

export class DenseStage implements Stage {
  readonly outputSize: number;

  constructor(readonly dense: Dense) {
    this.outputSize = dense.positions * dense.outputs;
  }

  forward({ arena, layout }: Parameters, { input, output }: StageArrays, rows: number): void {
    const { inputs, outputs, positions, kernel, activation } = this.dense;
    const w = layout.values + kernel;
    const bias = this.biasIn(layout.values);
    arena.kernels.dense(output, input, w, bias, rows * positions, inputs, outputs, activation);
  }

  backward({ arena, layout }: Parameters, arrays: StageArrays, rows: number, needsInputGradient: boolean): void {
    const { kernels } = arena;
    const { inputs, outputs, positions, kernel, activation } = this.dense;
    const { input, output, inputGradient: dx, outputGradient: dy } = arrays;
    const count = rows * positions;
    const dBias = this.biasIn(layout.gradients);
    kernels.activationGradient(dy, output, count * outputs, activation);
    kernels.denseWeightGradient(layout.gradients + kernel, dBias, input, dy, count, inputs, outputs);
    if (needsInputGradient) kernels.denseInputGradient(dx, dy, layout.values + kernel, count, inputs, outputs);
  }

  private biasIn(array: Offset): Offset {
    return this.dense.bias === NONE ? NONE : array + this.dense.bias;
  }
}

export class ActivationStage implements Stage {
  constructor(
    readonly outputSize: number,
    private readonly activation: Activation,
  ) {}

  forward({ arena }: Parameters, { input, output }: StageArrays, rows: number): void {
    arena.kernels.activate(output, input, rows * this.outputSize, this.activation);
  }

  backward({ arena }: Parameters, { output, inputGradient, outputGradient }: StageArrays, rows: number): void {
    const count = rows * this.outputSize;
    arena.floats.copyWithin(inputGradient, outputGradient, outputGradient + count);
    arena.kernels.activationGradient(inputGradient, output, count, this.activation);
  }
}
