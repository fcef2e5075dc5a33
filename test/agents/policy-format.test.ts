import type { io } from "@tensorflow/tfjs-core";
import type { LayersModel } from "@tensorflow/tfjs-layers";
import { Collector, type NetworkPolicy, PPO, type PPOOptions, type PolicyFiles } from "lockstep-rl";
import { decodePolicy, defineEnv, encodePolicy, make, spec } from "lockstep-rl";
import { describe, expect, it, vi } from "vitest";
import { loadTfjs } from "../../src/networks/tfjs.js";
import { signed } from "../support/signed.js";

const { core, layers: tf } = await loadTfjs();

const game = defineEnv({
  id: "Game-v0",
  observation: spec.composite({ room: spec.discrete(2), at: spec.box({ low: 0, high: 1000, shape: [2] }) }),
  action: spec.box({ low: 0, high: 100, shape: [2] }),
  maxSteps: 5,
  reset: ({ rng }) => ({ at: [10 * rng(), 500 + rng()] }),
  step: (state, action) => ({ reward: action[0] * state.at[0], terminated: false }),
  observe: ({ at }) => ({ room: at[0] > 5 ? 1 : 0, at }),
});

async function trained(source: unknown, options: PPOOptions = {}): Promise<NetworkPolicy> {
  const env = await make(source as string, { numEnvs: 4 });
  const agent = await PPO.create(env, { learningRate: 0.01, ...options });
  for (const batch of new Collector(env, agent.policy, { framesPerBatch: 32, totalFrames: 64 })) agent.update(batch);
  return agent.policy;
}

async function play(source: unknown, policy: NetworkPolicy): Promise<unknown[]> {
  const rollout = (await make(source as string, { numEnvs: 3, seed: 1 })).rollout(8, policy);
  return [rollout.get("action").data, rollout.get("log_prob").data];
}

/** What tfjs alone makes of the files. */
async function predict({ model, weights }: PolicyFiles, row: number[]): Promise<number[]> {
  const json = JSON.parse(model) as io.ModelJSON;
  const artifacts = core.io.getModelArtifactsForJSONSync(
    json,
    core.io.getWeightSpecs(json.weightsManifest),
    weights.slice().buffer,
  );
  const loaded = await tf.loadLayersModel(core.io.fromMemory(artifacts));
  return [...[loaded.predict(core.tensor([row]))].flat()[0].dataSync()];
}

function outputsOf(policy: NetworkPolicy, features: number[]): number[] {
  const outputs = new Float32Array(policy.network.outputSize);
  policy.network.forward(Float32Array.from(features), outputs);
  return [...outputs];
}

function functional({ outputs }: { outputs: number }): LayersModel {
  const input = tf.input({ shape: [4] });
  const joined = tf.layers.concatenate().apply([input, tf.layers.dense({ units: 3 }).apply(input) as typeof input]);
  return tf.model({ inputs: input, outputs: tf.layers.dense({ units: outputs }).apply(joined) as typeof input });
}

function image({ outputs }: { outputs: number }): LayersModel {
  const convolution = tf.layers.conv2d({ inputShape: [2, 2, 1], filters: 2, kernelSize: 2 });
  return tf.sequential({ layers: [convolution, tf.layers.flatten(), tf.layers.dense({ units: outputs })] });
}

function uncompiled({ outputs }: { outputs: number }): LayersModel {
  return tf.sequential({ layers: [tf.layers.dense({ inputShape: [4], units: outputs, activation: "softsign" })] });
}

describe.each([
  ["a discrete action", "CartPole-v1", {}, "compiled"],
  ["a nested observation and a box action", game, {}, "compiled"],
  ["no normalisation", "Pendulum-v1", { normalizeObservations: false }, "compiled"],
  ["a functional model", "CartPole-v1", { actor: functional }, "compiled"],
  ["a model of images", "CartPole-v1", { actor: image }, "compiled"],
  ["a layer that has no kernel", "CartPole-v1", { actor: uncompiled }, "tfjs"],
])("a policy with %s", (_, source, options, executor) => {
  it("comes back with the same bits, and loads in plain tfjs", async () => {
    vi.spyOn(console, "warn").mockReturnValue();
    const policy = await trained(source, options);
    const files = await encodePolicy(policy);
    const loaded = await decodePolicy(files);
    expect(loaded.network.executor).toBe(executor);
    expect(await play(source, loaded)).toEqual(await play(source, policy));
    expect(loaded.features.blocks.map(({ moments }) => moments)).toEqual(
      policy.features.blocks.map(({ moments }) => moments),
    );
    expect(await predict(files, [...policy.features.shift])).toHaveLength(policy.network.outputSize);
  });
});

it("gives plain tfjs the normalisation, its clip, and the action's units", async () => {
  const policy = await trained(game);
  const { moments } = policy.features.blocks[1];
  moments?.mean.set([10, 500]);
  moments?.variance.set([4, 1]);
  policy.features.refresh();
  const files = await encodePolicy(policy);
  const inUnits = (features: number[]): number[] => outputsOf(policy, features).map((mean) => 50 + 50 * mean);
  expect(await predict(files, [0, 1, 14, 499])).toBeCloseToAll(inUnits([0, 1, 2, -1]), 1e-3);
  expect(await predict(files, [1, 0, 1000, 0])).toBeCloseToAll(inUnits([1, 0, 10, -10]), 1e-3);
});

it("gives plain tfjs the logits of a model of images", async () => {
  const policy = await trained("CartPole-v1", { actor: image, normalizeObservations: false });
  const row = [30, -1, 2, 0.5];
  expect(await predict(await encodePolicy(policy), row)).toBeCloseToAll(outputsOf(policy, row), 1e-3);
});

it("refuses files that are cut, changed, foreign or newer", async () => {
  const { model, weights } = await encodePolicy(await trained("CartPole-v1"));
  const refusal = (files: Partial<PolicyFiles>) => expect(decodePolicy({ model, weights, ...files })).rejects;
  await refusal({ weights: weights.subarray(0, 100) }).toThrow("weights.bin (100 bytes) is cut short");
  await refusal({ weights: weights.with(7, weights[7] ^ 1) }).toThrow("changed");
  await refusal({ model: model.slice(0, 100) }).toThrow("not valid JSON");
  await refusal({ model: "{}" }).toThrow("not a Lockstep policy");
  await refusal({ model: model.replace('"formatVersion":1', '"formatVersion":2') }).toThrow("Update lockstep-rl");
  const edited = model.replace('"mean":[', '"mean":[0,');
  await refusal({ model: edited }).toThrow("model.json has been changed");
  await refusal({ model: signed(edited) }).toThrow("statistics in model.json do not fit");
  await expect(decodePolicy({ model: JSON.stringify(JSON.parse(model), null, 2), weights })).resolves.toBeDefined();
});
