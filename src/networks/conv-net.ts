import type { LayersModel } from "@tensorflow/tfjs-layers";
import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { count, parseOptions } from "../checks/options.js";
import { type Shape, sizeOf } from "../tensordict/shape.js";
import { type ConvolutionDesign, activationName, buildModel, builderOptions } from "./builder.js";

const pair = z
  .union([count, z.tuple([count, count])], { error: "must be a whole number from 1, or two as [height, width]" })
  .transform((size): [number, number] => (typeof size === "number" ? [size, size] : size));

const convolution = z.strictObject({
  filters: count,
  kernelSize: pair,
  strides: pair.prefault(1),
  padding: z.enum(["valid", "same"]).default("valid"),
  poolSize: pair.optional(),
});

const convNetOptions = z.strictObject({
  inputShape: z.array(count).length(3, "must be [height, width, channels]").readonly(),
  convolutions: z.array(convolution).min(1, "must hold a layer; for none, use mlp").optional(),
  hidden: z.array(count).optional(),
  activation: activationName.default("relu"),
  ...builderOptions,
});

/** By default `activation` is "relu", and `convolutions` and `hidden` depend on the size of the image. */
export type ConvNetOptions = z.input<typeof convNetOptions>;

/** The network of Mnih et al. (2015). */
const FOR_FRAMES = [
  { filters: 32, kernelSize: 8, strides: 4 },
  { filters: 64, kernelSize: 4, strides: 2 },
  { filters: 64, kernelSize: 3 },
];
/** The shortest side of which those layers leave anything. */
const LEAST_FRAME_SIDE = 36;

/** Padding lets these take a board of any size. The second keeps the dense layer small on a large one. */
const FOR_BOARDS = [
  { filters: 16, kernelSize: 3, padding: "same" },
  { filters: 16, kernelSize: 3, strides: 2, padding: "same" },
];
const MOST_SMALL_BOARD_CELLS = 256;

/**
 * Convolutions over a [height, width, channels] image, each followed by its activation and, with a `poolSize`, by max
 * pooling. Then come the layers of {@link mlp}, with the same options and the same initial weights.
 */
export async function convNet(options: ConvNetOptions): Promise<LayersModel> {
  const parsed = parseOptions("convNet", convNetOptions, options);
  const [height, width] = parsed.inputShape;
  const isFrame = Math.min(height, width) >= LEAST_FRAME_SIDE;
  const usual = isFrame ? FOR_FRAMES : FOR_BOARDS.slice(0, height * width > MOST_SMALL_BOARD_CELLS ? 2 : 1);
  const { convolutions = z.array(convolution).parse(usual), hidden = [isFrame ? 512 : 128] } = parsed;
  const features = sizeOf(convolutions.reduce(shapeAfter, parsed.inputShape));
  return buildModel("convNet", { ...parsed, convolutions, hidden, features });
}

function shapeAfter(shape: Shape, layer: ConvolutionDesign, index: number): Shape {
  const { filters, kernelSize, strides, padding, poolSize = [1, 1] } = layer;
  const sides = [0, 1].map((axis) => {
    const places = padding === "same" ? shape[axis] : shape[axis] - kernelSize[axis] + 1;
    return Math.floor(Math.ceil(places / strides[axis]) / poolSize[axis]);
  });
  if (Math.min(...sides) >= 1) return [...sides, filters];
  throw new InputError(
    `convNet: "convolutions.${index}" leaves nothing of the ${shape[0]} by ${shape[1]} image that reaches it. ` +
      'Use a smaller "kernelSize" or "poolSize", or "same" padding.',
  );
}
