import { A2C, Collector, DQN, PPO, RecurrentPPO, type TensorDict, evaluate, make, vtrace } from "lockstep-rl";
import { describe, expect, it } from "vitest";
import { AdvantageEstimator } from "../../src/agents/advantage-estimator.js";
import { bitsOf } from "../support/bits.js";
import { counter } from "../support/envs.js";

const raw = { normalizeRewards: false, normalizeAdvantages: false };

describe("V-trace", () => {
  it("follows its definition with λ", () => {
    const input = {
      ...{ rewards: [1, 2], values: [1, 2], nextValues: [2, 4], terminated: [0, 0], truncated: [0, 0] },
      ...{ logProbs: [Math.log(0.5), Math.log(0.25)], oldLogProbs: [0, 0], numEnvs: 1, gamma: 0.5, lambda: 0.8 },
    };
    // δ = 1, 2. v(1) = 2 + 0.25 × 2. D(0) = 0.4 × 0.5. v(0) = 1 + 0.5 × 1.2.
    expect(vtrace(input).targets).toBeCloseToAll([1.6, 2.5]);
    expect(vtrace(input).advantages).toBeCloseToAll([0.6, 0.5]);
    expect(vtrace({ ...input, weighAdvantages: false }).advantages).toBeCloseToAll([1.2, 2]);
  });

  // With weights of 0 the policy is uniform and V = 0. The steps pay 1, and their ratios are 1/2, 2 and 1/2.
  // Targets: v(2) = 1/2, v(1) = 1 as it is truncated, v(0) = (1 + 0.5 × 1) / 2. Before any ρ, advantages are 1.5, 1, 1.
  it.each([
    ["A2C weighs each advantage by ρ", A2C, ((0.75 + 1 + 0.5) / 3) * Math.LN2],
    ["PPO has the ratio once, in its loss", PPO, -(0.5 * 1.5 + 1.2 + 0.5) / 3],
    ["RecurrentPPO does too", RecurrentPPO, -(0.5 * 1.5 + 1.2 + 0.5) / 3],
  ])("%s", async (_name, algorithm, policyLoss) => {
    const env = await make("CartPole-v1", { maxSteps: 2 });
    const agent = await algorithm.create(env, { ...raw, vtrace: true, gamma: 0.5, lambda: 1, learningRate: 0 });
    for (const network of [agent.actor, "critic" in agent ? agent.critic : agent.actor])
      network.parameters.values.fill(0);
    const batch = env.rollout(3, agent.policy);
    batch.get("log_prob").data.set([1, 0.25, 1].map(Math.log));
    const metrics = agent.update(batch);
    expect([metrics.policyLoss, metrics.valueLoss]).toBeCloseToAll([policyLoss, (0.75 ** 2 + 1 + 0.25) / 3]);
  });

  it.each([
    ["choices", "CartPole-v1", PPO, {}],
    ["a box, on a shared trunk", "Pendulum-v1", PPO, { sharedTrunk: true }],
    ["a recurrent policy", "CartPole-v1", RecurrentPPO, { units: 8 }],
  ])("is GAE on fresh data, while the statistics move: %s", async (_name, id, algorithm, options) => {
    const env = await make(id, { numEnvs: 4, maxSteps: 20 });
    const agent = await algorithm.create(env, { hidden: [8], learningRate: 0.02, ...options });
    const collector = new Collector(env, agent.policy, { framesPerBatch: 120 });
    agent.update(collector.collect());
    const [batch, weights] = [collector.collect(), agent.policy.getWeights()];
    const [plain, corrected] = [false, true].map((vtrace) => {
      agent.policy.setWeights(weights);
      const settings = { ...raw, gamma: 0.9, lambda: 0.8, vtrace, weighAdvantages: true };
      const critic = "critic" in agent ? agent.critic : agent.actor;
      const { data } = new AdvantageEstimator("test", agent.policy, critic, settings).estimate(batch);
      return [...data.get("advantages").data, ...data.get("targets").data];
    });
    expect(corrected).toBeCloseToAll(plain, 1e-4);
  });

  it("learns CartPole from batches that are 32 updates old", async () => {
    const env = await make("CartPole-v1", { numEnvs: 16 });
    const agent = await A2C.create(env, { vtrace: true });
    const batches: TensorDict[] = [];
    for (const batch of new Collector(env, agent.policy, { framesPerBatch: 128, totalFrames: 100_000 }))
      if (batches.push(batch) > 32) agent.update(batches.splice(0, 1)[0]);
    expect((await evaluate(await make("CartPole-v1", { numEnvs: 10 }), agent.policy)).meanReturn).toBeGreaterThan(475);
  });
});

describe("batches that take turns among the copies", () => {
  const half = (batch: TensorDict, k: number) =>
    batch
      .transpose(0, 1)
      .slice(2 * k, 2 * k + 2)
      .transpose(0, 1);

  it.each([PPO, DQN])(
    "keep each copy's running return, over a snapshot and a change of width %#",
    async (algorithm) => {
      const env = await make(counter, { numEnvs: 4, params: { length: 100 } });
      const [first, second] = await Promise.all([0, 1].map(() => algorithm.create(env, { gamma: 0.5 })));
      const collector = new Collector(env, first.policy, { framesPerBatch: 4 });
      const returns = (agent: typeof first) => [...agent.snapshot().get("rewards.returns").data];
      first.update(half(collector.collect(), 1));
      first.update(half(collector.collect(), 1));
      first.update(half(collector.collect(), 0));
      expect(returns(first)).toEqual([1, 1, 1.5, 1.5]);
      second.restore(first.snapshot());
      second.update(collector.collect());
      expect(returns(second)).toEqual([1.5, 1.5, 1.75, 1.75]);
    },
  );

  it("never join two copies in an agent's replay, though they look alike", async () => {
    const env = await make({ ...counter, observe: () => 1 }, { numEnvs: 4, params: { length: 100 } });
    const agent = await DQN.create(env, { gamma: 1, nStep: 3 });
    const collector = new Collector(env, agent.policy, { framesPerBatch: 4 });
    for (let step = 0; step < 3; step++) {
      const batch = collector.collect();
      batch.get("next.reward").data.set([1, 10, 100, 1000]);
      for (const k of [0, 1]) agent.update(half(batch, k));
    }
    const sums = new Set(agent.replay.sample(500).get("next.reward").data);
    expect([...sums].sort((a, b) => a - b)).toEqual([1, 2, 3, 10, 20, 30, 100, 200, 300, 1000, 2000, 3000]);
  });

  it("leave no recurrent state in the agent", async () => {
    const env = await make("CartPole-v1", { numEnvs: 4 });
    const agent = await RecurrentPPO.create(env, { ...raw, units: 4, normalizeObservations: false, vtrace: true });
    const collector = new Collector(env, agent.policy, { framesPerBatch: 16 });
    const [early, late] = [collector.collect(), collector.collect()];
    const start = agent.snapshot();
    const [own, other] = [0, 1].map((k) => {
      agent.update(half(early, k));
      agent.restore(start);
      agent.update(half(late, 0));
      return bitsOf(agent.snapshot());
    });
    expect(other).toEqual(own);
  });
});
