import type { serialization } from "@tensorflow/tfjs-core";
import { show } from "../checks/words.js";
import type { Window } from "../kernels/image-kernels.js";
import { ACTIVATIONS, type Activation, NONE } from "../kernels/kernels.js";
import { type Shape, sizeOf } from "../tensordict/shape.js";
import { ConvolutionStage, MaxPoolStage } from "./image-stages.js";
import { concatenationStages, meanStage, sumStages } from "./routes.js";
import {
  ActivationStage,
  type Dense,
  DenseStage,
  LayerNormStage,
  RescalingStage,
  type ScratchArrays,
  type Stage,
} from "./stages.js";

/** One use of a layer. Shapes are those of a row. */
export interface LayerUse {
  readonly config: serialization.ConfigDict;
  readonly inputs: readonly Shape[];
  readonly output: Shape;
  /** Where each of the layer's weights starts, in the layer's order. */
  readonly starts: readonly number[];
  readonly activation: Activation;
}

/** A stage for each input of a layer, or what stands in the way. */
type Translation = Stage<ScratchArrays>[] | string;

/** The layers that the kernels compute, by their class names. */
export const LAYER_STAGES: Partial<Record<string, (use: LayerUse) => Translation>> = {
  Activation: activation,
  Add: ({ inputs, output }) => sumStages(inputs, output),
  Concatenate: concatenation,
  Conv2D: convolution,
  Dense: (use) => [new DenseStage(denseOf(use, use.inputs[0][use.inputs[0].length - 1]))],
  GlobalAveragePooling1D: ({ inputs }) => [meanStage(inputs[0])],
  GlobalAveragePooling2D: ({ inputs }) => [meanStage(inputs[0])],
  LayerNormalization: layerNorm,
  MaxPooling2D: (use) => [new MaxPoolStage(windowOf(use, use.config.poolSize))],
  ReLU: activation,
  Rescaling: ({ config, output }) => [new RescalingStage(sizeOf(output), Number(config.scale), Number(config.offset))],
};

/** The activation that a layer ends with, or what stands in the way. */
export function activationOf(kind: string, config: serialization.ConfigDict): Activation | string {
  if (typeof config.maxValue === "number") return "has a maxValue";
  const name = kind === "ReLU" ? "relu" : (config.activation ?? "linear");
  return Object.entries(ACTIVATIONS).find(([known]) => known === name)?.[1] ?? `has the activation ${show(name)}`;
}

function activation(use: LayerUse): Translation {
  return [new ActivationStage(sizeOf(use.output), use.activation)];
}

function concatenation({ config, inputs, output }: LayerUse): Translation {
  const given = Number(config.axis);
  // tfjs works out the shape of another negative axis as it should, but joins along the last.
  if (given === 0 || given < -1) return `joins along the axis ${given}`;
  return concatenationStages(inputs, output, given < 0 ? output.length - 1 : given - 1);
}

function convolution(use: LayerUse): Translation {
  const { dilationRate, kernelSize, padding } = use.config;
  if (pairOf(dilationRate).some((rate) => rate !== 1)) return "is dilated";
  if (padding !== "valid" && padding !== "same") return `has the padding ${show(padding)}`;
  const window = windowOf(use, kernelSize);
  return [new ConvolutionStage(window, denseOf(use, sizeOf(window.size) * window.image[2]))];
}

function layerNorm({ config, output, starts, activation }: LayerUse): Translation {
  const axes = [config.axis].flat().map(Number);
  // Once built, the layer counts its axes from that of the batch.
  const first = output.length - axes.length;
  if (first < 0 || axes.some((axis, i) => axis !== first + 1 + i)) return "normalises other axes than the last";
  const size = sizeOf(output.slice(first));
  const gamma = config.scale ? starts[0] : NONE;
  const beta = config.center ? starts[starts.length - 1] : NONE;
  const epsilon = Number(config.epsilon);
  return [new LayerNormStage({ size, positions: sizeOf(output) / size, gamma, beta, epsilon, activation })];
}

function denseOf({ output, starts: [kernel, bias = NONE], activation }: LayerUse, inputs: number): Dense {
  const outputs = output[output.length - 1];
  return { inputs, outputs, positions: sizeOf(output) / outputs, kernel, bias, activation };
}

function windowOf({ config, inputs: [image], output }: LayerUse, sizeSetting: unknown): Window {
  const [size, strides, places] = [pairOf(sizeSetting), pairOf(config.strides), output.slice(0, 2)];
  // Of an odd amount of padding, the extra goes after the image.
  const padding = places.map((count, i) => Math.max(0, (count - 1) * strides[i] + size[i] - image[i]) >> 1);
  return { image, size, strides, padding, places };
}

function pairOf(setting: unknown): number[] {
  const [down, across = down] = [setting].flat().map(Number);
  return [down, across];
}
