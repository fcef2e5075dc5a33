import type { Tensor } from "@tensorflow/tfjs-core";
import type { LayersModel, SymbolicTensor, layers } from "@tensorflow/tfjs-layers";
import { beforeEach, describe, expect, it, vi } from "vitest";
import { chooseKernels } from "../../src/kernels/choice.js";
import { InputError } from "../../src/checks/errors.js";
import { createNetwork } from "../../src/networks/create.js";
import { core, expectToMatchTfjs, outputsOf, randomised, tf } from "./reference.js";

const warn = vi.spyOn(console, "warn").mockImplementation(() => undefined);
beforeEach(() => void warn.mockClear());

const name = "odd";
const dense = (options: Partial<Parameters<typeof tf.layers.dense>[0]> = {}) =>
  tf.layers.dense({ units: 3, ...options });
const apply = (layer: layers.Layer, x: SymbolicTensor | SymbolicTensor[]) => layer.apply(x) as SymbolicTensor;

function chain(shape: number[], ...all: layers.Layer[]): LayersModel {
  const inputs = tf.input({ shape });
  return randomised(tf.model({ inputs, outputs: all.reduce((x, layer) => apply(layer, x), inputs) }));
}

function gated(): LayersModel {
  const inputs = tf.input({ shape: [3] });
  return randomised(
    tf.model({ inputs, outputs: apply(tf.layers.multiply({ name }), [inputs, apply(dense(), inputs)]) }),
  );
}

class Doubled extends (dense().constructor as new (options: object) => layers.Layer) {
  override call(inputs: Tensor, options: object): Tensor {
    return core.mul(super.call(inputs, options) as Tensor, 2);
  }
}

