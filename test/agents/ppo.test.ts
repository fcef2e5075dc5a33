import { Collector, type EnvSource, PPO, type PPOOptions, TensorDict, evaluate, make, spec, tensor } from "lockstep-rl";
import { describe, expect, it, vi } from "vitest";
import { Features } from "../../src/agents/features.js";
import { Minibatches } from "../../src/agents/minibatches.js";
import { RewardScaler } from "../../src/agents/reward-scaler.js";
import { loadTfjs } from "../../src/networks/tfjs.js";
import { Streams } from "../../src/random/streams.js";
import { counter, flat, ints, walker } from "../support/envs.js";
import { coin, corridor, dial } from "../support/games.js";

async function trained(source: EnvSource, totalFrames: number, options?: PPOOptions) {
  const env = await make(source, { numEnvs: 32 });
  const agent = await PPO.create(env, options);
  for (const batch of new Collector(env, agent.policy, { framesPerBatch: 2048, totalFrames })) agent.update(batch);
  return agent;
}

describe("with its defaults it learns", () => {
  it.each<[string, EnvSource, number, number]>([
    // From a start of 0 to 2, 8 moves on average, of which one in ten slips: -8.9 at best.
    ["a corridor", corridor, 20_000, -9.5],
    ["a sparse reward, from nested observations under a mask", coin, 80_000, 0.95],
    // A fixed guess earns 975 at best.
    ["a continuous action, with everything far from unit scale", dial, 100_000, 997],
    ["CartPole", "CartPole-v1", 100_000, 475],
  ])("%s", async (_name, source, frames, least) => {
    const agent = await trained(source, frames);
    expect((await evaluate(await make(source, { numEnvs: 20, seed: 1 }), agent.policy)).meanReturn).toBeGreaterThan(
      least,
    );
  });
});

it("learns Catch from pixels, with one compiled convolutional network", async () => {
  const env = await make("Catch-v0", { numEnvs: 32 });
  const agent = await PPO.create(env);
  const layers = agent.actor.model().layers.map((layer) => layer.getClassName());
  expect([layers.includes("Conv2D"), agent.actor.executor, agent.critic === agent.actor]).toEqual([
    true,
    "compiled",
    true,
  ]);
  for (const batch of new Collector(env, agent.policy, { framesPerBatch: 512, totalFrames: 20_000 }))
    agent.update(batch);
  expect((await evaluate(await make("Catch-v0", { numEnvs: 20, seed: 1 }), agent.policy)).meanReturn).toBe(1);
});

it.each([
  // One-step episodes that pay 1 and show the same observation: V = 1 + γV if truncated, and 1 if terminated.
  ["bootstraps at a time limit", { maxSteps: 1 }, 2],
  ["does not bootstrap at a termination", { params: { length: 1 } }, 1],
])("%s", async (_name, limits, value) => {
  const env = await make({ ...counter, observe: () => 1 }, { numEnvs: 8, ...limits });
  const agent = await PPO.create(env, {
    gamma: 0.5,
    hidden: [],
    learningRate: 0.02,
    normalizeRewards: false,
    normalizeObservations: false,
  });
  for (let k = 0; k < 200; k++) agent.update(env.rollout(4, agent.policy));
  const output = new Float32Array(1);
  agent.critic.forward(Float32Array.of(1), output);
  expect(output[0]).toBeCloseTo(value, 1);
});

it("bootstraps from the episode's last observation, and not from the next one's first", async () => {
  const env = await make(counter, { maxSteps: 1, params: { start: 100 } });
  const agent = await PPO.create(env, {
    gamma: 0.9,
    hidden: [],
    learningRate: 0,
    normalizeRewards: false,
    normalizeObservations: false,
  });
  // V(x) = x, so the target is 1 + 0.9 × 10 for a value of 100.
  agent.critic.parameters.values.set([1, 0]);
  const batch = env.rollout(3, agent.policy);
  batch.get("next.observation").data.fill(10);
  expect(agent.update(batch).valueLoss).toBeCloseTo((100 - 10) ** 2);
});

