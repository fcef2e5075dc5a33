import { Collector, type Env, MemoryStorage, ReplayBuffer, type TensorDict, cat, make } from "lockstep-rl";
import { expect, it } from "vitest";
import { bitsOf } from "../support/bits.js";
import { gameAt, inThisThread, onThreads } from "./support.js";

const cartPole = (): Promise<Env> => make("CartPole-v1", { numEnvs: 6, seed: 1, maxSteps: 7 });
const ASYNC = { mode: "async", workers: 3, framesPerBatch: 12 } as const;
const shardOf = (batch: TensorDict): number => (batch.get("collector.traj_ids").data[0] % 1e6) / 2;

/** With one policy, each shard's batches, end to end, are its columns of one long batch. */
async function expectUnbroken(batches: TensorDict[]): Promise<void> {
  const whole = new Collector(await cartPole(), undefined, { framesPerBatch: 6000 }).collect();
  for (const shard of new Set(batches.map(shardOf))) {
    const own = batches.filter((batch) => shardOf(batch) === shard);
    const joined = cat(own).exclude("collector.policy_version");
    expect(bitsOf(joined)).toEqual(bitsOf(whole.slice(0, joined.batchSize[0]).slice(2 * shard, 2 * shard + 2, 1)));
  }
}

it("hands out exactly totalFrames, first come, with the next order sent and one at most for each shard", async () => {
  const options = { ...ASYNC, totalFrames: 235 };
  const { collector, calls } = await inThisThread(await cartPole(), undefined, options, { turns: [9, 0, 0] });
  const batches: TensorDict[] = [];
  for await (const batch of collector) expect(calls).toHaveLength(Math.min(batches.push(batch) + 3, 20));
  expect([collector.frames, batches[0].batchSize]).toEqual([240, [6, 2]]);
  const [slow, ...fast] = [0, 1, 2].map((shard) => batches.filter((batch) => shardOf(batch) === shard).length);
  expect(slow).toBeGreaterThan(1);
  expect(slow).toBeLessThan(Math.min(...fast));
  await expectUnbroken(batches);
  expect(() => [...collector]).not.toThrow();
});

it.each([true, false])("loses and doubles nothing across snapshots (keepsState %s)", async (keepsState) => {
  const open = async () =>
    (await inThisThread(await cartPole(), undefined, ASYNC, { keepsState, turns: [2] })).collector;
  let collector = await open();
  const batches: TensorDict[] = [];
  for (let k = 0; k < 9; k++) {
    batches.push(await collector.collect());
    const snapshot = collector.snapshot();
    await collector.collect();
    if (k % 3 === 0) collector = await open();
    collector.restore(snapshot);
  }
  expect(collector.frames).toBe(108);
  await expectUnbroken(batches);

  const first = await open();
  const head = await first.collect();
  const plain = new Collector(await cartPole(), undefined, { framesPerBatch: 36 });
  plain.restore(first.snapshot());
  await expectUnbroken([head.exclude("collector.policy_version"), ...plain.collect().split(2, 1)]);
});

it("hands out the random batches first, and stamps each with the version that acted", async () => {
  const policy = { factory: gameAt("games/lean.ts"), options: { action: 1 } };
  const options = { ...ASYNC, initRandomFrames: 24 };
  const { collector } = await inThisThread(await cartPole(), policy, options, { turns: [5, 5, 0] });
  const seen = [];
  for (let k = 0; k < 3; k++) seen.push((await collector.collect()).get("action").data.includes(0));
  expect(seen).toEqual([true, true, false]);
  collector.updatePolicy();
  const versions = new Set<number>();
  for (let k = 0; k < 6; k++) versions.add((await collector.collect()).get("collector.policy_version").data[0]);
  expect([...versions]).toEqual([0, 1]);
  expect(() => [...collector]).toThrow(/Write "for await"/);
});

it("collects in the background on threads, pauses, goes on, and ends on a signal", async () => {
  const replay = new ReplayBuffer({ storage: new MemoryStorage({ capacity: 60_000 }) });
  const controller = new AbortController();
  const batches: TensorDict[] = [];
  const postprocess = (batch: TensorDict): TensorDict => (batches.push(batch), batch);
  const options = { ...ASYNC, replay, postprocess, signal: controller.signal };
  const collector = await onThreads(await cartPole(), undefined, options);
  collector.start();
  expect(await collector.waitForFrames(60)).toBe(true);
  await expect(collector.collect()).rejects.toThrow(/pause\(\)/);
  await collector.pause();
  const { size } = replay;
  expect(await collector.waitForFrames(size + 1)).toBe(false);
  expect([replay.size, collector.frames]).toEqual([size, size]);
  collector.start();
  expect(await collector.waitForFrames(size + 60)).toBe(true);
  controller.abort();
  expect(await collector.waitForFrames(Infinity)).toBe(false);
  await expect(collector.collect()).rejects.toBe(controller.signal.reason);
  expect(collector.snapshot().get("shared.collector.frames").data[0]).toBe(replay.size);
  await expectUnbroken(batches.slice(0, 100));
});
