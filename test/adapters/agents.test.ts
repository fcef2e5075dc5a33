import {
  Collector,
  PPO,
  type TimeStep,
  evaluate,
  fromAgent,
  make,
  runEpisodes,
  toAgent,
  toGymnasium,
} from "lockstep-rl";
import { expect, it } from "vitest";
import { flat, walker } from "../support/envs.js";
import { climb } from "./climb.js";

const choose = (height: number): number => (height === 0 ? 2 : 1);

it.each([
  { act: choose },
  { predict: choose },
  { predict: (height: number) => [choose(height), null] },
  { selectAction: choose },
])("makes a policy of another's agent (%#)", async (agent) => {
  const env = await make(climb, { numEnvs: 2 });
  expect(flat(env.rollout(3, fromAgent(agent)), "action")).toEqual([2, 2, 1, 1, 2, 2]);
  expect((await evaluate(env, fromAgent(agent), { episodes: 3 })).returns).toEqual([1.5, 1.5, 1.5]);
  const [batch] = new Collector(env, fromAgent(agent), { framesPerBatch: 4, totalFrames: 4 });
  expect(flat(batch, "action")).toEqual([2, 2, 1, 1]);
});

it("refuses what cannot be a policy", async () => {
  const env = await make(climb);
  expect(() => fromAgent({})).toThrow("must have act(), predict() or selectAction()");
  expect(() => fromAgent({ selectAction: choose, observe: () => 0 })).toThrow("runEpisodes");
  expect(() => env.rollout(1, fromAgent({ act: () => 0.5 }))).toThrow("the agent's act() must give");
});

it("shows an Acme-like agent every time step, in order", async () => {
  const calls: string[] = [];
  const agent = {
    observeFirst: (now: TimeStep<number>) => calls.push(`first ${now.observation}`),
    selectAction: (height: number) => Promise.resolve(choose(height)),
    observe: (action: number, next: TimeStep<number>) =>
      calls.push(`${action} to ${next.observation} at ${String(next.discount)}`),
    update: () => calls.push("update"),
  };
  expect(await runEpisodes(await make(climb), agent, { episodes: 2 })).toEqual({
    returns: [1.5, 1.5],
    lengths: [2, 2],
  });
  const episode = ["first 0", "2 to 2 at 1", "update", "1 to 3 at 0", "update"];
  expect(calls).toEqual([...episode, ...episode]);
});

it("lets our policy play in their loops as in ours, masks included", async () => {
  const { policy } = await PPO.create(await make(walker), { seed: 1 });
  const { returns } = await evaluate(await make(walker), policy, { episodes: 8 });
  const { predict, ...actor } = toAgent(policy);
  expect((await runEpisodes(await make(walker), actor, { episodes: 8 })).returns).toEqual(returns);
  expect((await evaluate(await make(walker), fromAgent({ predict }), { episodes: 8 })).returns).toEqual(returns);
  const [observation] = toGymnasium(await make(walker)).reset();
  for (const only of [0, 1, 2]) {
    expect(predict(observation, { actionMasks: [0, 1, 2].map((k) => k === only) })).toEqual([only, null]);
  }
});