it("repeats from a seed, and leaves the batch as it was", async () => {
  const weights = await Promise.all(
    [0, 0, 1].map(async (seed) => (await trained(walker, 2048, { seed })).actor.parameters.values),
  );
  expect(weights[0]).toEqual(weights[1]);
  expect(weights[0]).not.toEqual(weights[2]);
  const env = await make(walker, { numEnvs: 2 });
  const agent = await PPO.create(env);
  const batch = env.rollout(8, agent.policy);
  const before = batch.clone();
  agent.update(batch);
  expect(batch).toEqual(before);
});

it.each([walker, "Pendulum-v1"])("scores its own samples as it did when it drew them %#", async (source) => {
  const env = await make(source, { numEnvs: 4 });
  const agent = await PPO.create(env, { learningRate: 0, normalizeObservations: false });
  const { approxKl, clipFraction } = agent.update(env.rollout(50, agent.policy));
  expect([approxKl, clipFraction]).toBeCloseToAll([0, 0], 1e-10);
});

it("stays finite on 65 frames in minibatches of 64, with advantages that are all equal", async () => {
  const env = await make(counter, { numEnvs: 5, params: { length: 1, pay: 0.7 } });
  const agent = await PPO.create(env, { minibatchSize: 64 });
  const { policyLoss, valueLoss } = agent.update(env.rollout(13, agent.policy));
  expect(
    [policyLoss, valueLoss, ...agent.actor.parameters.values, ...agent.critic.parameters.values].every(Number.isFinite),
  ).toBe(true);
});

describe("a user's models", () => {
  const building = async (extra: boolean) => {
    const { core, layers: tf } = await loadTfjs();
    return ({ inputs, outputs }: { inputs: number; outputs: number }) => {
      const first = tf.layers.dense({ inputShape: [inputs], units: 7, activation: "tanh" });
      // A ceiling that tanh never reaches changes nothing but the executor.
      const middle = [tf.layers.reLU(extra ? { maxValue: 2 } : {})];
      const model = tf.sequential({ layers: [first, ...middle, tf.layers.dense({ units: outputs })] });
      model.setWeights(model.getWeights().map(({ shape }, k) => core.randomNormal(shape, 0, 0.3, "float32", k + 1)));
      return model;
    };
  };

  it.each([walker, "Pendulum-v1"])("take the same update compiled and on tfjs %#", async (source) => {
    const notice = vi.spyOn(console, "warn").mockImplementation(() => undefined);
    const env = await make(source, { numEnvs: 4 });
    const agents = [];
    for (const build of [await building(false), await building(true)]) {
      agents.push(await PPO.create(env, { actor: build, critic: build, minibatchSize: 32, entropyWeight: 0.01 }));
    }
    const batch = env.rollout(16, agents[0].policy);
    for (const agent of agents) agent.update(batch);
    expect(agents.map(({ actor }) => actor.executor)).toEqual(["compiled", "tfjs"]);
    expect(notice.mock.calls[0][0]).toContain("maxValue");
    expect(agents[1].actor.parameters.values).toBeCloseToAll(agents[0].actor.parameters.values, 1e-4);
    expect(agents[1].critic.parameters.values).toBeCloseToAll(agents[0].critic.parameters.values, 1e-4);
    notice.mockRestore();
  });

  it("must fit the specs", async () => {
    const actor = (await building(false))({ inputs: 4, outputs: 3 });
    await expect(PPO.create(await make("CartPole-v1"), { actor })).rejects.toThrow(
      "the actor must take 4 inputs and give 2 outputs, but takes 4 and gives 3.",
    );
  });
});

