import { Collector, PPO, RewardSign, type TensorDict, make } from "lockstep-rl";
import { expect, it } from "vitest";
import { counter, flat, walker } from "../support/envs.js";

it("rounds the total up to whole batches, and runs episodes on from one to the next", async () => {
  const collector = new Collector(await make(counter, { numEnvs: 2 }), undefined, {
    framesPerBatch: 4,
    totalFrames: 9,
  });
  const batches = [...collector];
  expect(batches.map((batch) => flat(batch, "observation"))).toEqual([
    [0, 0, 1, 1],
    [2, 2, 3, 3],
    [4, 4, 5, 5],
  ]);
  expect([batches[0].batchSize, batches[0].names, collector.frames]).toEqual([[2, 2], ["time", "env"], 12]);
});

it("numbers trajectories by copy and episode", async () => {
  const env = await make(counter, { numEnvs: 2, params: { length: [2, 3] } });
  const ids = [...new Collector(env, undefined, { framesPerBatch: 4, totalFrames: 8 })].flatMap((batch) =>
    flat(batch, "collector.traj_ids"),
  );
  expect(ids).toEqual([0, 1, 0, 1, 1_000_000, 1, 1_000_000, 1_000_001]);
});

it.each([walker, "Pendulum-v1"])("gives a copy the same samples and ids in a batch of any size %#", async (source) => {
  const [few, many] = await Promise.all(
    [3, 13].map(async (numEnvs) => {
      const env = await make(source, { numEnvs });
      const [batch] = new Collector(env, (await PPO.create(env)).policy, { framesPerBatch: 30 * numEnvs });
      return batch;
    }),
  );
  expect(many.slice(0, 3, "env")).toEqual(few);
});

it("reuses memory only when asked, and collects the same either way", async () => {
  const collect = async (reuseBatch: boolean) => {
    const [kept, copies]: TensorDict[][] = [[], []];
    for (const batch of new Collector(await make(walker, { numEnvs: 2 }), undefined, {
      framesPerBatch: 8,
      totalFrames: 24,
      reuseBatch,
    })) {
      kept.push(batch);
      copies.push(batch.clone());
    }
    return { kept, copies };
  };
  const [fresh, reused] = [await collect(false), await collect(true)];
  expect(fresh.kept).toEqual(fresh.copies);
  expect(reused.copies).toEqual(fresh.copies);
  expect(reused.kept[0].get("action").data).toBe(reused.kept[2].get("action").data);
});

it("lets timers run between batches under for await", async () => {
  let ticked = false as boolean;
  setTimeout(() => (ticked = true), 1);
  const collector = new Collector(await make(counter), undefined, { framesPerBatch: 1, totalFrames: 1e6 });
  for await (const batch of collector) if (ticked && batch.has("action")) break;
  expect(collector.frames).toBeLessThan(1e6);
});

it("sums up the episodes that ended, by the environment's own rewards", async () => {
  const env = await make(counter, { numEnvs: 2, params: { length: [2, 4], pay: 3 }, transforms: [new RewardSign()] });
  const collector = new Collector(env, undefined, { framesPerBatch: 8 });
  collector[Symbol.iterator]().next();
  expect(collector.episodes).toEqual({ count: 3, meanReturn: (6 + 6 + 12) / 3, meanLength: (2 + 2 + 4) / 3 });
});

it("starts new trajectories if the environment was used meanwhile, unless it was put back", async () => {
  const env = await make(counter);
  const collector = new Collector(env, undefined, { framesPerBatch: 2 });
  const take = () => {
    const [batch] = collector;
    return [flat(batch, "observation"), flat(batch, "collector.traj_ids")];
  };
  take();
  const snapshot = env.snapshot();
  env.rollout(5);
  env.restore(snapshot);
  expect(take()).toEqual([
    [2, 3],
    [0, 0],
  ]);
  env.rollout(5);
  expect(take()).toEqual([
    [0, 1],
    [1_000_000, 1_000_000],
  ]);
});

it("explains bad arguments", async () => {
  const pending = make(counter, { numEnvs: 256 });
  const env = await pending;
  expect(() => new Collector(env, undefined, { framesPerBatch: 1000 })).toThrow(
    "framesPerBatch (1000) must be a multiple of numEnvs (256). Use 768 or 1024.",
  );
  expect(() => new Collector(pending as never, undefined, { framesPerBatch: 256 })).toThrow(
    'got a promise. Make one with "await make(...)".',
  );
  expect(() => new Collector(env, {} as never, { framesPerBatch: 256 })).toThrow(
    "a policy is a module such as agent.policy",
  );
});
