import type { LayersModel, SymbolicTensor, layers } from "@tensorflow/tfjs-layers";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { convNet } from "../../src/networks/conv-net.js";
import { createNetwork } from "../../src/networks/create.js";
import type { Network } from "../../src/networks/network.js";
import { core, expectToMatchTfjs, outputsOf, random, randomised, tf } from "./reference.js";

type Wire = (x: SymbolicTensor) => SymbolicTensor;
const apply = (layer: layers.Layer, ...x: SymbolicTensor[]) => layer.apply(x.length > 1 ? x : x[0]) as SymbolicTensor;
const dense = (x: SymbolicTensor, units: number, options: object = {}) =>
  apply(tf.layers.dense({ units, ...options }), x);
const upTo = (max: number) => fc.integer({ min: 1, max });
const activation = fc.constantFrom("linear" as const, "relu" as const, "tanh" as const);

function modelOf(shape: number[], wire: Wire): LayersModel {
  const inputs = tf.input({ shape });
  return randomised(tf.model({ inputs, outputs: wire(inputs) }));
}

function compiled(shape: number[], wire: Wire): Promise<Network> {
  return createNetwork(modelOf(shape, wire), { executor: "compiled" });
}

/** Besides the match with tfjs: each way to go back gives the same bits as its part of the whole, and so does a row. */
function expectRight(network: Network, rows: number): void {
  expectToMatchTfjs(network, rows);
  const { inputSize, outputSize, parameters } = network;
  const [inputs, dy] = [random(rows * inputSize), random(rows * outputSize)];
  const lastRow = outputsOf(network, inputs.subarray(-inputSize));
  expect(outputsOf(network, inputs).slice(-outputSize)).toEqual(lastRow);
  const [dx, dxAlone] = [random(inputs.length), random(inputs.length)];
  parameters.gradients.fill(0);
  network.backward(dy, dx);
  const gradients = parameters.gradients.slice();
  parameters.gradients.fill(0);
  network.backward(dy);
  network.backwardInputs(dy, dxAlone);
  expect(parameters.gradients).toBeCloseToAll(gradients, 0);
  expect(dxAlone).toBeCloseToAll(dx, 0);
  network.dispose();
}

const windows = fc
  .record({
    size: fc.tuple(upTo(4), upTo(4)),
    strides: fc.tuple(upTo(3), upTo(3)),
    padding: fc.constantFrom("valid" as const, "same" as const),
    image: fc.tuple(upTo(8), upTo(8), upTo(6)),
  })
  .filter(({ size, padding, image }) => padding === "same" || (size[0] <= image[0] && size[1] <= image[1]));

describe("convolution", () => {
  it("agrees with tfjs in any shape", async () => {
    const options = fc.record({ filters: upTo(20), useBias: fc.boolean(), activation });
    await fc.assert(
      fc.asyncProperty(windows, options, upTo(3), async ({ size, image, ...window }, rest, rows) => {
        expectRight(
          await compiled(image, (x) => apply(tf.layers.conv2d({ kernelSize: size, ...window, ...rest }), x)),
          rows,
        );
      }),
      { numRuns: 40 },
    );
  });

  it("agrees with it where blocks of patches end inside an image", async () => {
    const layer = tf.layers.conv2d({ filters: 2, kernelSize: 5, padding: "same", activation: "tanh" });
    expectRight(await compiled([9, 7, 24], (x) => apply(layer, x)), 4);
  });

  it("gives a row the same bits alone as anywhere in a batch of several chunks", async () => {
    const model = await convNet({ inputShape: [6, 5, 2], outputs: 3, hidden: [9], layerNorm: true, dueling: true });
    const network = await createNetwork(randomised(model));
    const inputs = random(60 * 1030);
    const alone = Array.from({ length: 1030 }, (_, row) => [
      ...outputsOf(network, inputs.subarray(60 * row, 60 * row + 60)),
    ]);
    expect([...outputsOf(network, inputs)]).toEqual(alone.flat());
  });

  it("takes far less memory for a large window than its patches would", async () => {
    const layer = tf.layers.conv2d({ filters: 1, kernelSize: 31, padding: "same" });
    const network = await compiled([200, 200, 1], (x) => apply(layer, x));
    expect(network.parameters.arena.floats.length).toBeLessThan((200 * 200 * 31 * 31) / 8);
  });
});

