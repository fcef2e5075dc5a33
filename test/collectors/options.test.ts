import {
  Collector,
  type CollectorOptions,
  PPO,
  type Policy,
  RewardSign,
  StepCounter,
  type TensorDict,
  TransformedEnv,
  make,
  splitTrajectories,
} from "lockstep-rl";
import { expect, it, vi } from "vitest";
import { acting, counter, flat, ints, walker } from "../support/envs.js";

async function counting(length: number[], options: CollectorOptions, policy?: Policy): Promise<Collector> {
  return new Collector(await make(counter, { numEnvs: length.length, params: { length, pay: 2 } }), policy, options);
}

const joined = (batches: Iterable<TensorDict>, key: string): number[] =>
  [...batches].flatMap((batch) => flat(batch, key));

it("collects without end unless given a total", async () => {
  const collector = await counting([Infinity], { framesPerBatch: 3 });
  for (const batch of collector) if (flat(batch, "observation")[0] >= 3000) break;
  expect(collector.frames).toBe(3003);
});

it("truncates each copy at maxFramesPerTraj, across batches, and leaves terminations as they are", async () => {
  const batches = [...(await counting([2, 9], { framesPerBatch: 4, totalFrames: 8, maxFramesPerTraj: 3 }))];
  expect(joined(batches, "next.observation")).toEqual([1, 1, 2, 2, 1, 3, 2, 1]);
  expect(joined(batches, "next.terminated")).toEqual([0, 0, 1, 0, 0, 0, 1, 0]);
  expect(joined(batches, "next.truncated")).toEqual([0, 0, 0, 0, 0, 1, 0, 0]);
  expect(joined(batches, "next.done")).toEqual([0, 0, 1, 0, 0, 1, 1, 0]);
  expect(joined(batches, "collector.traj_ids").slice(-2)).toEqual([1_000_000, 1_000_001]);
});

it("acts at random for whole batches first, within the mask, and records no probability for those", async () => {
  const policy = vi.fn((td: TensorDict) => acting(td, 1).set("note", ints([7, 7])));
  const env = await make(walker, { numEnvs: 2 });
  const batches = [...new Collector(env, policy, { framesPerBatch: 40, totalFrames: 120, initRandomFrames: 41 })];
  expect(policy).toHaveBeenCalledTimes(20);
  expect(batches.map((batch) => [new Set(flat(batch, "action")).size, batch.has("note")])).toEqual([
    [3, false],
    [3, false],
    [1, true],
  ]);
  const mask = joined(batches, "action_mask");
  expect(joined(batches, "action").every((action, row) => mask[3 * row + action] === 1)).toBe(true);
});

it("starts again at each batch, and marks the cut", async () => {
  const collector = await counting([2, 9], { framesPerBatch: 4, totalFrames: 8, resetEachBatch: true });
  const batches = [...collector];
  expect(joined(batches, "observation")).toEqual([0, 0, 1, 1, 0, 0, 1, 1]);
  expect(flat(batches[0], "next.truncated")).toEqual([0, 0, 0, 1]);
  expect(flat(batches[0], "next.done")).toEqual([0, 0, 1, 1]);
  expect(flat(batches[1], "collector.traj_ids")).toEqual([1_000_000, 1_000_001, 1_000_000, 1_000_001]);
  expect(collector.episodes).toEqual({ count: 1, meanReturn: 4, meanLength: 2 });
});

it("can mark a batch's end and go on", async () => {
  const batches = [...(await counting([9], { framesPerBatch: 2, totalFrames: 4, truncateBatchEnd: true }))];
  expect(joined(batches, "observation")).toEqual([0, 1, 2, 3]);
  expect(["truncated", "done", "terminated"].map((key) => joined(batches, `next.${key}`))).toEqual([
    [0, 1, 0, 1],
    [0, 1, 0, 1],
    [0, 0, 0, 0],
  ]);
});

it("post-processes with a transform or a function, and refuses one that returns nothing", async () => {
  const rewards = async (postprocess: CollectorOptions["postprocess"]): Promise<number[]> =>
    flat((await counting([9], { framesPerBatch: 2, postprocess })).collect(), "next.reward");
  expect(await rewards(new RewardSign())).toEqual([1, 1]);
  expect(await rewards((batch) => batch.slice(1))).toEqual([2]);
  await expect(rewards(() => undefined)).rejects.toThrow('"postprocess" must return a TensorDict');
});

it("splits and pads trajectories", async () => {
  const batch = (await counting([2, 3], { framesPerBatch: 8, splitTrajectories: true })).collect();
  expect([batch.batchSize, batch.names]).toEqual([
    [3, 4],
    ["time", "trajectory"],
  ]);
  expect(flat(batch, "next.observation")).toEqual([1, 1, 1, 1, 2, 2, 2, 0, 0, 0, 3, 0]);
  expect(flat(batch, "collector.mask")).toEqual([1, 1, 1, 1, 1, 1, 1, 0, 0, 0, 1, 0]);
  expect(flat(batch, "collector.traj_ids").slice(0, 4)).toEqual([0, 1_000_000, 1, 1_000_001]);
  expect(splitTrajectories(batch)).toEqual(batch);
  expect(flat(new StepCounter().apply(batch), "next.step_count")).toEqual(flat(batch, "next.observation"));
});

