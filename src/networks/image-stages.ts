import { type Window, encodeWindow } from "../kernels/image-kernels.js";
import { ACTIVATIONS, type Activation } from "../kernels/kernels.js";
import { sizeOf } from "../tensordict/shape.js";
import type { Parameters } from "./parameters.js";
import { type Dense, type ScratchArrays, type Stage, within } from "./stages.js";

/** The scratch memory starts with the window, padded to a cache line. */
const WINDOW_FLOATS = 16;
/** A block of patches stays in the second-level cache, but is long enough to repay a pass over the weights. */
const BLOCK_FLOATS = 2 ** 16;
const BLOCK_STEP = 16;
const MOST_BLOCK_PLACES = 1024;

/** A dense layer on what the window sees at each of its places, which are unfolded a block at a time. */
export class ConvolutionStage implements Stage<ScratchArrays> {
  readonly outputSize: number;
  readonly scratchSize: number;
  private readonly encoded: Float32Array;
  private readonly block: number;

  constructor(
    private readonly window: Window,
    private readonly dense: Dense,
  ) {
    this.outputSize = dense.positions * dense.outputs;
    this.encoded = encodeWindow(window);
    this.block = Math.min(MOST_BLOCK_PLACES, BLOCK_STEP * Math.ceil(BLOCK_FLOATS / BLOCK_STEP / dense.inputs));
    this.scratchSize = WINDOW_FLOATS + this.block * dense.inputs;
  }

  fuse(activation: Activation): ConvolutionStage | undefined {
    const { window, dense } = this;
    return dense.activation === ACTIVATIONS.linear ? new ConvolutionStage(window, { ...dense, activation }) : undefined;
  }

  forward({ arena: { floats, kernels }, layout }: Parameters, arrays: ScratchArrays, rows: number): void {
    const { inputs, outputs, positions, kernel, bias, activation } = this.dense;
    const { input, output, frozen: weights = layout.values, scratch } = arrays;
    const patches = scratch + WINDOW_FLOATS;
    floats.set(this.encoded, scratch);
    for (let first = 0; first < rows * positions; first += this.block) {
      const count = Math.min(this.block, rows * positions - first);
      const y = output + first * outputs;
      kernels.unfold(patches, input, scratch, first, count);
      kernels.dense(y, patches, weights + kernel, within(weights, bias), count, inputs, outputs, activation);
    }
  }

  backward(
    { arena: { floats, kernels }, layout }: Parameters,
    arrays: ScratchArrays,
    rows: number,
    toInput: boolean,
    toWeights = true,
  ): void {
    const { inputs, outputs, positions, kernel, bias, activation } = this.dense;
    const { input, output, inputGradient, outputGradient, frozen: weights = layout.values, scratch } = arrays;
    const patches = scratch + WINDOW_FLOATS;
    const dBias = within(layout.gradients, bias);
    floats.set(this.encoded, scratch);
    kernels.activationGradient(outputGradient, output, rows * this.outputSize, activation);
    if (toInput) floats.fill(0, inputGradient, inputGradient + rows * imageSize(this.window));
    for (let first = 0; first < rows * positions; first += this.block) {
      const count = Math.min(this.block, rows * positions - first);
      const dy = outputGradient + first * outputs;
      if (toWeights) {
        kernels.unfold(patches, input, scratch, first, count);
        kernels.denseWeightGradient(layout.gradients + kernel, dBias, patches, dy, count, inputs, outputs);
      }
      if (toInput) {
        kernels.denseInputGradient(patches, dy, weights + kernel, count, inputs, outputs);
        kernels.fold(inputGradient, patches, scratch, first, count);
      }
    }
  }
}

export class MaxPoolStage implements Stage<ScratchArrays> {
  readonly outputSize: number;
  readonly scratchSize = WINDOW_FLOATS;
  private readonly encoded: Float32Array;
  private readonly positions: number;

  constructor(private readonly window: Window) {
    this.encoded = encodeWindow(window);
    this.positions = sizeOf(window.places);
    this.outputSize = this.positions * window.image[2];
  }

  forward({ arena: { floats, kernels } }: Parameters, { input, output, scratch }: ScratchArrays, rows: number): void {
    floats.set(this.encoded, scratch);
    kernels.maxPool(output, input, scratch, rows * this.positions);
  }

  backward({ arena: { floats, kernels } }: Parameters, arrays: ScratchArrays, rows: number): void {
    const { input, output, inputGradient, outputGradient, scratch } = arrays;
    floats.set(this.encoded, scratch);
    floats.fill(0, inputGradient, inputGradient + rows * imageSize(this.window));
    kernels.maxPoolGradient(inputGradient, outputGradient, input, output, scratch, rows * this.positions);
  }
}

function imageSize({ image }: Window): number {
  return image[0] * image[1] * image[2];
}
