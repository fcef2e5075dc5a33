import type { Tensor as TfTensor } from "@tensorflow/tfjs-core";
import { type Agent, Collector, type Env, PPO, RecurrentPPO, StepCounter, TensorDict } from "lockstep-rl";
import { defineEnv, evaluate, make, mlp, rnn, spec, tensor } from "lockstep-rl";
import { describe, expect, it } from "vitest";
import { AdvantageEstimator } from "../../src/agents/advantage-estimator.js";
import { SequenceMinibatches } from "../../src/agents/sequence-minibatches.js";
import { Streams } from "../../src/random/streams.js";
import { core } from "../networks/reference.js";

const SMALL = { units: 8, hidden: [8], hiddenAfter: [] };

function learn(env: Env, agent: Agent, framesPerBatch: number, totalFrames: number): void {
  for (const batch of new Collector(env, agent.policy, { framesPerBatch, totalFrames })) agent.update(batch);
}

/** Episodes of CartPole that end both ways, at different steps. */
const cartPole = () => make("CartPole-v1", { numEnvs: 3, transforms: [new StepCounter({ maxSteps: 16 })] });

/** Action 0 is forbidden at every other step, and would earn most. */
const gated = defineEnv({
  id: "Gated-v0",
  observation: spec.discrete(2),
  action: spec.discrete(3),
  maxSteps: 5,
  reset: () => ({ shut: 0 }),
  step(state, action) {
    if (state.shut && action === 0) throw new Error("The mask was ignored.");
    state.shut ^= 1;
    return { reward: 2 - action, terminated: false };
  },
  observe: ({ shut }) => shut,
  actionMask: ({ shut }) => [!shut, true, true],
});

describe("on Memory-v0", () => {
  const score = async (create: (env: Env) => Promise<Agent>) => {
    const env = await make("Memory-v0", { numEnvs: 32 });
    const agent = await create(env);
    learn(env, agent, 2048, 16_000);
    const test = await make("Memory-v0", { numEnvs: 50, seed: 1 });
    return (await evaluate(test, agent.policy, { episodes: 400 })).meanReturn;
  };

  it.each(["gru", "lstm"] as const)("RecurrentPPO's defaults learn with a %s", async (cell) => {
    expect(await score((env) => RecurrentPPO.create(env, { cell }))).toBeGreaterThanOrEqual(0.95);
  });

  it("PPO stays at chance", async () => {
    // Three deviations of the mean of 400 fair signs.
    expect(Math.abs(await score((env) => PPO.create(env)))).toBeLessThan(0.15);
  });
});

describe.each(["gru", "lstm"] as const)("RecurrentPPO with a %s", (cell) => {
  it.each([
    ["choices", cartPole],
    ["a mask", () => make(gated, { numEnvs: 3 })],
    ["a box", () => make("Pendulum-v1", { numEnvs: 3, transforms: [new StepCounter({ maxSteps: 9 })] })],
  ])("finds every ratio exactly 1 before it learns, with %s", async (_, open) => {
    const env: Env = await open();
    const frozen = { learningRate: 0, normalizeObservations: false, sequenceLength: 5, minibatchSize: 20 };
    const agent = await RecurrentPPO.create(env, { cell, ...SMALL, ...frozen });
    // Large weights make the action depend on the state.
    agent.actor.parameters.values.forEach((_value, at, values) => (values[at] = Math.sin(at)));
    for (const batch of new Collector(env, agent.policy, { framesPerBatch: 69, totalFrames: 138 }))
      expect(agent.update(batch)).toMatchObject({ approxKl: 0, clipFraction: 0 });
  });

  it("bootstraps from the whole episode and its true last observation, unless it terminated", async () => {
    const env = await cartPole();
    const { policy, actor } = await RecurrentPPO.create(env, { cell, ...SMALL, normalizeObservations: false });
    const collector = new Collector(env, policy, { framesPerBatch: 3 * 21 });
    const options = { gamma: 0.5, lambda: 0, normalizeRewards: false, normalizeAdvantages: false };
    const estimator = new AdvantageEstimator("test", policy, policy.network, options);
    const model = actor.model();
    const episodes: number[][][] = [[], [], []];
    const endings = new Set<string>();
    for (const batch of [collector.collect(), collector.collect()]) {
      const [seen, next] = ["observation", "next.observation"].map(
        (key) => batch.get(key).reshape([-1, 4]).toArray() as number[][],
      );
      const [terminated, done] = ["next.terminated", "next.done"].map((key) => batch.get(key).data);
      const targets = estimator.estimate(batch).data.get("targets").data;
      for (const [row, observation] of seen.entries()) {
        const episode = episodes[row % 3];
        episode.push(observation);
        if (done[row]) [episodes[row % 3]] = [[], endings.add(terminated[row] ? "terminated" : "truncated")];
        if (!done[row] && row < 60 && row % 10 > 0) continue;
        const outputs = core.tidy(() => (model.predict(core.tensor([[...episode, next[row]]])) as TfTensor).dataSync());
        expect(targets[row]).toBeCloseTo(1 + (terminated[row] ? 0 : 0.5 * outputs[outputs.length - 1]), 4);
      }
    }
    expect(endings.size).toBe(2);
  });

  it("resumes exactly from snapshots taken within episodes", async () => {
    const start = async () => {
      const env = await make("Pendulum-v1", { numEnvs: 3 });
      const learningRate = { start: 0.01, end: 0, steps: 200 };
      const agent = await RecurrentPPO.create(env, {
        cell,
        ...SMALL,
        learningRate,
        sequenceLength: 4,
        minibatchSize: 8,
      });
      return { agent, collector: new Collector(env, agent.policy, { framesPerBatch: 30 }) };
    };
    const [first, second] = [await start(), await start()];
    first.agent.update(first.collector.collect());
    second.agent.restore(first.agent.snapshot());
    second.collector.restore(first.collector.snapshot());
    for (const { agent, collector } of [first, second, first, second]) agent.update(collector.collect());
    expect(second.agent.steps).toBe(90);
    expect(second.agent.snapshot()).toEqual(first.agent.snapshot());
  });
});

