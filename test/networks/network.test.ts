import type { LayersModel, SymbolicTensor } from "@tensorflow/tfjs-layers";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { chooseKernels } from "../../src/kernels/choice.js";
import { InputError } from "../../src/checks/errors.js";
import { Adam } from "../../src/networks/adam.js";
import { createNetwork } from "../../src/networks/create.js";
import { mlp } from "../../src/networks/mlp.js";
import type { Network } from "../../src/networks/network.js";
import { core, expectToMatchTfjs, outputsOf, random, randomised, tf } from "./reference.js";

const width = fc.oneof(fc.integer({ min: 1, max: 5 }), fc.integer({ min: 1, max: 40 }));
const activation = fc.constantFrom("linear" as const, "relu" as const, "tanh" as const);
const dense = fc.record({ units: width, activation, useBias: fc.boolean() });
const chains = fc.record({
  inputShape: fc.oneof(fc.tuple(width), fc.tuple(fc.integer({ min: 1, max: 3 }), width)),
  layers: fc.array(
    fc.oneof({ arbitrary: dense, weight: 3 }, activation, fc.constantFrom("ReLU" as const, "Flatten" as const)),
    { minLength: 1, maxLength: 5 },
  ),
  functional: fc.boolean(),
});

function build({
  inputShape,
  layers,
  functional,
}: typeof chains extends fc.Arbitrary<infer T> ? T : never): LayersModel {
  const first = inputShape.length > 1 ? layers.indexOf("Flatten") : -1;
  const made = layers.map((layer, i) => {
    if (layer === "Flatten") return i === first ? tf.layers.flatten() : tf.layers.activation({ activation: "linear" });
    if (layer === "ReLU") return tf.layers.reLU();
    return typeof layer === "string" ? tf.layers.activation({ activation: layer }) : tf.layers.dense(layer);
  });
  if (!functional) return randomised(tf.sequential({ layers: [tf.layers.inputLayer({ inputShape }), ...made] }));
  const inputs = tf.input({ shape: inputShape });
  return randomised(tf.model({ inputs, outputs: made.reduce((x, layer) => layer.apply(x) as SymbolicTensor, inputs) }));
}

/** One step towards outputs that equal the first input. Returns the mean squared error before it. */
function update(network: Network, adam: Adam, inputs: Float32Array): number {
  const errors = outputsOf(network, inputs).map((y, row) => y - inputs[row * network.inputSize]);
  network.backward(errors.map((error) => (2 * error) / errors.length));
  adam.step(0.01);
  return errors.reduce((sum, error) => sum + error ** 2, 0) / errors.length;
}