describe("createNetwork", () => {
  it("compiles a plain model without a word", async () => {
    const network = await createNetwork(chain([2, 2], tf.layers.flatten(), dense()));
    const { name: kernels } = await chooseKernels();
    expect(network).toMatchObject({ executor: "compiled", kernels, inputSize: 4, outputSize: 3 });
    expect(warn).not.toHaveBeenCalled();
  });

  it("sums the gradients of a layer that is used twice", async () => {
    const layer = dense({ activation: "tanh" });
    expectToMatchTfjs(await createNetwork(chain([3], layer, layer), { executor: "compiled" }), 5);
  });

  it.each<[string, () => LayersModel]>([
    ['has the activation "elu"', () => chain([4], dense({ name, activation: "elu" }), dense())],
    ['has the activation "softmax"', () => chain([4], dense(), tf.layers.activation({ name, activation: "softmax" }))],
    ["has a maxValue", () => chain([4], dense(), tf.layers.reLU({ name, maxValue: 0.2 }))],
    ["reorders channels", () => chain([2, 3], tf.layers.flatten({ name, dataFormat: "channelsFirst" }), dense())],
    ["has no kernel", gated],
    ["normalises other axes", () => chain([4, 2], dense(), tf.layers.layerNormalization({ name, axis: 1 }))],
    ["has no kernel", () => chain([4], new Doubled({ name, units: 2 }))],
    ["has no kernel", () => chain([4], dense(), tf.sequential({ name, layers: [dense({ inputShape: [3] })] }))],
    ["has no kernel", () => chain([3, 2], tf.layers.gru({ name, units: 2, recurrentInitializer: "zeros" }))],
  ])("hands a layer that %s to tfjs, with one line that names it (%#)", async (reason, build) => {
    const network = await createNetwork(build());
    expect(network.executor).toBe("tfjs");
    expect(warn.mock.calls).toEqual([[expect.stringMatching(new RegExp(`^.*layer "odd" \\(\\w+\\) ${reason}.*$`))]]);
    expectToMatchTfjs(network, 5);
    await expect(createNetwork(build(), { executor: "compiled" })).rejects.toThrow(/cannot be compiled: layer "odd"/);
  });

  it("trains a convolution on cpu, because wasm cannot, and says so", async () => {
    const start = core.memory().numTensors;
    const convolution = tf.layers.conv2d({ name, filters: 2, kernelSize: 2, activation: "elu" });
    const network = await createNetwork(chain([4, 4, 1], convolution, tf.layers.flatten(), dense()));
    expect(network.kernels).toBe("cpu");
    expect(warn.mock.calls).toEqual([[expect.stringMatching(/"odd" \(Conv2D\).*cpu back end.*Conv2DBackpropFilter/)]]);
    expectToMatchTfjs(network, 3);
    network.dispose();
    expect(core.memory().numTensors).toBe(start);
  });

  it("trains an embedding on cpu, because wasm cannot differentiate gather", async () => {
    const network = await createNetwork(chain([1], tf.layers.embedding({ inputDim: 3, outputDim: 2 })));
    expect(warn.mock.calls).toEqual([[expect.stringMatching(/cpu back end.*UnsortedSegmentSum/)]]);
    outputsOf(network, Float32Array.of(2, 0, 2));
    network.backward(Float32Array.of(1, 2, 3, 4, 5, 6));
    expect([...network.parameters.gradients]).toEqual([3, 4, 0, 0, 6, 8]);
  });

  it("leaves frozen weights out of the parameters", async () => {
    const model = chain([4], dense(), dense());
    model.layers[1].trainable = false;
    expect((await createNetwork(model)).parameters.values).toHaveLength(3 * 3 + 3);
    const frozen = chain([4], dense());
    frozen.trainable = false;
    const network = await createNetwork(frozen);
    expect(network.parameters.values).toHaveLength(0);
    expectToMatchTfjs(network, 2);
  });

  it.each(["sequential", "nested"])("adds a regulariser's gradient once, in a %s model", async (kind) => {
    const layer = dense({ units: 1, inputShape: [2], kernelRegularizer: tf.regularizers.l1l2({ l1: 0, l2: 0.1 }) });
    const model = tf.sequential({ layers: [layer] });
    const network = await createNetwork(kind === "nested" ? chain([2], model) : model);
    network.parameters.values.set([3, -4, 1]);
    outputsOf(network, Float32Array.of(1, 2, 1, 2));
    network.backward(Float32Array.of(1, 1));
    expect(network.parameters.gradients).toBeCloseToAll([2 + 0.6, 4 - 0.8, 2]);
  });

  it("holds weights to their constraint", async () => {
    const network = await createNetwork(chain([2], dense({ name, units: 1, kernelConstraint: "nonNeg" })));
    expect(warn.mock.calls).toEqual([[expect.stringContaining('"odd" (Dense) has a constraint')]]);
    network.parameters.values.set([3, -4, -1]);
    expect([...outputsOf(network, Float32Array.of(1, 1))]).toEqual([2]);
    expect([...network.parameters.values]).toEqual([3, 0, -1]);
  });

  it("runs batch normalisation on its stored statistics in both directions, and says so", async () => {
    const layer = tf.layers.batchNormalization({ name, epsilon: 0 });
    const model = chain([1], layer);
    layer.setWeights([3, 1, 10, 4].map((value) => core.tensor([value])));
    const network = await createNetwork(model);
    expect(warn.mock.calls).toEqual([[expect.stringContaining('"odd" normalises with its stored statistics')]]);
    expect(outputsOf(network, Float32Array.of(14, 10))).toBeCloseToAll([7, 1]);
    expectToMatchTfjs(network, 4);
    expect(layer.getWeights().map((weight) => weight.dataSync()[0])).toEqual([3, 1, 10, 4]);
  });

  const gru = (options: object) => tf.layers.gru({ name, units: 2, recurrentInitializer: "zeros", ...options });
  const twoWay = (inputCount: number, outputCount: number): LayersModel => {
    const inputs = Array.from({ length: inputCount }, () => tf.input({ shape: [2] }));
    const x = inputCount > 1 ? apply(tf.layers.concatenate(), inputs) : inputs[0];
    return tf.model({ inputs, outputs: Array.from({ length: outputCount }, () => apply(dense(), x)) });
  };
  const disposed = (): LayersModel => {
    const model = chain([2], dense());
    model.dispose();
    return model;
  };

  it.each<[RegExp, () => unknown]>([
    [/"odd" \(Dropout\) is random while training/, () => chain([4], dense(), tf.layers.dropout({ name, rate: 0.5 }))],
    [/"odd" \(GaussianNoise\) is random/, () => chain([4], chain([4], tf.layers.gaussianNoise({ name, stddev: 1 })))],
    [/is random while training \("recurrentDropout" is 0.5\)/, () => chain([3, 2], gru({ recurrentDropout: 0.5 }))],
    [
      /"odd" \(GRU\) is stateful/,
      () => tf.sequential({ layers: [gru({ stateful: true, batchInputShape: [1, 3, 2] })] }),
    ],
    [
      /rows of a fixed size, but has the shape \[null, null, 2\]/,
      () => tf.sequential({ layers: [tf.layers.dense({ units: 1, inputShape: [null, 2] })] }),
    ],
    [/one input and one output, but has 2 and 1/, () => twoWay(2, 1)],
    [/one input and one output, but has 1 and 2/, () => twoWay(1, 2)],
    [/Add layers to it/, () => tf.sequential()],
    [/has been disposed/, disposed],
    [/needs a TensorFlow.js layers model.* but got a promise/, () => Promise.resolve()],
    [/needs a TensorFlow.js layers model.* but got undefined/, () => undefined],
  ])("refuses with %s", async (message, build) => {
    const refusal = createNetwork(build() as LayersModel);
    await expect(refusal).rejects.toThrow(InputError);
    await expect(refusal).rejects.toThrow(message);
  });

  it("refuses to untie a layer that two models share", async () => {
    const trunk = dense({ name });
    const [actor, critic] = [chain([2], trunk, dense()), chain([2], trunk, dense())];
    const results = await Promise.allSettled([createNetwork(actor), createNetwork(critic)]);
    expect(results.map((result) => result.status)).toEqual(["fulfilled", "rejected"]);
    await expect(createNetwork(critic)).rejects.toThrow(/shares the weight "odd\/kernel"/);
  });
});