describe("max pooling", () => {
  it("agrees with tfjs in any shape", async () => {
    await fc.assert(
      fc.asyncProperty(windows, upTo(3), async ({ size, image, ...window }, rows) => {
        expectRight(
          await compiled(image, (x) => apply(tf.layers.maxPooling2d({ poolSize: size, ...window }), x)),
          rows,
        );
      }),
      { numRuns: 40 },
    );
  });

  it("gives the gradient of a tie to the first, and lets NaN through", async () => {
    const network = await compiled([2, 2, 1], (x) => apply(tf.layers.maxPooling2d({ poolSize: 2 }), x));
    expect([...outputsOf(network, Float32Array.of(1, NaN, 3, 2))]).toEqual([NaN]);
    expect([...outputsOf(network, Float32Array.of(-2, -1, -1, -1))]).toEqual([-1]);
    const dx = new Float32Array(4);
    network.backward(Float32Array.of(5), dx);
    expect([...dx]).toEqual([0, 5, 0, 0]);
  });
});

describe("layer norm", () => {
  it("agrees with tfjs in any shape", async () => {
    const options = fc.record({ epsilon: fc.constantFrom(1e-3, 0.1) });
    const shapes = fc.oneof(fc.tuple(upTo(40)), fc.tuple(upTo(3), upTo(9)), fc.tuple(upTo(2), upTo(3), upTo(9)));
    await fc.assert(
      fc.asyncProperty(shapes, options, activation, upTo(3), async (shape, rest, activation, rows) => {
        const wire: Wire = (x) =>
          apply(tf.layers.activation({ activation }), apply(tf.layers.layerNormalization(rest), x));
        expectRight(await compiled(shape, wire), rows);
      }),
      { numRuns: 40 },
    );
  });

  it("without a scale or an offset, which tfjs cannot differentiate, acts as with 1 and 0", async () => {
    const [inputs, dy] = [random(10), random(10)];
    const pass = async (options: object) => {
      const layer = tf.layers.layerNormalization({ inputShape: [5], ...options });
      const network = await createNetwork(tf.sequential({ layers: [layer] }));
      const [y, dx] = [outputsOf(network, inputs), new Float32Array(10)];
      network.backward(dy, dx);
      return { y, dx, gradients: network.parameters.gradients };
    };
    const whole = await pass({});
    expect(await pass({ scale: false })).toEqual({ ...whole, gradients: whole.gradients.slice(5) });
    expect(await pass({ center: false })).toEqual({ ...whole, gradients: whole.gradients.slice(0, 5) });
  });

  it("takes several last axes together", async () => {
    expectRight(await compiled([2, 3, 5], (x) => apply(tf.layers.layerNormalization({ axis: [2, 3] }), x)), 2);
  });

  it("keeps the variance of values far from zero, and NaN within its row", async () => {
    const model = tf.sequential({ layers: [tf.layers.layerNormalization({ inputShape: [2], epsilon: 0 })] });
    const outputs = outputsOf(await createNetwork(model), Float32Array.of(100_001, 100_003, NaN, 1));
    expect([...outputs]).toEqual([-1, 1, NaN, NaN]);
  });
});

