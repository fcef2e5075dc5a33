import {
  A2C,
  type A2COptions,
  Collector,
  type Env,
  type EnvSource,
  PPO,
  decodePolicy,
  defineEnv,
  encodePolicy,
  evaluate,
  make,
  mlp,
  spec,
} from "lockstep-rl";
import { afterEach, describe, expect, it, vi } from "vitest";
import { loadTfjs } from "../../src/networks/tfjs.js";
import { flat, walker } from "../support/envs.js";

/** Each pick earns 1 for naming its own part of the observation. The mask closes one wrong choice of each. */
const pair = defineEnv({
  id: "Pair-v0",
  observation: spec.multiDiscrete([3, 4]),
  action: spec.multiDiscrete([3, 4]),
  reset: ({ rng }) => ({ shown: [3, 4].map((n) => Math.floor(n * rng())) }),
  step: ({ shown }, action) => ({ reward: shown.filter((value, k) => value === action[k]).length, terminated: true }),
  observe: ({ shown }) => shown,
  actionMask: ({ shown }) =>
    [3, 4].flatMap((n, pick) => Array.from({ length: n }, (_, k) => k !== (shown[pick] + 1) % n)),
});

const flag = defineEnv({
  id: "Flag-v0",
  observation: spec.discrete(3),
  action: spec.oneHot(3),
  reset: ({ rng }) => ({ shown: Math.floor(3 * rng()) }),
  step: ({ shown }, action) => ({ reward: Number(action[shown]), terminated: true }),
  observe: ({ shown }) => shown,
  actionMask: ({ shown }) => [0, 1, 2].map((k) => k !== (shown + 1) % 3),
});

/** The compiler has no kernel for a model within a model. */
async function uncompiled({ inputs, outputs }: { inputs: number; outputs: number }) {
  vi.spyOn(console, "warn").mockImplementation(() => undefined);
  const { layers: tf } = await loadTfjs();
  const input = tf.input({ shape: [inputs] });
  return tf.model({
    inputs: input,
    outputs: (await mlp({ inputs, outputs, hidden: [] })).apply(input) as typeof input,
  });
}

afterEach(() => vi.restoreAllMocks());

