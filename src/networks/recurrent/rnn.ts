import type { LayersModel } from "@tensorflow/tfjs-layers";
import * as z from "zod";
import { InputError } from "../../checks/errors.js";
import { count, parseOptions, seed } from "../../checks/options.js";
import { Streams } from "../../random/streams.js";
import { orthogonal } from "../orthogonal.js";
import { loadTfjs } from "../tfjs.js";

/** The options that say what lies between a recurrent model's inputs and its outputs. */
export const rnnBody = {
  cell: z.enum(["gru", "lstm"]).default("gru"),
  units: count.default(64),
  hidden: z.array(count).default([64]),
  hiddenAfter: z.array(count).default([64]),
  activation: z.enum(["tanh", "relu"]).default("tanh"),
};

const rnnOptions = z.strictObject({
  inputs: count,
  outputs: count,
  ...rnnBody,
  outputGain: z.number().min(0).default(1),
  withValue: z.boolean().default(false),
  seed: seed.default(0),
});

/** By default `cell` is "gru", `units` 64, `hidden` and `hiddenAfter` [64], `activation` "tanh" and `seed` 0. */
export type RnnOptions = z.input<typeof rnnOptions>;

const MOST_WEIGHTS = 20_000_000;
/** `keep` is the gate that holds on to the state: the GRU's update gate, and the LSTM's forget gate. */
const GATES = { gru: { count: 3, keep: 0 }, lstm: { count: 4, keep: 1 } };

/**
 * A model for sequences, [null, inputs]: the dense layers `hidden`, a GRU or an LSTM of `units` with sigmoid gates, the
 * dense layers `hiddenAfter`, and a linear one. `withValue` adds a last output with the gain 1.
 *
 * Weights start as those of `mlp` do, and each gate's orthogonal. The gate that keeps the state starts with the bias 1,
 * so that gradients reach far back from the start (Jozefowicz et al., 2015).
 */
export async function rnn(options: RnnOptions): Promise<LayersModel> {
  const { inputs, outputs, cell, units, hidden, hiddenAfter, activation, outputGain, withValue, seed } = parseOptions(
    "rnn",
    rnnOptions,
    options,
  );
  const gates = GATES[cell];
  const sizes = [inputs, ...hidden, units, ...hiddenAfter, outputs + Number(withValue)];
  const total = sizes
    .slice(1)
    .reduce((sum, size, k) => sum + (k === hidden.length ? gates.count * (sizes[k] + size) : sizes[k]) * size, 0);
  if (total > MOST_WEIGHTS) {
    throw new InputError(
      `rnn: layers of ${sizes.join(", ")} units have ${total} weights, but the limit is ${MOST_WEIGHTS}. Make "units" or "hidden" smaller.`,
    );
  }
  const { core, layers: tf } = await loadTfjs();
  let stream = 0;
  const block = (rows: number, columns: number, gain: number) =>
    orthogonal(rows, columns, gain, new Streams(seed, `weights/${stream++}`));
  const perGate = (rows: number) => Promise.all(Array.from({ length: gates.count }, () => block(rows, units, 1)));

  const model = tf.sequential();
  for (const [k, size] of sizes.slice(1).entries()) {
    const [from, isCell, isLast] = [sizes[k], k === hidden.length, k === sizes.length - 2];
    const common = { units: size, inputShape: k === 0 ? [null, inputs] : undefined, kernelInitializer: "zeros" };
    const layer = isCell
      ? tf.layers[cell]({
          ...common,
          recurrentInitializer: "zeros",
          recurrentActivation: "sigmoid",
          returnSequences: true,
        })
      : tf.layers.dense({ ...common, activation: isLast ? "linear" : activation });
    // For each of the layer's kernels, its blocks of columns.
    const kernels = isCell
      ? [await perGate(from), await perGate(units)]
      : [[await block(from, isLast ? outputs : size, isLast ? outputGain : Math.SQRT2)]];
    if (isLast && withValue) kernels[0].push(await block(from, 1, 1));
    core.tidy(() => {
      model.add(layer);
      kernels.forEach((blocks, at) => {
        const [rows] = layer.weights[at].read().shape;
        layer.weights[at].write(
          core.concat(
            blocks.map((values) => core.tensor(values, [rows, values.length / rows])),
            1,
          ),
        );
      });
      if (!isCell) return;
      const bias = new Float32Array(gates.count * units).fill(1, gates.keep * units, (gates.keep + 1) * units);
      layer.weights[2].write(core.tensor(bias));
    });
  }
  return model;
}
