import { ACTIVATIONS, type Activation, NONE, type Offset } from "../kernels/kernels.js";
import type { Parameters } from "./parameters.js";

/** Where one stage finds its arrays in the arena. */
export interface StageArrays {
  readonly input: Offset;
  readonly output: Offset;
  readonly inputGradient: Offset;
  /** A stage may overwrite it. */
  readonly outputGradient: Offset;
  /** The array that holds its weights, if they are not among the parameters. */
  readonly frozen?: Offset;
}

/** The arrays of a stage that asks for working memory. */
export interface ScratchArrays extends StageArrays {
  /** `scratchSize` floats, which keep nothing between calls. */
  readonly scratch: Offset;
}

/** One step of a compiled network: a layer, with the activation that follows it where the kernels fuse the two. */
export interface Stage<Arrays extends StageArrays = StageArrays> {
  /** Floats in a row of its output. */
  readonly outputSize: number;
  /** Floats of working memory, for any number of rows. */
  readonly scratchSize?: number;
  /** One stage for this one and then `activation`, if there is such a stage. */
  fuse?(activation: Activation): Stage<Arrays> | undefined;
  forward(parameters: Parameters, arrays: Arrays, rows: number): void;
  /** Overwrites the input's gradient if `toInput`, and adds to the weights' gradients unless `toWeights` is false. */
  backward(parameters: Parameters, arrays: Arrays, rows: number, toInput: boolean, toWeights?: boolean): void;
}

/** Where a weight that starts at `start`, or is {@link NONE}, lies in an array of weights or of their gradients. */
export function within(array: Offset, start: number): Offset {
  return start === NONE ? NONE : array + start;
}

export interface Dense {
  readonly inputs: number;
  readonly outputs: number;
  /** A dense layer acts on the last axis, so a row of higher rank passes through it at several positions. */
  readonly positions: number;
  /** Where the kernel starts among the weights. */
  readonly kernel: number;
  /** Where the bias starts among the weights, or NONE. */
  readonly bias: number;
  readonly activation: Activation;
}

export class DenseStage implements Stage {
  readonly outputSize: number;

  constructor(private readonly dense: Dense) {
    this.outputSize = dense.positions * dense.outputs;
  }

  fuse(activation: Activation): Stage | undefined {
    return this.dense.activation === ACTIVATIONS.linear ? new DenseStage({ ...this.dense, activation }) : undefined;
  }

  forward(
    { arena, layout }: Parameters,
    { input, output, frozen: weights = layout.values }: StageArrays,
    rows: number,
  ): void {
    const { inputs, outputs, positions, kernel, bias, activation } = this.dense;
    const count = rows * positions;
    arena.kernels.dense(output, input, weights + kernel, within(weights, bias), count, inputs, outputs, activation);
  }

  backward({ arena, layout }: Parameters, arrays: StageArrays, rows: number, toInput: boolean, toWeights = true): void {
    const { kernels } = arena;
    const { inputs, outputs, positions, kernel, bias, activation } = this.dense;
    const { input, output, inputGradient: dx, outputGradient: dy, frozen: weights = layout.values } = arrays;
    const count = rows * positions;
    const dBias = within(layout.gradients, bias);
    kernels.activationGradient(dy, output, count * outputs, activation);
    if (toWeights) kernels.denseWeightGradient(layout.gradients + kernel, dBias, input, dy, count, inputs, outputs);
    if (toInput) kernels.denseInputGradient(dx, dy, weights + kernel, count, inputs, outputs);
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

export class RescalingStage implements Stage {
  constructor(
    readonly outputSize: number,
    private readonly scale: number,
    private readonly offset: number,
  ) {}

  forward({ arena: { floats } }: Parameters, { input, output }: StageArrays, rows: number): void {
    const { scale, offset, outputSize } = this;
    for (let i = 0; i < rows * outputSize; i++) floats[output + i] = floats[input + i] * scale + offset;
  }

  backward({ arena: { floats } }: Parameters, { inputGradient, outputGradient }: StageArrays, rows: number): void {
    const { scale, outputSize } = this;
    for (let i = 0; i < rows * outputSize; i++) floats[inputGradient + i] = floats[outputGradient + i] * scale;
  }
}

interface LayerNorm {
  /** How many values are normalised together, and how many such groups a row has. */
  readonly size: number;
  readonly positions: number;
  /** Where the scale and the offset start among the weights, or NONE. */
  readonly gamma: number;
  readonly beta: number;
  readonly epsilon: number;
  readonly activation: Activation;
}

export class LayerNormStage implements Stage {
  readonly outputSize: number;

  constructor(private readonly norm: LayerNorm) {
    this.outputSize = norm.positions * norm.size;
  }

  fuse(activation: Activation): Stage | undefined {
    return this.norm.activation === ACTIVATIONS.linear ? new LayerNormStage({ ...this.norm, activation }) : undefined;
  }

  forward(
    { arena: { kernels }, layout }: Parameters,
    { input, output, frozen: weights = layout.values }: StageArrays,
    rows: number,
  ): void {
    const { size, positions, gamma, beta, epsilon, activation } = this.norm;
    kernels.layerNorm(output, input, within(weights, gamma), within(weights, beta), rows * positions, size, epsilon);
    kernels.activate(output, output, rows * this.outputSize, activation);
  }

  backward(
    { arena: { kernels }, layout }: Parameters,
    arrays: StageArrays,
    rows: number,
    _toInput: boolean,
    toWeights = true,
  ): void {
    const { size, positions, gamma, beta, epsilon, activation } = this.norm;
    const { input, output, inputGradient: dx, outputGradient: dy, frozen: weights = layout.values } = arrays;
    const dGamma = toWeights ? within(layout.gradients, gamma) : NONE;
    const dBeta = toWeights ? within(layout.gradients, beta) : NONE;
    kernels.activationGradient(dy, output, rows * this.outputSize, activation);
    kernels.layerNormGradient(dx, dGamma, dBeta, dy, input, within(weights, gamma), rows * positions, size, epsilon);
  }
}