describe.each<[string, (env: Env, options?: A2COptions) => Promise<PPO | A2C>]>([
  ["PPO", (env, options) => PPO.create(env, { ...options, minibatchSize: 32 })],
  ["A2C", (env, options) => A2C.create(env, options)],
])("%s", (name, create) => {
  it.each<[string, EnvSource, number, boolean]>([
    ["a multi-discrete action", pair, 2, false],
    ["a multi-discrete action, with a shared trunk", pair, 2, true],
    ["a one-hot action", flag, 1, false],
  ])("learns %s under a mask, and so plays when loaded", async (_name, source, best, sharedTrunk) => {
    const env = await make(source, { numEnvs: 16 });
    const agent = await create(env, { sharedTrunk });
    for (const batch of new Collector(env, agent.policy, { framesPerBatch: 64, totalFrames: 2048 }))
      agent.update(batch);
    expect(agent.critic === agent.actor).toBe(sharedTrunk);
    for (const policy of [agent.policy, await decodePolicy(await encodePolicy(agent.policy))])
      expect((await evaluate(await make(source, { numEnvs: 20, seed: 1 }), policy)).meanReturn).toBe(best);
  });

  it.each<[string, EnvSource, A2COptions]>([
    ["a masked choice", walker, {}],
    ["a box", "Pendulum-v1", {}],
    ["a shared trunk", "Pendulum-v1", { sharedTrunk: true }],
    ["the tfjs executor", walker, { sharedTrunk: true, actor: uncompiled }],
  ])("resumes bit for bit, in an agent of another seed: %s", async (_name, source, options) => {
    const fading = { start: 0.01, end: 0, steps: 400 };
    const start = async (seed: number) => {
      const env = await make(source, { numEnvs: 4, seed });
      const agent = await create(env, { ...options, seed, hidden: [8], learningRate: fading, entropyWeight: fading });
      const collector = new Collector(env, agent.policy, { framesPerBatch: 64, totalFrames: 1000 });
      const batches = collector[Symbol.iterator]();
      const run = () => [0, 1].map(() => agent.update(batches.next().value as never));
      return { agent, collector, run };
    };
    const [unbroken, resumed] = [await start(0), await start(1)];
    unbroken.run();
    const snapshots = [unbroken.agent.snapshot(), unbroken.collector.snapshot()];
    const metrics = unbroken.run();
    resumed.agent.restore(snapshots[0]);
    resumed.collector.restore(snapshots[1]);
    expect(resumed.run()).toEqual(metrics);
    expect(resumed.agent.snapshot()).toEqual(unbroken.agent.snapshot());
    expect(resumed.agent.steps).toBe(256);
  });

  it("refuses the snapshot of an agent that was made another way, and stays as it was", async () => {
    const env = await make("CartPole-v1");
    const agent = await create(env);
    const before = agent.snapshot();
    for (const options of [{ hidden: [3] }, { sharedTrunk: true }, { normalizeRewards: false }]) {
      const other = await create(env, { ...options, seed: 1 });
      expect(() => agent.restore(other.snapshot())).toThrow(`${name}: cannot restore the snapshot`);
    }
    expect(agent.snapshot()).toEqual(before);
  });

  it("reads its schedules at the frames before the batch, and learns nothing if one fails", async () => {
    const env = await make("CartPole-v1", { numEnvs: 2 });
    const learningRate = vi.fn((steps: number) => [0.01, 0, NaN][steps / 8]);
    const agent = await create(env, { learningRate });
    const weightsAfterUpdate = () => {
      agent.update(env.rollout(4, agent.policy));
      return flat(agent.snapshot(), "actor.values");
    };
    const [start, first, second] = [flat(agent.snapshot(), "actor.values"), weightsAfterUpdate(), weightsAfterUpdate()];
    expect(first).not.toEqual(start);
    expect(second).toEqual(first);
    const before = agent.snapshot();
    expect(weightsAfterUpdate).toThrow("gave NaN for step 16");
    expect(agent.snapshot()).toEqual(before);
    expect(learningRate.mock.calls).toEqual([[0], [8], [16]]);
  });

  it("says what a shared trunk needs, and frees what it built before a refusal", async () => {
    const { core } = await loadTfjs();
    const env = await make("CartPole-v1");
    const build = () => mlp({ inputs: 4, outputs: 2 });
    await expect(create(env, { sharedTrunk: true, critic: build })).rejects.toThrow('a "critic" is given too');
    await expect(create(env, { sharedTrunk: true, actor: build })).rejects.toThrow("give 3 outputs, the value last");
    const before = core.memory().numTensors;
    await expect(create(env, { critic: () => Promise.reject(new Error("mine")) })).rejects.toThrow("mine");
    expect(core.memory().numTensors).toBe(before);
  });
});

it.each([
  ["PPO", "compiled", (env: Env) => PPO.create(env, { hidden: [2], epochs: 1 })],
  ["A2C", "tfjs", (env: Env) => A2C.create(env, { sharedTrunk: true, actor: uncompiled })],
])("%s adds no tensors in 1,000 updates on the %s executor, and frees them all", async (_name, executor, create) => {
  const { core } = await loadTfjs();
  const env = await make("CartPole-v1", { numEnvs: 2 });
  const start = core.memory().numTensors;
  const agent = await create(env);
  const batch = env.rollout(2, agent.policy);
  agent.update(batch);
  const warm = core.memory().numTensors;
  for (let k = 0; k < 1000; k++) agent.update(batch);
  expect([agent.actor.executor, core.memory().numTensors]).toEqual([executor, warm]);
  agent.dispose();
  expect(core.memory().numTensors).toBe(start);
});

it("clips PPO's ratios at the range that its schedule gives", async () => {
  const env = await make("CartPole-v1", { numEnvs: 2 });
  const clipRange = { start: 0.5, end: 0.1, steps: 8 };
  const agent = await PPO.create(env, { clipRange, learningRate: 0, normalizeObservations: false });
  const batch = env.rollout(4, agent.policy);
  batch.get("log_prob").data.set(flat(batch, "log_prob").map((logProb) => logProb - Math.log(1.3)));
  expect([agent.update(batch).clipFraction, agent.update(batch).clipFraction]).toEqual([0, 1]);
  await expect(PPO.create(env, { clipRange: 0 })).rejects.toThrow('"clipRange" must be above 0');
});
