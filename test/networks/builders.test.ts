import type { LayersModel } from "@tensorflow/tfjs-layers";
import { describe, expect, it } from "vitest";
import { fromArtifacts, toArtifacts } from "../../src/networks/artifacts.js";
import { type ConvNetOptions, convNet } from "../../src/networks/conv-net.js";
import { createNetwork } from "../../src/networks/create.js";
import { mlp } from "../../src/networks/mlp.js";
import { core, expectToMatchTfjs, outputsOf, random, randomised } from "./reference.js";

const board = [10, 5, 1];
const kernelShapes = (model: LayersModel) =>
  model.weights.filter(({ name }) => name.includes("kernel")).map(({ shape }) => shape.join("x"));
const valuesOf = (model: LayersModel) => model.getWeights().map((weight) => weight.dataSync());

describe("heads", () => {
  it("dueling gives Q = V + A - mean A", async () => {
    const model = await mlp({ inputs: 1, outputs: 3, hidden: [], dueling: true });
    for (const weight of model.weights) {
      const { shape, size } = weight.read();
      const values = weight.name.includes("bias") ? new Float32Array(size) : size === 3 ? [1, 2, 6] : [10];
      weight.write(core.tensor(values, shape));
    }
    expect(outputsOf(await createNetwork(model), Float32Array.of(1, 2))).toBeCloseToAll([8, 9, 13, 16, 18, 26]);
  });

  it("each have their own copy of the last `headLayers` hidden layers", async () => {
    const shapes = async (options: object) =>
      kernelShapes(await mlp({ inputs: 2, outputs: 3, hidden: [4, 5], ...options })).sort();
    expect(await shapes({ dueling: true })).toEqual(["2x4", "4x5", "4x5", "5x1", "5x3"]);
    expect(await shapes({ withValue: true })).toEqual(["2x4", "4x5", "5x4"]);
    expect(await shapes({ withValue: true, headLayers: 2 })).toEqual(["2x4", "2x4", "4x5", "4x5", "5x1", "5x3"]);
  });

  it.each([0, 1])("put the value last, untouched by outputGain (headLayers %i)", async (headLayers) => {
    const model = await mlp({ inputs: 2, outputs: 3, withValue: true, outputGain: 0, headLayers });
    const outputs = outputsOf(await createNetwork(model), Float32Array.of(1, 2));
    expect([...outputs].map((value) => value === 0)).toEqual([true, true, true, false]);
    const last = model.layers.filter((layer) => layer.getConfig().activation === "linear");
    expect(Math.hypot(...last.flatMap((layer) => [...layer.getWeights()[0].dataSync()]))).toBeCloseTo(1, 5);
  });
});

describe("convNet", () => {
  it.each([
    [board, ["3x3x1x16", "800x8", "8x3"]],
    [
      [1, 1, 2],
      ["3x3x2x16", "16x8", "8x3"],
    ],
    [
      [21, 30, 3],
      ["3x3x3x16", "3x3x16x16", "2640x8", "8x3"],
    ],
    [
      [36, 36, 1],
      ["8x8x1x32", "4x4x32x64", "3x3x64x64", "64x8", "8x3"],
    ],
    [
      [84, 84, 4],
      ["8x8x4x32", "4x4x32x64", "3x3x64x64", "3136x8", "8x3"],
    ],
  ])("has layers that suit an image of %j", async (inputShape, shapes) => {
    expect(kernelShapes(await convNet({ inputShape, outputs: 3, hidden: [8] }))).toEqual(shapes);
  });

  it("repeats itself for a seed, with orthogonal filters of length √2", async () => {
    const options = { inputShape: board, outputs: 2, hidden: [], convolutions: [{ filters: 2, kernelSize: 3 }] };
    const model = await convNet(options);
    expect(valuesOf(await convNet(options))).toEqual(valuesOf(model));
    expect(valuesOf(await convNet({ ...options, seed: 1 }))).not.toEqual(valuesOf(model));
    const filters = core.reshape(model.getWeights()[0], [9, 2]);
    expect(core.matMul(filters, filters, true).dataSync()).toBeCloseToAll([2, 0, 0, 2]);
  });

  it.each<[Partial<ConvNetOptions>, RegExp]>([
    [{ inputShape: [10, 5] }, /"inputShape".*\[height, width, channels\]/],
    [{ convolutions: [] }, /"convolutions"/],
    [{ convolutions: [{ filters: 1, kernelSize: 0 }] }, /"convolutions.0.kernelSize"/],
    [{ convolutions: [{ filters: 1, kernelSize: 6 }] }, /"convolutions.0" leaves nothing of the 10 by 5 image/],
    [{ convolutions: [{ filters: 1, kernelSize: 3, poolSize: 4 }] }, /leaves nothing/],
    [{ convolutions: [{ filters: 1e6, kernelSize: 1 }] }, /the limit is 100000000/],
    [{ dueling: true, withValue: true }, /Choose one/],
    [{ headLayers: 1 }, /needs two heads/],
    [{ dueling: true, headLayers: 2 }, /at most 1, but got 2/],
  ])("refuses %j", async (options, message) => {
    await expect(convNet({ inputShape: board, outputs: 2, ...options })).rejects.toThrow(message);
  });
});

describe.each([
  {},
  { layerNorm: true },
  { dueling: true },
  { dueling: true, headLayers: 0 },
  { withValue: true },
  { withValue: true, headLayers: 2, layerNorm: true },
])("a model with %j", (options) => {
  const common = { outputs: 3, hidden: [6, 5], ...options };
  const convolutions = [{ filters: 5, kernelSize: 2, poolSize: 2 }];

  it.each([
    ["mlp", () => mlp({ inputs: 4, ...common })],
    ["convNet", () => convNet({ inputShape: board, convolutions, ...common })],
  ])("from %s compiles, agrees with tfjs, is saved by it, and frees its tensors", async (_name, build) => {
    const start = core.memory().numTensors;
    const network = await createNetwork(randomised(await build()), { executor: "compiled" });
    expectToMatchTfjs(network, 3);
    const saved = await toArtifacts(network.model());
    const inputs = random(2 * network.inputSize);
    const outputs = outputsOf(network, inputs);
    network.dispose();
    expect(core.memory().numTensors).toBe(start);
    expect(outputsOf(await createNetwork(await fromArtifacts(saved), { executor: "compiled" }), inputs)).toEqual(
      outputs,
    );
  });
});

it.each([{ dueling: true }, { withValue: true, headLayers: 1, layerNorm: true }])(
  "a model with %j has the same gradients on tfjs's wasm back end as on cpu",
  async (options) => {
    const model = randomised(await mlp({ inputs: 4, outputs: 3, hidden: [6, 5], ...options }));
    const network = await createNetwork(model, { executor: "tfjs" });
    expect(network.kernels).toBe("wasm");
    expectToMatchTfjs(network, 4);
  },
);
