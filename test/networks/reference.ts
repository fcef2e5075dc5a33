import { createRng } from "../../src/random/streams.js";
import type { LayersModel } from "@tensorflow/tfjs-layers";
import { expect } from "vitest";
import type { Network } from "../../src/networks/network.js";
import { loadTfjs } from "../../src/networks/tfjs.js";

export const { core, layers: tf } = await loadTfjs();

const rng = createRng(0);

/** Uniform between `-scale` and `scale`. */
export function random(count: number, scale = 1): Float32Array {
  return Float32Array.from({ length: count }, () => scale * (2 * rng() - 1));
}

/** Gives every trainable weight, biases too, seeded values that keep activations near 1. */
export function randomised<Model extends LayersModel>(model: Model): Model {
  core.tidy(() => {
    for (const weight of model.trainableWeights) {
      const { size, shape } = weight.read();
      weight.write(
        core.tensor(random(size, shape.length > 1 ? Math.sqrt((3 * shape[shape.length - 1]) / size) : 0.5), shape),
      );
    }
  });
  return model;
}

export function outputsOf(network: Network, inputs: Float32Array): Float32Array {
  const outputs = new Float32Array((inputs.length / network.inputSize) * network.outputSize);
  network.forward(inputs, outputs);
  return outputs;
}

/** Holds a network's outputs and both kinds of gradient to tfjs's autodiff on the cpu back end. */
export function expectToMatchTfjs(network: Network, rows: number): void {
  const inputs = random(rows * network.inputSize);
  const outputGradient = random(rows * network.outputSize, 1 / Math.sqrt(rows));
  const inputGradient = random(inputs.length);
  const given = inputs.slice();
  const outputs = outputsOf(network, given);
  given.fill(NaN);
  network.parameters.gradients.fill(0);
  network.backward(outputGradient, inputGradient);

  const model = network.model();
  expect(core.getBackend()).toBe("cpu");
  core.tidy(() => {
    const x = core.variable(core.tensor(inputs, [rows, ...(model.inputs[0].shape.slice(1) as number[])]));
    const predict = () => [model.predict(x, { batchSize: rows })].flat()[0];
    const y = predict();
    const variables = model.trainableWeights
      .map((weight) => weight.read())
      .filter((value) => value instanceof core.Variable);
    const loss = () =>
      core.sum<ReturnType<typeof core.scalar>>(core.mul(predict(), core.tensor(outputGradient, y.shape)));
    const { grads } = core.variableGrads(loss, [x, ...variables]);
    expect(outputs).toBeCloseToAll(y.dataSync(), 1e-4);
    expect(inputGradient).toBeCloseToAll(grads[x.name].dataSync(), 1e-4);
    expect(network.parameters.gradients).toBeCloseToAll(
      variables.flatMap(({ name }) => [...grads[name].dataSync()]),
      1e-4,
    );
    x.dispose();
  });
}