it("splits a rollout, which has no ids, where episodes are done", async () => {
  const env = await make(counter, { params: { length: 2 } });
  expect(flat(splitTrajectories(env.rollout(5)), "collector.mask")).toEqual([1, 1, 1, 1, 1, 0]);
  expect(() => splitTrajectories(env.reset())).toThrow("expected a batch of size [time, env]");
});

it("tells modules and functions whether to explore", async () => {
  const env = await make("CartPole-v1", { numEnvs: 8 });
  const { policy } = await PPO.create(env);
  const batch = new Collector(env, policy, { framesPerBatch: 256, greedy: true }).collect();
  expect(flat(batch, "action")).toEqual(flat(policy.apply(batch.select("observation")), "action"));
  const told = await counting([9], { framesPerBatch: 1, greedy: true }, (td, { greedy }) => acting(td, Number(greedy)));
  expect(flat(told.collect(), "action")).toEqual([1]);
});

it("ends with a shorter batch when it is aborted within one", async () => {
  const stopper = new AbortController();
  const collector = await counting([9, 9], { framesPerBatch: 8, signal: stopper.signal }, (td) => {
    if (flat(td, "observation")[0] === 5) stopper.abort();
    return acting(td);
  });
  const batches = [...collector];
  expect(batches.map((batch) => batch.batchSize[0])).toEqual([4, 2]);
  expect([flat(batches[1], "next.observation"), collector.frames]).toEqual([[5, 5, 6, 6], 12]);
});

it("lets a timer abort an endless loop", async () => {
  const collector = await counting([9], { framesPerBatch: 4, signal: AbortSignal.timeout(5) });
  let frames = 0;
  for await (const batch of collector) frames += batch.batchSize[0];
  expect([collector.options.signal?.aborted, collector.frames]).toEqual([true, frames]);
});

it("counts a version for each change of weights or of policy", async () => {
  const env = await make(counter);
  const agent = await PPO.create(env);
  const collector = new Collector(env, agent.policy, { framesPerBatch: 2, trackPolicyVersion: true });
  const batches = [collector.collect(), collector.collect()];
  agent.update(batches[1]);
  expect(collector.policyVersion).toBe(1);
  batches.push(collector.collect());
  collector.updatePolicy((td) => acting(td, 2));
  batches.push(collector.collect());
  expect(joined(batches, "collector.policy_version")).toEqual([0, 0, 0, 0, 1, 1, 2, 2]);
  expect(flat(batches[3], "action")).toEqual([2, 2]);
  expect(joined(batches, "observation")).toEqual([0, 1, 2, 3, 4, 5, 6, 7]);
});

it("gives after reseeding what a new environment of that seed gives", async () => {
  const [used, fresh] = await Promise.all(
    [0, 5].map(
      async (seed) => new Collector(await make(walker, { numEnvs: 3, seed }), undefined, { framesPerBatch: 30 }),
    ),
  );
  used.collect();
  used.reset({ seed: 5 });
  expect(used.collect().exclude("collector")).toEqual(fresh.collect().exclude("collector"));
});

it("resets some copies", async () => {
  const collector = await counting([9, 9], { framesPerBatch: 2 });
  collector.collect();
  collector.reset({ copies: [1] });
  const batch = collector.collect();
  expect([flat(batch, "observation"), flat(batch, "collector.traj_ids")]).toEqual([
    [1, 0],
    [0, 1_000_001],
  ]);
  expect(() => collector.reset({ copies: [2] })).toThrow("there is no copy 2. Use 0 to 1.");
});

it("goes on from a snapshot in a new collector as if never stopped", async () => {
  const options = { framesPerBatch: 6, totalFrames: 60, maxFramesPerTraj: 5, initRandomFrames: 24 };
  const [first, second] = await Promise.all(
    [0, 1].map(async (seed) => {
      const env = await make(walker, { numEnvs: 3, seed, transforms: [new StepCounter()] });
      return new Collector(env, (td) => acting(td, 1), options);
    }),
  );
  for (let k = 0; k < 3; k++) first.collect();
  second.restore(first.snapshot());
  const rest = [...second];
  expect(rest).toHaveLength(7);
  expect(rest).toEqual([...first]);
});

it("shuts down once, with the environment unless told not to", async () => {
  const [closing, keeping] = [await counting([9], { framesPerBatch: 1 }), await counting([9], { framesPerBatch: 1 })];
  const closes = [closing, keeping].map(({ env }) => vi.spyOn(env, "close"));
  for (const batch of closing) if (flat(batch, "observation")[0] === 2) closing.shutdown();
  closing.shutdown();
  keeping.shutdown({ closeEnv: false });
  expect([closing.frames, ...closes.map((spy) => spy.mock.calls.length)]).toEqual([3, 1, 0]);
  expect(() => closing.collect()).toThrow("it has been shut down");
});

it("refuses to go on after the transforms have changed", async () => {
  const env = new TransformedEnv(await make(counter));
  const collector = new Collector(env, undefined, { framesPerBatch: 1 });
  env.append(new RewardSign());
  expect(() => collector.collect()).toThrow("have changed since it was made");
});