describe.each(["compiled", "tfjs"] as const)("the %s executor", (executor) => {
  const small = async (activation: "relu" | "tanh" = "tanh"): Promise<Network> =>
    createNetwork(await mlp({ inputs: 3, outputs: 1, hidden: [7, 18], activation }), { executor });

  it("agrees with tfjs's autodiff on random chains of layers", async () => {
    await fc.assert(
      fc.asyncProperty(chains, width, async (chain, rows) => {
        const network = await createNetwork(build(chain), { executor });
        const kernels = executor === "tfjs" ? "wasm" : (await chooseKernels()).name;
        expect([network.executor, network.kernels]).toEqual([executor, kernels]);
        expectToMatchTfjs(network, rows);
        network.dispose();
      }),
    );
  });

  it.each([1024, 1025, 2500])("agrees with it on %i rows, which fill or span chunks", async (rows) => {
    expectToMatchTfjs(await small(), rows);
  });

  it("accumulates gradients over calls", async () => {
    const network = await small();
    for (const rows of [5, 1500]) {
      const gradient = random(rows, 0.1);
      outputsOf(network, random(3 * rows));
      network.parameters.gradients.fill(0);
      network.backward(gradient);
      const once = network.parameters.gradients.slice();
      network.backward(gradient);
      expect(network.parameters.gradients).toBeCloseToAll(once.map((value) => 2 * value));
    }
  });

  it("takes no rows at all", async () => {
    const network = await small();
    outputsOf(network, new Float32Array(0));
    network.backward(new Float32Array(0), new Float32Array(0));
    expect(network.parameters.gradients.every((value) => value === 0)).toBe(true);
  });

  it.each(["relu", "tanh"] as const)("lets NaN through %s, from an input or a weight", async (activation) => {
    const network = await small(activation);
    expect([...outputsOf(network, Float32Array.of(1, 2, 3, 1, NaN, 3))].map(Number.isNaN)).toEqual([false, true]);
    network.backward(Float32Array.of(1, 1));
    expect(network.parameters.gradients.includes(NaN)).toBe(true);
    network.parameters.values[0] = NaN;
    expect(outputsOf(network, Float32Array.of(1, 2, 3))[0]).toBeNaN();
  });

  it("learns, leaves no tensors behind in 1,000 updates, and frees the rest on dispose", async () => {
    const start = core.memory().numTensors;
    const network = await small();
    const adam = new Adam([network.parameters]);
    const inputs = random(3 * 16);
    update(network, adam, inputs);
    const warm = core.memory().numTensors;
    const losses = Array.from({ length: 1000 }, () => update(network, adam, inputs));
    network.model();
    expect(losses[999]).toBeLessThan(1e-3);
    expect(core.memory().numTensors).toBe(warm);
    network.dispose();
    network.dispose();
    expect(core.memory().numTensors).toBe(start);
    expect(() => outputsOf(network, inputs)).toThrow(/has been disposed/);
  });

  it("brings the model up to date", async () => {
    const network = await createNetwork(await mlp({ inputs: 2, outputs: 1, hidden: [] }), { executor });
    network.parameters.values.set([2, 3, 4]);
    expect([...outputsOf(network, Float32Array.of(10, 100))]).toEqual([324]);
    network.parameters.values[2] = 5;
    expect(
      network
        .model()
        .getWeights()
        .map((weight) => weight.arraySync()),
    ).toEqual([[[2], [3]], [5]]);
  });

  it("keeps two networks of one model apart, and frees the model with the last", async () => {
    const start = core.memory().numTensors;
    const model = await mlp({ inputs: 1, outputs: 1, hidden: [] });
    const [a, b] = [await createNetwork(model, { executor }), await createNetwork(model, { executor })];
    a.parameters.values.set([2, 0]);
    b.parameters.values.set([3, 0]);
    expect([a, b, a].map((network) => outputsOf(network, Float32Array.of(1))[0])).toEqual([2, 3, 2]);
    a.dispose();
    expect(outputsOf(b, Float32Array.of(1))[0]).toBe(3);
    b.dispose();
    expect(core.memory().numTensors).toBe(start);
  });

  it("explains arrays of the wrong size or type, and calls in the wrong order", async () => {
    const network = await small();
    const floats = (count: number): Float32Array => new Float32Array(count);
    const refuses = (call: () => unknown, message: RegExp): void => {
      expect(call).toThrow(InputError);
      expect(call).toThrow(message);
    };
    refuses(network.backward.bind(network, floats(1)), /Call forward first/);
    refuses(network.forward.bind(network, floats(7), floats(2)), /whole rows of 3 values, but has 7/);
    refuses(network.forward.bind(network, floats(6), floats(3)), /"outputs" must hold 2 values .* but has 3/);
    refuses(network.forward.bind(network, [1, 2, 3] as never, floats(1)), /"inputs" must be a Float32Array/);
    network.forward(floats(6), floats(2));
    refuses(network.backward.bind(network, floats(1)), /"outputGradient" must hold 2 values/);
    refuses(network.backward.bind(network, floats(2), floats(3)), /"inputGradient" must hold 6 values/);
  });
});

describe("the two executors", () => {
  it("train alike", async () => {
    const model = await mlp({ inputs: 3, outputs: 1, hidden: [9] });
    const networks = [await createNetwork(model), await createNetwork(model, { executor: "tfjs" })];
    const inputs = random(3 * 20);
    for (const network of networks) {
      const adam = new Adam([network.parameters], { maxGradNorm: 0.5 });
      for (let i = 0; i < 10; i++) update(network, adam, inputs);
    }
    expect(networks[0].parameters.values).toBeCloseToAll(networks[1].parameters.values, 1e-4);
  });
});

describe("a compiled network", () => {
  it("gives a row the same bits alone as anywhere in a batch of several chunks", async () => {
    const network = await createNetwork(randomised(await mlp({ inputs: 5, outputs: 2, hidden: [64, 37] })));
    const inputs = random(5 * 2051);
    const alone = Array.from({ length: 2051 }, (_, row) => [
      ...outputsOf(network, inputs.subarray(5 * row, 5 * row + 5)),
    ]);
    expect([...outputsOf(network, inputs)]).toEqual(alone.flat());
  });

  it("agrees with tfjs where rows are so wide that a chunk holds few", async () => {
    expectToMatchTfjs(await createNetwork(await mlp({ inputs: 2, outputs: 2, hidden: [70_000] })), 25);
  });
});
