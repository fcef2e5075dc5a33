import {
  type Agent,
  Collector,
  DQN,
  type DQNOptions,
  type Env,
  type ModelSizes,
  SAC,
  TD3,
  TensorDict,
  decodePolicy,
  defineEnv,
  encodePolicy,
  evaluate,
  make,
  rnn,
  spec,
  tensor,
} from "lockstep-rl";
import { describe, expect, it, vi } from "vitest";
import { loadTfjs } from "../../src/networks/tfjs.js";
import { flat, ints, walker } from "../support/envs.js";
import { coin, corridor, dial } from "../support/games.js";

function learn(env: Env, agent: Agent, totalFrames: number): void {
  for (const batch of new Collector(env, agent.policy, { framesPerBatch: 4 * env.numEnvs, totalFrames }))
    agent.update(batch);
}

const small = { hidden: [8], batchSize: 8, learningStarts: 16 };
const AGENTS = [
  {
    name: "DQN",
    id: walker,
    create: (env: Env) => DQN.create(env, { ...small, prioritized: true, nStep: 3, targetInterval: 20 }),
  },
  { name: "SAC", id: "Pendulum-v1", create: (env: Env) => SAC.create(env, small) },
  {
    name: "TD3",
    id: "Pendulum-v1",
    create: (env: Env) => TD3.create(env, { ...small, noise: "ornstein-uhlenbeck", updatesPerStep: 0.3 }),
  },
];

describe.each(AGENTS)("$name", ({ id, create }) => {
  async function start(): Promise<{ agent: Agent; collector: Collector }> {
    const env = await make(id, { numEnvs: 2, maxSteps: 9 });
    const agent = await create(env);
    return { agent, collector: new Collector(env, agent.policy, { framesPerBatch: 2 }) };
  }
  const run = ({ agent, collector }: Awaited<ReturnType<typeof start>>, batches: number): object[] =>
    Array.from({ length: batches }, () => agent.update(collector.collect()));

  it("goes on from snapshots with the same weights and numbers as if never stopped", async () => {
    const [first, second] = [await start(), await start()];
    run(first, 51);
    second.agent.restore(first.agent.snapshot());
    second.agent.replay?.restore(first.agent.replay?.snapshot() ?? new TensorDict());
    second.collector.restore(first.collector.snapshot());
    expect(run(second, 50)).toEqual(run(first, 50));
    expect(second.agent.snapshot().equals(first.agent.snapshot())).toBe(true);
    expect(second.agent.steps).toBe(202);
  });

  it("saves a policy that acts the same, and that plain tfjs runs", async () => {
    const parts = await start();
    run(parts, 50);
    const { policy } = parts.agent;
    const files = await encodePolicy(policy);
    const rows = parts.collector.collect().exclude("action", "next", "action_mask");
    const actions = flat(policy.apply(rows), "action");
    expect(flat((await decodePolicy(files)).apply(rows), "action")).toEqual(actions);
    if (typeof id !== "string") return;
    const { core, layers } = await loadTfjs();
    const json = JSON.parse(files.model) as { modelTopology: object; weightsManifest: [{ weights: [] }] };
    const artifacts = {
      modelTopology: json.modelTopology,
      weightSpecs: json.weightsManifest[0].weights,
      weightData: files.weights.slice().buffer,
    };
    const model = await layers.loadLayersModel(core.io.fromMemory(artifacts));
    expect([model.predict(core.tensor(flat(rows, "observation"), [2, 3]))].flat()[0].dataSync()).toBeCloseToAll(
      actions,
      1e-4,
    );
  });

  it("adds no tfjs tensors as it learns, and frees its own", async () => {
    const { core } = await loadTfjs();
    const before = core.memory().numTensors;
    const parts = await start();
    const made = core.memory().numTensors;
    run(parts, 500);
    expect(core.memory().numTensors).toBe(made);
    parts.agent.dispose();
    expect(core.memory().numTensors).toBe(before);
  });

  it("refuses a NaN before it stores it", async () => {
    const { agent, collector } = await start();
    const batch = collector.collect();
    batch.get("next.reward").data[1] = NaN;
    expect(() => agent.update(batch)).toThrow('"next.reward" must be finite, but copy 1 has NaN');
    expect([agent.steps, agent.replay?.size]).toEqual([0, 0]);
  });
});

describe("DQN's target", () => {
  const bandit = defineEnv({
    id: "Bandit-v0",
    observation: spec.box({ shape: [1] }),
    action: spec.discrete(3),
    reset: () => null,
    step: () => ({ reward: 0 }),
    observe: () => [0],
    actionMask: () => [1, 1, 0],
  });

  /** The target for action 0, whose online value is 0, from its Huber loss. Every value is a bias. */
  async function targetOf(
    online: number[],
    options: DQNOptions,
    next: Record<string, boolean[]> = {},
  ): Promise<number> {
    const plain = {
      hidden: [],
      gamma: 0.9,
      batchSize: 1,
      updatesPerStep: 1,
      learningStarts: 0,
      normalizeRewards: false,
    };
    const agent = await DQN.create(await make(bandit), { ...plain, ...options });
    agent.network.parameters.values.set([0, 0, 0, ...online]);
    agent.target.parameters.values.set([0, 0, 0, 3, 2, 9]);
    const flags = { terminated: [false], truncated: [false], action_mask: [true, true, false], ...next };
    const batch = new TensorDict(
      {
        observation: tensor([[[0]]]),
        action: ints([[0]]),
        "next.observation": tensor([[[0]]]),
        "next.reward": tensor([[2]]),
      },
      [1, 1],
    );
    for (const [key, values] of Object.entries(flags))
      batch.set(["next", key], tensor(values, { shape: values.length > 1 ? [1, 1, 3] : [1, 1] }));
    return agent.update(batch).loss + 0.5;
  }

  it("takes the best allowed next action", async () => {
    expect(await targetOf([0, 5, 7], { double: false })).toBeCloseTo(2 + 0.9 * 3);
  });

  it("lets the online network choose, if double", async () => {
    expect(await targetOf([0, 5, 7], { double: true })).toBeCloseTo(2 + 0.9 * 2);
  });

  it("bootstraps at a time limit, and not at a termination, where no action need be allowed", async () => {
    expect(await targetOf([0, 0, 0], {}, { truncated: [true] })).toBeCloseTo(2 + 0.9 * 3);
    const ended = { terminated: [true], truncated: [true], action_mask: [false, false, false] };
    expect(await targetOf([0, 0, 0], {}, ended)).toBeCloseTo(2);
  });
});

