import {
  InitTracker,
  RewardClipping,
  RewardScaling,
  RewardSign,
  RewardSum,
  RewardToGo,
  StepCounter,
  TensorDict,
  make,
  spec,
  tensor,
} from "lockstep-rl";
import { expect, it } from "vitest";
import { counter, flat, ints, walker } from "../support/envs.js";

it("scales and clips rewards, and their bounds with them", async () => {
  const transforms = [new RewardClipping({ low: -1, high: 2 }), new RewardScaling({ scale: -2, loc: 1 })];
  const env = await make(counter, { numEnvs: 3, params: { pay: [-5, 0.25, 5] }, transforms });
  expect(flat(env.rollout(1), "next.reward")).toEqual([3, 0.5, -3]);
  expect(env.outputSpec.get("reward")).toEqual(spec.box({ low: -3, high: 3 }));
});

it("clips on one side, into a nested key", async () => {
  const transforms = [new RewardClipping({ high: 1, outKeys: ["info.clipped"] })];
  const batch = (await make(counter, { numEnvs: 2, params: { pay: [-5, 5] }, transforms })).rollout(1);
  expect([flat(batch, "next.info.clipped"), flat(batch, "next.reward")]).toEqual([
    [-5, 1],
    [-5, 5],
  ]);
});

it("refuses options that mean nothing, and missing keys", async () => {
  expect(() => new RewardClipping({})).toThrow('give "low", "high" or both');
  expect(() => new RewardClipping({ low: 1, high: 0 })).toThrow("must not be above");
  expect(() => new RewardScaling({ scale: 0 })).toThrow('"scale" must not be 0');
  await expect(make(counter, { transforms: [new RewardScaling({ inKeys: ["rewrd"] })] })).rejects.toThrow(
    'Did you mean "reward"?',
  );
});

it.each([
  new RewardSign(),
  new RewardSum(),
  new RewardScaling({ scale: 0.3, loc: 1 }),
  new RewardScaling({ scale: 2, inKeys: ["observation.position"], outKeys: ["twice.position"] }),
  new RewardClipping({ low: -0.1, high: 0.2 }),
  new StepCounter({ outKey: "observation.age" }),
  new InitTracker(),
])("%s gives stored episodes what it gives live ones", async (transform) => {
  const [raw, live] = await Promise.all(
    [[], [transform]].map((transforms) => make(walker, { numEnvs: 3, transforms })),
  );
  const byKey = (batch: TensorDict) => Object.fromEntries(batch.leaves().map(([path, leaf]) => [path.join("."), leaf]));
  expect(byKey(transform.apply(raw.rollout(20)))).toEqual(byKey(live.rollout(20)));
});

const stored = (reward: number[], done: number[]) =>
  new TensorDict(
    { next: { reward: tensor(reward), done: tensor(done, { dtype: "bool" }) } },
    [reward.length],
    ["time"],
  );

it("RewardToGo stops at an episode's end and at the batch's, and leaves its input alone", () => {
  const batch = stored([1, 2, 4, 8, 16], [0, 0, 1, 0, 0]);
  expect(flat(new RewardToGo({ gamma: 0.5 }).apply(batch), "next.reward")).toEqual([3, 4, 4, 16, 16]);
  expect(flat(new RewardToGo({ outKeys: ["to.go"] }).apply(batch), "next.to.go")).toEqual([7, 6, 4, 24, 16]);
  expect(batch).toEqual(stored([1, 2, 4, 8, 16], [0, 0, 1, 0, 0]));
});

it("RewardToGo crosses no change of trajectory, and skips padding", () => {
  const batch = stored([1, 2, 4, 8, 16], [0, 0, 0, 0, 0])
    .set("collector.traj_ids", ints([0, 0, 1, 1, 1]))
    .set("collector.mask", tensor([true, true, true, true, false]));
  expect(flat(new RewardToGo().apply(batch), "next.reward")).toEqual([3, 2, 12, 8, 0]);
});

it("RewardToGo follows the dimension named time, wherever it is", () => {
  const sums = (names: string[]) =>
    flat(new RewardToGo().apply(stored([1, 2, 4, 8], [0, 0, 0, 0]).reshape([2, 2], names)), "next.reward");
  expect(sums(["time", "env"])).toEqual([5, 10, 4, 8]);
  expect(sums(["env", "time"])).toEqual([3, 2, 12, 8]);
  expect(() => sums(["a", "b"])).toThrow('a dimension named "time"');
});

it("RewardToGo says that it cannot run live, and which keys there are", async () => {
  await expect(make(counter, { transforms: [new RewardToGo()] })).rejects.toThrow("cannot run in an environment");
  expect(() => new RewardToGo({ inKeys: ["cost"] }).apply(stored([1], [1]))).toThrow('Keys: "reward", "done"');
});
