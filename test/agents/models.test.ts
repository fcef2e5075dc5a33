import type { io } from "@tensorflow/tfjs-core";
import { beforeEach, describe, expect, it, vi } from "vitest";
import { Features } from "../../src/agents/features.js";
import { type ModelPlan, type ModelSizes, networkFor, targetFor } from "../../src/agents/models.js";
import { NetworkPolicy } from "../../src/agents/network-policy.js";
import { decodePolicy, encodePolicy } from "../../src/agents/policy-format.js";
import { Adam } from "../../src/networks/adam.js";
import { Categorical } from "../../src/networks/categorical.js";
import { mlp } from "../../src/networks/mlp.js";
import { spec } from "../../src/specs/index.js";
import { core, outputsOf, random, tf } from "../networks/reference.js";

const warn = vi.spyOn(console, "warn").mockImplementation(() => undefined);
beforeEach(() => void warn.mockClear());

const plan = { inputShape: [4], outputs: 3, hidden: [6] };
const own = ({ inputs, outputs }: ModelSizes) => mlp({ inputs, outputs });

describe("networkFor", () => {
  it("builds a compiled convolutional network for an image", async () => {
    const network = await networkFor("Agent", undefined, { ...plan, inputShape: [10, 5, 1], withValue: true });
    expect(network).toMatchObject({ executor: "compiled", inputSize: 50, outputSize: 4 });
    expect(network.model().layers[0].getClassName()).toBe("Conv2D");
  });

  it("asks a user's model for the value too", async () => {
    expect((await networkFor("Agent", own, { ...plan, withValue: true })).outputSize).toBe(4);
    await expect(
      networkFor("Agent", await mlp({ inputs: 4, outputs: 3 }), { ...plan, withValue: true }),
    ).rejects.toThrow("must take 4 inputs and give 4 outputs, the value last, but takes 4 and gives 3");
  });

  it("refuses to ignore dueling for a user's model", async () => {
    await expect(networkFor("Agent", own, { ...plan, dueling: true })).rejects.toThrow(/Leave "dueling" out/);
  });
});

describe("targetFor", () => {
  const withBatchNorm = () => {
    const norm = tf.layers.batchNormalization();
    const frozen = tf.layers.dense({ units: 2, inputShape: [4], trainable: false, kernelInitializer: "ones" });
    const model = tf.sequential({ layers: [frozen, norm, tf.layers.dense({ units: 3, kernelInitializer: "ones" })] });
    norm.setWeights([2, 3, 4, 5].map((value) => core.tensor([value, 1 / value])));
    return model;
  };

  it.each([
    ["batch norm and a frozen layer", withBatchNorm, {}, 1],
    ["a dueling head", undefined, { dueling: true }, 0],
  ])("stays put, then equals the online network after follow, with %s", async (_name, source, options, notices) => {
    const online = await networkFor("Agent", source, { ...plan, ...options });
    const target = await targetFor(online);
    const inputs = random(8);
    const before = outputsOf(online, inputs);
    online.backward(random(6));
    new Adam([online.parameters]).step(0.1);
    expect(outputsOf(online, inputs)).not.toEqual(before);
    expect(outputsOf(target, inputs)).toEqual(before);
    target.parameters.follow(online.parameters);
    expect(outputsOf(target, inputs)).toEqual(outputsOf(online, inputs));
    expect(warn).toHaveBeenCalledTimes(notices);
  });
});

describe.each([
  ["a vector", spec.box({ low: 0, high: 255, shape: [12] }), 1],
  ["an image", spec.box({ low: 0, high: 255, shape: [3, 2, 2], dtype: "uint8" }), 255],
])("a saved policy for %s", (_name, observation, range) => {
  it.each<Partial<ModelPlan>>([
    {},
    { layerNorm: true, dueling: true },
    { withValue: true },
    { withValue: true, headLayers: 1 },
  ])("with %j comes back bit for bit, and loads in plain tfjs", async (options) => {
    const features = new Features(observation, false);
    const network = await networkFor("Agent", undefined, { ...plan, inputShape: features.shape, ...options });
    network.parameters.values.set(random(network.parameters.values.length, 0.3));
    const action = spec.discrete(3);
    const files = await encodePolicy(new NetworkPolicy(features, network, new Categorical(action), action));
    const raw = Float32Array.from({ length: 12 }, (_, i) => (7 * i) % 11);
    const inputs = raw.map((value) => value / range);
    const outputs = outputsOf(network, inputs);
    const restored = (await decodePolicy(files)).network;
    expect(restored.executor).toBe("compiled");
    expect(outputsOf(restored, inputs)).toEqual(outputs);

    const json = JSON.parse(files.model) as io.ModelJSON;
    const specs = core.io.getWeightSpecs(json.weightsManifest);
    const artifacts = core.io.getModelArtifactsForJSONSync(json, specs, files.weights.slice().buffer);
    const loaded = await tf.loadLayersModel(core.io.fromMemory(artifacts));
    const scores = [loaded.predict(core.tensor(raw, [1, 12]))].flat()[0].dataSync();
    expect(scores).toBeCloseToAll(outputs.subarray(0, 3), 1e-4);
  });
});
