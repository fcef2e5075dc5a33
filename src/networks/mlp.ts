import type { LayersModel } from "@tensorflow/tfjs-layers";
import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { count, parseOptions, seed } from "../checks/options.js";
import { Streams } from "../random/streams.js";
import { orthogonal } from "./orthogonal.js";
import { loadTfjs } from "./tfjs.js";

const mlpOptions = z.strictObject({
  inputs: count,
  outputs: count,
  hidden: z.array(count).default([64, 64]),
  activation: z.enum(["tanh", "relu"]).default("tanh"),
  outputGain: z.number().min(0).default(1),
  seed: seed.default(0),
});

/** By default `hidden` is [64, 64], `activation` "tanh", `outputGain` 1 and `seed` 0. */
export type MlpOptions = z.input<typeof mlpOptions>;

/** With gradients and moments, this many weights fill an arena. */
const MOST_WEIGHTS = 100_000_000;

/**
 * A multilayer perceptron with a linear last layer. Biases start at zero and weights orthogonal, with the gain √2 in
 * hidden layers and `outputGain` in the last.
 */
export async function mlp(options: MlpOptions): Promise<LayersModel> {
  const { inputs, outputs, hidden, activation, outputGain, seed } = parseOptions("mlp", mlpOptions, options);
  const sizes = [inputs, ...hidden, outputs];
  const total = sizes.slice(1).reduce((sum, units, i) => sum + sizes[i] * units, 0);
  if (total > MOST_WEIGHTS) {
    throw new InputError(
      `mlp: layers of ${sizes.join(", ")} units have ${total} weights, but the limit is ${MOST_WEIGHTS}. Make "hidden" smaller.`,
    );
  }
  const { core, layers: tf } = await loadTfjs();
  const model = tf.sequential();
  for (const [i, units] of sizes.slice(1).entries()) {
    const isLast = i === hidden.length;
    const gain = isLast ? outputGain : Math.SQRT2;
    const kernel = await orthogonal(sizes[i], units, gain, new Streams(seed, `weights/${i}`));
    const layer = tf.layers.dense({
      units,
      inputShape: i === 0 ? [inputs] : undefined,
      activation: isLast ? "linear" : activation,
      kernelInitializer: "zeros",
    });
    core.tidy(() => {
      model.add(layer);
      layer.weights[0].write(core.tensor(kernel, [sizes[i], units]));
    });
  }
  return model;
}
