import type { LayersModel } from "@tensorflow/tfjs-layers";
import * as z from "zod";
import { count, parseOptions } from "../checks/options.js";
import { activationName, buildModel, builderOptions } from "./builder.js";

const mlpOptions = z.strictObject({
  inputs: count,
  hidden: z.array(count).default([64, 64]),
  activation: activationName.default("tanh"),
  ...builderOptions,
});

/** By default `hidden` is [64, 64], `activation` "tanh", `outputGain` 1 and `seed` 0. */
export type MlpOptions = z.input<typeof mlpOptions>;

/**
 * A multilayer perceptron with a linear last layer. Biases start at zero and weights orthogonal, with the gain √2 in
 * hidden layers and `outputGain` in the last.
 *
 * `layerNorm` normalises each hidden layer before its activation. `dueling` gives Q = V + A - mean A, and `withValue`
 * adds a last output, the value, with the gain 1. With either, each head has its own copy of the last `headLayers`
 * hidden layers: by default 1 if dueling, and otherwise 0.
 */
export async function mlp(options: MlpOptions): Promise<LayersModel> {
  const { inputs, ...design } = parseOptions("mlp", mlpOptions, options);
  return buildModel("mlp", { ...design, inputShape: [inputs], features: inputs });
}
