import { A2C, Collector, type EnvSource, evaluate, make } from "lockstep-rl";
import { describe, expect, it } from "vitest";
import { counter } from "../support/envs.js";
import { coin, corridor, dial } from "../support/games.js";

describe("with its defaults it learns", () => {
  it.each<[string, EnvSource, number, number]>([
    // -8.9 at best.
    ["a corridor", corridor, 10_000, -9.5],
    ["a sparse reward, from nested observations under a mask", coin, 80_000, 0.95],
    // A fixed guess earns 975 at best.
    ["a continuous action, with everything far from unit scale", dial, 60_000, 987],
  ])("%s", async (_name, source, totalFrames, least) => {
    const env = await make(source, { numEnvs: 16 });
    const agent = await A2C.create(env);
    for (const batch of new Collector(env, agent.policy, { framesPerBatch: 128, totalFrames })) agent.update(batch);
    const { meanReturn } = await evaluate(await make(source, { numEnvs: 20, seed: 1 }), agent.policy);
    expect(meanReturn).toBeGreaterThan(least);
  });
});

it("takes one step on a batch, with the advantages as they are", async () => {
  const env = await make(counter, { params: { length: 2 } });
  const agent = await A2C.create(env, { gamma: 0.5, normalizeRewards: false });
  for (const { parameters } of [agent.actor, agent.critic]) parameters.values.fill(0);
  // V = 0, so the advantages are the returns, 1.5 and 1. Each of three actions is as likely as the others.
  const { policyLoss, valueLoss, entropy } = agent.update(env.rollout(2, agent.policy));
  expect([policyLoss, valueLoss, entropy]).toBeCloseToAll([1.25 * Math.log(3), (1.5 ** 2 + 1) / 2, Math.log(3)]);
  expect([agent.actor.parameters.steps, agent.steps]).toEqual([1, 2]);
});

it("stops at a loss that is not finite, before it reaches the weights", async () => {
  const env = await make("CartPole-v1", { numEnvs: 2 });
  const agent = await A2C.create(env);
  const before = agent.actor.parameters.values.slice();
  agent.critic.parameters.values[0] = NaN;
  expect(() => agent.update(env.rollout(4, agent.policy))).toThrow('A2C: "policyLoss" is NaN');
  expect(agent.actor.parameters.values).toEqual(before);
});
