import { PPO, RewardSign, evaluate, make } from "lockstep-rl";
import { expect, it } from "vitest";
import { counter } from "../support/envs.js";

it("does not favour short episodes", async () => {
  const env = await make(counter, { numEnvs: 2, params: { length: [1, 9] } });
  expect(await evaluate(env, undefined, { episodes: 4 })).toEqual({
    meanReturn: 5,
    stdReturn: 4,
    meanLength: 5,
    episodes: 4,
    returns: [1, 9, 1, 9],
    lengths: [1, 9, 1, 9],
  });
});

it.each([1, 3, 4])("plays exactly %i episodes on 3 copies", async (episodes) => {
  const env = await make(counter, { numEnvs: 3, params: { length: [1, 2, 3] } });
  expect((await evaluate(env, undefined, { episodes })).returns).toEqual([1, 2, 3, 1].slice(0, episodes));
});

it("reports the environment's own rewards", async () => {
  const env = await make(counter, { params: { length: 2, pay: -7 }, transforms: [new RewardSign()] });
  expect((await evaluate(env)).meanReturn).toBe(-14);
});

it("is greedy unless told not to, repeats from a seed, and leaves the statistics frozen", async () => {
  const env = await make("Pendulum-v1", { numEnvs: 2 });
  const agent = await PPO.create(env);
  agent.update(env.rollout(50, agent.policy));
  const before = agent.policy.features.shift.slice();
  const greedy = await evaluate(env, agent.policy, { episodes: 2, seed: 1 });
  const byHand = await evaluate(env, (td) => agent.policy.apply(td, { greedy: true }), { episodes: 2, seed: 1 });
  expect(greedy).toEqual(byHand);
  expect(await evaluate(env, agent.policy, { episodes: 2, seed: 1, greedy: false })).not.toEqual(greedy);
  expect(agent.policy.features.shift).toEqual(before);
});

it("gives up on an episode that never ends", async () => {
  await expect(evaluate(await make(counter))).rejects.toThrow('Give the environment a time limit with "maxSteps".');
});