it("refuses bad input, and learns nothing from it", async () => {
  const env = await make("CartPole-v1", { numEnvs: 2 });
  const agent = await PPO.create(env);
  const state = () => [...agent.actor.parameters.values, ...agent.policy.features.shift];
  const before = state();
  const batch = env.rollout(4, agent.policy);
  expect(() => agent.update(env.rollout(4))).toThrow('the batch has no "log_prob". Collect it with agent.policy.');
  expect(() => agent.update(batch.reshape([8]))).toThrow("expected a batch of size [time, env]");
  batch.get("next.reward").data[5] = NaN;
  expect(() => agent.update(batch)).toThrow('"next.reward" must be finite, but copy 1 has NaN at step 2.');
  expect(state()).toEqual(before);
  await expect(PPO.create(env, { learningrate: 1 } as object)).rejects.toThrow('Did you mean "learningRate"?');
  await expect(evaluate(await make("Acrobot-v1"), agent.policy)).rejects.toThrow("that the agent was made for");
});

it("stops at a loss that is not finite, before it reaches the weights", async () => {
  const env = await make("CartPole-v1", { numEnvs: 2 });
  const agent = await PPO.create(env);
  const before = agent.actor.parameters.values.slice();
  agent.critic.parameters.values[0] = NaN;
  expect(() => agent.update(env.rollout(4, agent.policy))).toThrow(
    'PPO: "policyLoss" is NaN, so training stopped before that step.',
  );
  expect(agent.actor.parameters.values).toEqual(before);
});

it("acts on one plain observation as it does in a batch", async () => {
  const { policy } = await trained(coin, 4096);
  const td = policy.apply((await make(coin, { numEnvs: 6 })).reset());
  const actions = [0, 1, 2, 3, 4, 5].map((copy) => {
    const row = td.index(copy);
    const observation = {
      me: { x: flat(row, "observation.me.x")[0], y: flat(row, "observation.me.y")[0] },
      coin: flat(row, "observation.coin"),
    };
    return policy.act(observation, { actionMask: flat(row, "action_mask") });
  });
  expect(actions).toEqual(flat(td, "action"));
});

it("flattens nested observations, one-hot encodes discrete ones, and normalises and clips numbers", () => {
  const features = new Features(spec.composite({ d: spec.discrete(3), n: spec.composite({ x: spec.box() }) }), true);
  const batchOf = (d: number[], x: number[]) =>
    new TensorDict({ observation: { d: ints(d), n: { x: tensor(x) } } }, [2]);
  features.update(batchOf([0, 0], [8, 12]), "test");
  expect(features.encode(batchOf([2, 1], [14, 1e6]), new Float32Array(8), "test")).toEqual(
    Float32Array.of(0, 0, 1, 2, 0, 1, 0, 10),
  );
});

it("restarts the reward scaler's return with each episode, and keeps its statistics", () => {
  const scaler = new RewardScaler(0.9);
  const step = (truncated: number) =>
    scaler.update({
      rewards: Float32Array.of(1),
      terminated: Uint8Array.of(0),
      truncated: Uint8Array.of(truncated),
      numEnvs: 1,
    })[0];
  // The returns are 1, 1.9 and 1, and each reward is divided by their root mean square so far.
  expect([step(0), step(1), step(0)]).toBeCloseToAll([
    1,
    1 / Math.sqrt((1 + 1.9 ** 2) / 2),
    1 / Math.sqrt((2 + 1.9 ** 2) / 3),
  ]);
});

it("deals every row out once an epoch, in nearly equal minibatches", () => {
  const rows = Array.from({ length: 65 }, (_, row) => row);
  const dealt: number[][] = [];
  const options = { epochs: 2, minibatchSize: 64, random: new Streams(0, "test") };
  new Minibatches(options, (minibatch) => () => dealt.push(flat(minibatch, "row"))).run(
    new TensorDict({ row: ints(rows) }, [65]),
  );
  expect(dealt.map(({ length }) => length)).toEqual([32, 33, 32, 33]);
  expect([dealt.slice(0, 2), dealt.slice(2)].map((epoch) => epoch.flat().sort((a, b) => a - b))).toEqual([rows, rows]);
  expect(dealt[0]).not.toEqual(dealt[2]);
});