describe("branches", () => {
  const sum = (...x: SymbolicTensor[]) => apply(tf.layers.add(), ...x);
  const relu: Wire = (x) => apply(tf.layers.reLU(), x);
  const reshape = (x: SymbolicTensor, ...targetShape: number[]) => apply(tf.layers.reshape({ targetShape }), x);
  const beside = (axis: number, ...x: SymbolicTensor[]) => apply(tf.layers.concatenate({ axis }), ...x);
  const fork = (x: SymbolicTensor, wire: Wire) => wire(x);

  it.each<[string, number[], Wire]>([
    ["a tensor added to itself", [3], (x) => sum(x, x, x)],
    ["an activation whose input is read again", [3], (x) => fork(dense(x, 4), (h) => sum(relu(h), h))],
    ["the same through a reshape", [3], (x) => fork(dense(x, 4), (h) => sum(relu(reshape(h, 4)), h))],
    ["sums that broadcast", [2, 3], (x) => sum(dense(x, 1), x, dense(apply(tf.layers.flatten(), x), 3))],
    [
      "joins on each axis",
      [2, 3, 2],
      (x) => fork(beside(-1, x, dense(x, 1)), (h) => beside(1, beside(2, h, h), beside(2, relu(h), h))),
    ],
    ["rescaling", [5], (x) => dense(apply(tf.layers.rescaling({ scale: -3, offset: 0.5 }), x), 2)],
    ["a mean over an image", [2, 3, 5], (x) => apply(tf.layers.globalAveragePooling2d({}), x)],
    ["only a reshape", [6], (x) => reshape(x, 3, 2)],
  ])("agree with tfjs for %s", async (_name, shape, wire) => {
    expectRight(await compiled(shape, wire), 3);
  });

  it("agree with tfjs in random graphs with frozen layers", async () => {
    const kind = fc.constantFrom("dense", "frozen", "relu", "add", "join");
    const nodes = fc.array(fc.tuple(kind, fc.nat(3), fc.nat(3), upTo(6)), { minLength: 1, maxLength: 10, size: "max" });
    await fc.assert(
      fc.asyncProperty(nodes, upTo(5), async (nodes, rows) => {
        const wire: Wire = (input) => {
          const made = [input];
          for (const [kind, i, j, units] of nodes) {
            const [a, other] = [made[i % made.length], made[j % made.length]];
            // tfjs's predict frees too early a tensor that one layer reads twice.
            const b = other === a ? relu(a) : other;
            if (kind === "relu") made.unshift(relu(a));
            else if (kind === "join") made.unshift(beside(-1, a, b));
            else if (kind === "add") made.unshift(sum(a, a.shape[1] === b.shape[1] ? b : dense(b, 1)));
            else made.unshift(dense(a, units, { trainable: kind === "dense", kernelInitializer: seeded(units) }));
          }
          return made[0];
        };
        expectRight(await compiled([3], wire), rows);
      }),
      { numRuns: 40 },
    );
  });
});

function seeded(seed: number): ReturnType<typeof tf.initializers.randomNormal> {
  return tf.initializers.randomNormal({ stddev: 0.5, seed });
}

describe("frozen layers", () => {
  it("may be convolutions and norms", async () => {
    const model = await convNet({ inputShape: [3, 3, 2], outputs: 2, hidden: [], layerNorm: true });
    for (const layer of randomised(model).layers.slice(0, 2)) layer.trainable = false;
    const network = await createNetwork(model, { executor: "compiled" });
    expect(network.parameters.values).toHaveLength(3 * 3 * 16 * 2 + 2);
    expectRight(network, 2);
  });

  it.each(["compiled", "tfjs"] as const)("take the weights that the model is given later (%s)", async (executor) => {
    const model = modelOf([1], (x) => dense(x, 1, { trainable: false, useBias: false, kernelInitializer: "ones" }));
    const network = await createNetwork(model, { executor });
    expect([...outputsOf(network, Float32Array.of(2))]).toEqual([2]);
    model.setWeights([core.tensor([[3]])]);
    expect([...outputsOf(network, Float32Array.of(2))]).toEqual([6]);
  });
});