it("copies DQN's weights to the target by frames over all copies", async () => {
  const env = await make("CartPole-v1", { numEnvs: 4 });
  const agent = await DQN.create(env, { ...small, learningStarts: 0, targetInterval: 12 });
  const changes = [...new Collector(env, agent.policy, { framesPerBatch: 4, totalFrames: 28 })].map((batch) => {
    const before = agent.target.parameters.values.slice();
    agent.update(batch);
    return Number(before.some((value, at) => value !== agent.target.parameters.values[at]));
  });
  expect(changes).toEqual([0, 0, 1, 0, 0, 1, 0]);
});

it("obeys the mask while it warms up and afterwards, also with one-hot actions", async () => {
  const hot = defineEnv({
    ...walker,
    action: spec.oneHot(3),
    step: (state, action, context) => walker.step(state, action.indexOf(true), context),
  });
  const env = await make(hot, { numEnvs: 4 });
  const agent = await DQN.create(env, { ...small, learningStarts: 200, epsilon: 0.3 });
  for (const batch of new Collector(env, agent.policy, { framesPerBatch: 40, totalFrames: 400 })) {
    const mask = flat(batch, "action_mask");
    expect(flat(batch, "action").every((flag, at) => flag <= mask[at])).toBe(true);
    expect(Number.isNaN(agent.update(batch).loss)).toBe(agent.steps <= 200);
  }
});

it("takes the same DQN step on tfjs as on the compiled kernels", async () => {
  vi.spyOn(console, "warn").mockImplementation(() => undefined);
  const { layers } = await loadTfjs();
  const env = await make("CartPole-v1", { numEnvs: 4 });
  const batch = env.rollout(8);
  // A ReLU's upper limit that is never reached keeps a model from being compiled, and changes nothing else.
  const agents = await Promise.all(
    [{}, { maxValue: 1e9 }].map((relu) => {
      const stack = [
        layers.layers.dense({ units: 8, inputShape: [4] }),
        layers.layers.reLU(relu),
        layers.layers.dense({ units: 2 }),
      ];
      return DQN.create(env, {
        model: layers.sequential({ layers: stack }),
        learningStarts: 0,
        updatesPerStep: 1 / 32,
      });
    }),
  );
  agents[1].restore(agents[0].snapshot());
  const [compiled, plain] = agents.map((agent) => agent.update(batch));
  expect(agents.map(({ network }) => network.executor)).toEqual(["compiled", "tfjs"]);
  expect([plain.loss, plain.gradientNorm]).toBeCloseToAll([compiled.loss, compiled.gradientNorm], 1e-4);
  expect(agents[1].network.parameters.values).toBeCloseToAll(agents[0].network.parameters.values, 1e-4);
});

it("refuses a recurrent model", async () => {
  const model = ({ inputs, outputs }: ModelSizes) => rnn({ inputs, outputs });
  await expect(DQN.create(await make("CartPole-v1"), { model })).rejects.toThrow("Use RecurrentPPO.");
});

it("names the algorithms that suit an action", async () => {
  await expect(DQN.create(await make("Pendulum-v1"))).rejects.toThrow(
    "These take it: PPO, A2C, RecurrentPPO, SAC, TD3.",
  );
  await expect(SAC.create(await make("CartPole-v1"))).rejects.toThrow("These take it: PPO, A2C, RecurrentPPO, DQN.");
});

it("refuses another agent's snapshot, and changes nothing", async () => {
  const env = await make("Pendulum-v1");
  const [agent, wider, other] = [
    await SAC.create(env, small),
    await SAC.create(env, { hidden: [9] }),
    await TD3.create(env, small),
  ];
  const before = agent.snapshot();
  expect(() => agent.restore(wider.snapshot())).toThrow('"actor.values" must be float32 [50], but is float32 [56]');
  expect(() => agent.restore(other.snapshot())).toThrow('it was taken of "TD3"');
  expect(agent.snapshot().equals(before)).toBe(true);
});

it.each([
  // Walking straight takes 8 steps on average, and one in ten slips.
  { name: "DQN", game: corridor, create: (env: Env) => DQN.create(env), frames: 6000, least: -9.5 },
  {
    name: "DQN with every option",
    game: coin,
    create: (env: Env) => DQN.create(env, { dueling: true, prioritized: true, nStep: 3 }),
    frames: 24_000,
    least: 0.95,
  },
  { name: "SAC", game: dial, create: (env: Env) => SAC.create(env), frames: 4000, least: 995 },
  { name: "TD3", game: dial, create: (env: Env) => TD3.create(env), frames: 4000, least: 995 },
])("$name learns $game.id with its defaults", async ({ game, create, frames, least }) => {
  const env = await make(game, { numEnvs: 4, seed: 0 });
  const agent = await create(env);
  learn(env, agent, frames);
  expect((await evaluate(await make(game, { numEnvs: 20, seed: 1 }), agent.policy)).meanReturn).toBeGreaterThan(least);
});