describe("RecurrentPPO", () => {
  it("learns the best action that the mask allows", async () => {
    const env = await make(gated, { numEnvs: 8 });
    const agent = await RecurrentPPO.create(env, { ...SMALL, learningRate: 0.01 });
    learn(env, agent, 160, 1600);
    expect((await evaluate(env, agent.policy, { episodes: 8 })).meanReturn).toBe(2 + 1 + 2 + 1 + 2);
  });

  it("takes a recurrent model of the user's, refuses another, and is the only one to take it", async () => {
    const env = await cartPole();
    const actor = ({ inputs, outputs }: { inputs: number; outputs: number }) => rnn({ inputs, outputs, units: 3 });
    expect((await RecurrentPPO.create(env, { actor })).actor.stateSize).toBe(3);
    await expect(RecurrentPPO.create(env, { actor: await mlp({ inputs: 4, outputs: 3 }) })).rejects.toThrow(
      /must be recurrent/,
    );
    await expect(PPO.create(env, { actor }).then((agent) => learn(env, agent, 6, 6))).rejects.toThrow(/RecurrentPPO/);
  });

  it("refuses a batch without its states, and learns nothing from it", async () => {
    const env = await cartPole();
    const agent = await RecurrentPPO.create(env, SMALL);
    const other = await RecurrentPPO.create(env, { ...SMALL, units: 3 });
    const before = agent.snapshot();
    expect(() => agent.update(env.rollout(4, agent.policy).exclude("recurrent_state"))).toThrow(/no "recurrent_state"/);
    expect(() => agent.update(env.rollout(4, other.policy))).toThrow(/"recurrent_state" must be/);
    expect(agent.snapshot()).toEqual(before);
  });
});

describe("minibatches of sequences", () => {
  it.each([
    [
      6,
      [
        [0, 2, 4],
        [1, 3, 5],
        [6, 8, 10],
        [7, 9, 11],
      ],
    ],
    [
      5,
      [
        [0, 2, 4],
        [1, 3, 5],
        [4, 6, 8],
        [5, 7, 9],
      ],
    ],
    [1, [[0], [1]]],
  ])("cover all %i steps of each copy, time-major and each with its first state", (steps, expected) => {
    const rows = Float32Array.from({ length: 2 * steps }, (_, row) => row);
    const found: number[][] = [];
    const options = { epochs: 1, minibatchSize: 6, sequenceLength: 4, random: new Streams(0, "test") };
    new SequenceMinibatches(options, (minibatch, state) => () => {
      const taken = [...minibatch.get("rows").data];
      expect([...state]).toEqual(taken.slice(0, 2).map((row) => row + 100));
      found.push(...[0, 1].map((i) => taken.filter((_, at) => at % 2 === i)));
    }).run({
      data: new TensorDict({ rows: tensor(rows) }, [rows.length]),
      states: rows.map((row) => row + 100),
      numEnvs: 2,
    });
    expect(found.sort((a, b) => a[0] - b[0])).toEqual(expected);
  });
});
