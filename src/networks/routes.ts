import { type Shape, sizeOf } from "../tensordict/shape.js";
import type { Parameters } from "./parameters.js";
import type { Stage, StageArrays } from "./stages.js";

/** `y[to[i]] += scale x[from[i]]` for every i, within a row. */
interface Route {
  readonly from: Int32Array;
  readonly to: Int32Array;
  readonly scale: number;
}

/**
 * Adds the values of its input to places in its output. A layer that joins branches is one of these for each branch,
 * of which the first clears the output. They leave the output's gradient for each other.
 */
class RouteStage implements Stage {
  constructor(
    private readonly inputSize: number,
    readonly outputSize: number,
    private readonly route: Route,
    private readonly isFirst: boolean,
  ) {}

  forward({ arena: { floats } }: Parameters, { input, output }: StageArrays, rows: number): void {
    const { inputSize, outputSize } = this;
    const { from, to, scale } = this.route;
    if (this.isFirst) floats.fill(0, output, output + rows * outputSize);
    for (let row = 0, x = input, y = output; row < rows; row++, x += inputSize, y += outputSize) {
      for (let i = 0; i < to.length; i++) floats[y + to[i]] += scale * floats[x + from[i]];
    }
  }

  backward({ arena: { floats } }: Parameters, { inputGradient, outputGradient }: StageArrays, rows: number): void {
    const { inputSize, outputSize } = this;
    const { from, to, scale } = this.route;
    floats.fill(0, inputGradient, inputGradient + rows * inputSize);
    for (let row = 0, dx = inputGradient, dy = outputGradient; row < rows; row++, dx += inputSize, dy += outputSize) {
      for (let i = 0; i < to.length; i++) floats[dx + from[i]] += scale * floats[dy + to[i]];
    }
  }
}

/** The sum of rows of these shapes, which broadcast to `output`. */
export function sumStages(inputs: readonly Shape[], output: Shape): Stage[] {
  const size = sizeOf(output);
  return inputs.map((shape, branch) => {
    const from = indices(size, (index) => broadcastSource(index, shape, output));
    return new RouteStage(sizeOf(shape), size, { from, to: indices(size), scale: 1 }, branch === 0);
  });
}

/** Rows of these shapes, side by side along an axis. */
export function concatenationStages(inputs: readonly Shape[], output: Shape, axis: number): Stage[] {
  const stride = sizeOf(output.slice(axis));
  let start = 0;
  return inputs.map((shape, branch) => {
    const [size, run] = [sizeOf(shape), sizeOf(shape.slice(axis))];
    const to = indices(size, (index) => Math.floor(index / run) * stride + start + (index % run));
    start += run;
    return new RouteStage(size, sizeOf(output), { from: indices(size), to, scale: 1 }, branch === 0);
  });
}

/** The mean of each channel, which is the last axis. */
export function meanStage(input: Shape): Stage {
  const [size, channels] = [sizeOf(input), input[input.length - 1]];
  const to = indices(size, (index) => index % channels);
  return new RouteStage(size, channels, { from: indices(size), to, scale: channels / size }, true);
}

function indices(length: number, map = (index: number) => index): Int32Array {
  return Int32Array.from({ length }, (_, index) => map(index));
}

/** The index in a row of `shape` from which broadcasting to `output` takes the value at `index`. */
function broadcastSource(index: number, shape: Shape, output: Shape): number {
  let source = 0;
  for (let back = 1, stride = 1; back <= shape.length; back++) {
    const [length, outputLength] = [shape[shape.length - back], output[output.length - back]];
    if (length > 1) source += (index % outputLength) * stride;
    stride *= length;
    index = Math.floor(index / outputLength);
  }
  return source;
}
