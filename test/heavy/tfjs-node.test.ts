import { describe, expect, it } from "vitest";
import { isSupported, newerNode, project as cwd } from "../../scripts/tfjs-node.mjs";
import { doctorIn, runIn } from "../support/in-project.js";

/** The compiler lacks softsign, so these go to the tfjs executor. */
const MODEL = `
  const model = (units) => layers.sequential({
    layers: [32, 32, units].map((units, i) => layers.layers.dense({
      units,
      inputShape: i === 0 ? [4] : undefined,
      activation: i < 2 ? "softsign" : "linear",
      kernelInitializer: layers.initializers.glorotUniform({ seed: i + 1 }),
    })),
  });`;

const TRAIN = `
  const before = (await lockstep.evaluate(test, agent.policy, { episodes: 20 })).meanReturn;
  const tensors = new Set();
  let best = before;
  for (const batch of new lockstep.Collector(env, agent.policy, frames)) {
    agent.update(batch);
    tensors.add(core.memory().numTensors);
    if (++batches % every === 0) best = Math.max(best, (await lockstep.evaluate(test, agent.policy, { episodes: 20 })).meanReturn);
    if (best > 150) break;
  }
  const { kernels } = agent.policy.network;
  report({ kernels, learnt: before < 100 && best > 150, tensorCounts: tensors.size });`;

const ENVS = `
  const env = await lockstep.make("CartPole-v1", { numEnvs: 16, seed: 0 });
  const test = await lockstep.make("CartPole-v1", { numEnvs: 20, seed: 1 });
  let batches = 0;`;

/** Outputs and gradients of a dense model and of a convolution, which tfjs's wasm back end cannot train. */
const PASSES = `
  const { conv2d, flatten } = layers.layers;
  const convolution = () => layers.sequential({
    layers: [conv2d({ inputShape: [4, 4, 2], filters: 3, kernelSize: 2, activation: "tanh" }), flatten()],
  });
  const waves = (length) => Float32Array.from({ length }, (_, i) => Math.sin(i) / 2);
  const passes = [];
  for (const model of [await lockstep.mlp({ inputs: 5, outputs: 3 }), convolution()]) {
    const network = await lockstep.createNetwork(model, { executor: "tfjs" });
    const { values, gradients } = network.parameters;
    values.set(waves(values.length));
    const [inputs, outputs] = [waves(7 * network.inputSize), waves(7 * network.outputSize)];
    network.forward(inputs, outputs);
    network.backward(waves(outputs.length), inputs);
    passes.push({ kernels: network.kernels, values: [...outputs, ...gradients, ...inputs] });
    network.dispose();
  }
  report({ passes, active: core.getBackend(), tensors: core.memory().numTensors });`;

interface Passes {
  passes: { kernels: string; values: number[] }[];
}

describe.runIf(isSupported)("tfjs-node, with a copy of tfjs of its own", { timeout: 300_000 }, () => {
  it.each([
    ["this Node", process.execPath],
    ["Node 24", newerNode],
  ])("agrees with the other back ends on %s, in silence", async (_, node) => {
    const { result, stderr } = await runIn({ cwd, node }, PASSES);
    const expected = (await runIn({ cwd, env: { LOCKSTEP_TFJS_NODE: "0" } }, PASSES)).result as Passes;
    expect(stderr).toBe("");
    expect(result).toMatchObject({ active: "cpu", tensors: 0 });
    expect(expected.passes.map(({ kernels }) => kernels)).toEqual(["wasm", "cpu"]);
    for (const [i, { kernels, values }] of (result as Passes).passes.entries()) {
      expect(kernels).toBe("tensorflow");
      expect(values).toBeCloseToAll(expected.passes[i].values, 1e-4);
    }
  });

  it("fails on Node 24 by itself, and works once a network has used it", async () => {
    const { result } = await runIn(
      { cwd, node: newerNode },
      `const { default: tf } = await import("@tensorflow/tfjs-node");
      const sum = () => { try { return tf.add(1, 2).arraySync(); } catch (error) { return error.message; } };
      const before = sum();
      const model = tf.sequential({ layers: [tf.layers.dense({ inputShape: [2], units: 1 })] });
      const { kernels } = await lockstep.createNetwork(model, { executor: "tfjs" });
      report([before, sum(), kernels, tf.getBackend()]);`,
    );
    expect(result).toEqual([expect.stringContaining("isNullOrUndefined"), 3, "tensorflow", "tensorflow"]);
  });

  it("is reported by doctor", async () => {
    expect(await doctorIn({ cwd })).toMatch(/tfjs executor +tensorflow back end, because tfjs-node is installed\n$/);
  });

  it.each([
    [
      "PPO",
      `const agent = await lockstep.PPO.create(env, { actor: model(2), critic: model(1) });
      const [frames, every] = [{ framesPerBatch: 2048, totalFrames: 60_000 }, 1];`,
    ],
    [
      "DQN",
      `const agent = await lockstep.DQN.create(env, { model: () => model(2) });
      const [frames, every] = [{ framesPerBatch: 256, totalFrames: 60_000 }, 4];`,
    ],
  ])("trains %s on CartPole, and leaks no tensors", async (_, agent) => {
    const { result } = await runIn({ cwd }, MODEL + ENVS + agent + TRAIN);
    expect(result).toEqual({ kernels: "tensorflow", learnt: true, tensorCounts: 1 });
  });
});
