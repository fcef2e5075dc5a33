import fc from "fast-check";
import { describe, expect, it } from "vitest";
import {
  CatFrames,
  Collector,
  MemoryStorage,
  MultiStep,
  PrioritizedSampler,
  ReplayBuffer,
  RewardSign,
  RewardSum,
  SliceSampler,
  StepCounter,
  type StoragePlan,
  TensorDict,
  TimeMaxPool,
  TransformedEnv,
  Unsqueeze,
  cat,
  createRng,
  frameStacksOf,
  make,
  tensor,
  zeros,
} from "../../src/index.js";
import { bufferOf, byIndex, range, rowsFor, steps } from "./support.js";

const halving = (n: number) => new MultiStep({ n, gamma: 0.5 });

/** Random episodes of small images, with cuts that no flag marks. */
function imageEpisodes(length: number, copies: number, seed: number, shape = [2, 3, 1]): TensorDict {
  const rng = createRng(seed);
  const size = [length, copies];
  const pixels = zeros([length + 1, copies, ...shape], "uint8");
  pixels.data.forEach((_, k) => (pixels.data[k] = 256 * rng()));
  const state = new TensorDict(
    { pixels, wide: zeros([length + 1, copies], "float64") },
    [length + 1, copies],
    ["time", "env"],
  );
  state.get("wide").data.forEach((_, k, data) => (data[k] = rng()));
  const next = new TensorDict({ observation: state.slice(1).clone(), reward: zeros(size) }, size);
  next.set("terminated", zeros(size, "bool")).set("truncated", zeros(size, "bool"));
  for (let row = 0; row < length * copies; row++) {
    next.get("reward").data[row] = Math.floor(9 * rng()) - 4;
    const end = Math.floor(20 * rng());
    if (end < 2) next.get(end ? "terminated" : "truncated").data[row] = 1;
    if (end < 3) next.get("observation.wide").data[row] = -1;
  }
  return new TensorDict({ observation: state.slice(0, length).clone(), next }, size, ["time", "env"]);
}

describe("storing", () => {
  it("gives the true successor of a truncated step", () => {
    const batch = steps([1, 2, 0], { truncatedAt: [1] });
    expect(byIndex(bufferOf(3, {}, batch), "next.observation")).toEqual([2, 3, 1]);
    expect(byIndex(bufferOf(3, {}, batch.reshape([3])), "next.observation")).toEqual([2, 3, 1]);
  });

  it("gives what MultiStep makes of all that was written, whatever the batches, capacity and stacks", () => {
    const small = (max: number) => fc.integer({ min: 1, max });
    const plans = fc.record({
      copies: small(3),
      capacity: small(40),
      piece: small(9),
      n: small(4),
      seed: fc.nat(),
      dim: fc.constantFrom(0, 1, -1),
      stacked: fc.boolean(),
      declared: small(3),
    });
    fc.assert(
      fc.property(plans, ({ copies, capacity, piece, n, seed, dim, stacked, declared }) => {
        const key = "observation.pixels";
        const all = stacked
          ? new CatFrames({ n: 3, dim, inKeys: [key] }).apply(imageEpisodes(24, copies, seed))
          : imageEpisodes(24, copies, seed, [3, 3, 3]);
        const frameStacks = declared > 1 ? [{ key, n: 3, dim }] : [];
        const buffer = bufferOf(capacity, { multiStep: halving(n), frameStacks });
        for (let t = 0; t < 24; t += piece) {
          const end = Math.min(24, t + piece);
          buffer.extend(all.slice(t, end));
          const sample = buffer.sample(40);
          expect(buffer.size).toBe(Math.min(capacity, end * copies));
          expect(sample.exclude("replay").equals(rowsFor(sample, halving(n).apply(all.slice(0, end)), capacity))).toBe(
            true,
          );
        }
      }),
      { numRuns: 30 },
    );
  });

  it("mixes loose rows with batches, and runs no window across them", () => {
    const buffer = bufferOf(9, { multiStep: halving(3) }, steps([0, 1]), steps([2, 3]).reshape([2]), steps([4, 5]));
    expect(byIndex(buffer, "next.observation")).toEqual([2, 2, 3, 4, 6, 6]);
  });

  it("follows the dimension named time, and takes keys in any order", () => {
    const later = steps([2, 3]).select("next", "observation").transpose(0, 1);
    const buffer = bufferOf(9, { multiStep: halving(2) }, steps([0, 1]), later);
    expect(byIndex(buffer, "next.observation")).toEqual([2, 3, 4, 4]);
  });

  it.each([0, -1])("stores each frame of stacks along dimension %i once", async (dim) => {
    const cartPole = await make("CartPole-v1", { numEnvs: 2, seed: 0 });
    const env = new TransformedEnv(cartPole, [new Unsqueeze({ dim: 0 }), new CatFrames({ n: 8, dim })]);
    expect(frameStacksOf(env)).toEqual([{ key: ["observation"], n: 8, dim }]);
    const batch = env.rollout(200);
    const snapshot = bufferOf(400, { frameStacks: frameStacksOf(env) }, batch).snapshot();
    const ends = batch
      .get("next.done", "bool")
      .slice(0, -1)
      .data.reduce((sum, done) => sum + done, 0);
    // A frame is 4 words, the action and the reward 1 each, and the flags 1.
    expect(snapshot.get("records").shape).toEqual([400, 7]);
    expect(snapshot.get("keyframes").shape).toEqual([2 + ends, 32]);
  });

  it("plans under 80 MB for a million prioritised CartPole transitions", async () => {
    const storage = new MemoryStorage({ capacity: 1e6 });
    const plans: StoragePlan[] = [];
    const spy = { capacity: 1e6, open: (plan: StoragePlan) => (plans.push(plan), storage.open(plan)) };
    const replay = new ReplayBuffer({ storage: spy, sampler: new PrioritizedSampler() });
    new Collector(await make("CartPole-v1"), undefined, { framesPerBatch: 1, replay }).collect();
    expect(plans[0].bytes + plans[0].indexBytes).toBeLessThan(60e6);
  });

  it("leaves a sample alone, and refills only what was bound", () => {
    const buffer = bufferOf(50, {}, steps(range(50)));
    const kept = buffer.sample(8);
    const copy = kept.clone();
    buffer.sample(8);
    buffer.extend(steps(range(50).map((k) => -k)));
    expect(kept.equals(copy)).toBe(true);
    const { batch, draw } = buffer.bind(8);
    const [{ data }, indices] = [batch.get("observation"), batch.get("replay.index").data];
    draw();
    expect([...data]).toEqual(Array.from(indices, (index) => -index));
  });

  it("takes a collector's batches, also reused ones", async () => {
    const replay = bufferOf(64);
    const env = await make("CartPole-v1", { numEnvs: 2, seed: 0 });
    const collector = new Collector(env, undefined, { framesPerBatch: 8, totalFrames: 96, reuseBatch: true, replay });
    const all = cat(Array.from(collector, (batch) => batch.clone()));
    const sample = replay.sample(200);
    expect(sample.exclude("replay").equals(rowsFor(sample, all, 64))).toBe(true);
    expect(() => new Collector(env, undefined, { framesPerBatch: 8, replay, splitTrajectories: true })).toThrow(
      /padded/,
    );
  });
});

describe("n-step windows", () => {
  it("discounts the bootstrap once for each step", () => {
    const buffer = bufferOf(3, { multiStep: halving(3) }, steps([0, 1, 2]));
    const [[reward], [discount]] = ["next.reward", "next.discount"].map((key) => byIndex(buffer, key) as number[]);
    expect(reward + discount * 8).toBe(2.75);
  });

  it("stops at the write position", () => {
    const buffer = bufferOf(
      4,
      { multiStep: halving(3) },
      ...range(6).map((k) => steps([k], { next: [k === 5 ? 2 : k + 1] })),
    );
    expect(byIndex(buffer, "observation")).toEqual([4, 5, 2, 3]);
    expect(byIndex(buffer, "next.discount")).toEqual([0.25, 0.5, 0.125, 0.125]);
  });

  it.each([
    ["a termination", { terminatedAt: [1] }, [0, 0]],
    ["a truncation", { truncatedAt: [1] }, [0.25, 0.5]],
    ["both at once", { terminatedAt: [1], truncatedAt: [1] }, [0, 0]],
    ["another observation", { next: [1, 7, 3] }, [0.25, 0.5]],
    ["another trajectory", { ids: [0, 0, 1] }, [0.25, 0.5]],
  ])("stops at %s, in a buffer and in a batch", (_, more, discounts) => {
    const batch = steps([0, 1, 2], { rewards: [1, 2, 100], ...more });
    const buffer = bufferOf(3, { multiStep: halving(3) }, batch);
    for (const [key, expected] of [
      ["next.reward", [2, 2, 100]],
      ["next.discount", [...discounts, 0.5]],
    ] as const) {
      expect(byIndex(buffer, key)).toEqual(expected);
      expect([...halving(3).apply(batch).get(key).data]).toEqual(expected);
    }
  });
});

describe("transforms on sampling", () => {
  it("rebuilds frame stacks that respect resets", () => {
    const batch = steps([1, 2, 10, 11], { terminatedAt: [1] });
    const buffer = bufferOf(4, { transforms: [new CatFrames({ n: 3 })] }, batch);
    expect(byIndex(buffer, "observation")).toEqual([
      [1, 1, 1],
      [1, 1, 2],
      [10, 10, 10],
      [10, 10, 11],
    ]);
    expect(byIndex(buffer, "next.observation")[1]).toEqual([1, 2, 3]);
  });

  it.each([undefined, new SliceSampler({ length: 4 })])(
    "gives what the live pipeline showed, with %o",
    async (sampler) => {
      const pipeline = () => [
        new TimeMaxPool({ n: 2 }),
        new CatFrames({ n: 3, padding: "constant" }),
        new RewardSign(),
      ];
      const [raw, live] = await Promise.all(
        [[], pipeline()].map(async (transforms) =>
          (await make("CartPole-v1", { numEnvs: 3, seed: 1, transforms })).rollout(70),
        ),
      );
      const sample = bufferOf(100, { sampler, transforms: pipeline(), multiStep: halving(3) }, raw).sample(400);
      expect(sample.exclude("replay").equals(rowsFor(sample, halving(3).apply(live), 100))).toBe(true);
    },
  );

  it("changes rewards before they are summed", () => {
    const options = { transforms: [new RewardSign()], multiStep: halving(2) };
    expect(byIndex(bufferOf(2, options, steps([0, 1], { rewards: [5, 9] })), "next.reward")).toEqual([1.5, 1]);
  });

  it("refuses lone rows to a transform that needs the whole episode", () => {
    expect(() => bufferOf(4, { transforms: [new RewardSum()] }, steps([0, 1])).sample(1)).toThrow(/remembers/);
    expect(() => bufferOf(4, { transforms: [new StepCounter()] }, steps([0, 1])).sample(1)).toThrow(/remembers/);
  });
});

describe("bad input", () => {
  it("refuses a capacity past memory from an empty batch", () => {
    const empty = new TensorDict({ pixels: zeros([0, 1, 1000, 1000], "uint8") }, [0, 1]);
    expect(() => bufferOf(1e9, {}, empty)).toThrow(/would take 1000 TB.*DiskStorage.*--set storage=disk/);
  });

  it.each([
    [steps([0]).exclude("next.reward"), /lacks the key "next.reward"/],
    [steps([0], { ids: [0] }), /has the key "collector.traj_ids"/],
    [steps([0]).set("observation", zeros([1, 1, 2])), /float32 \[2\] under "observation"/],
    [steps([0, 1]).reshape([1, 2]), /2 copies, but the first had 1/],
    [steps([0]).reshape([]), /\[time, env\] or \[rows\]/],
    [steps([0]).set("collector.mask", tensor([[false]])), /padding/],
  ])("refuses batch %# and stores nothing of it", (batch, message) => {
    const buffer = bufferOf(9, {}, steps([0]));
    expect(() => buffer.extend(batch)).toThrow(message);
    expect(buffer.size).toBe(1);
  });

  it("explains other mistakes", () => {
    const storage = new MemoryStorage({ capacity: 2 });
    expect(() => bufferOf(2, { storage }).sample(1)).toThrow(/empty/);
    expect(() => bufferOf(2, { storage })).toThrow(/another buffer/);
    expect(() => bufferOf(2, {}, steps([])).sample(1)).toThrow(/empty/);
    expect(() => bufferOf(2, {}, steps([0])).sample(0.5)).toThrow(/whole number/);
    expect(() => bufferOf(2, {}, steps([0])).sample(1e13)).toThrow(/Draw fewer/);
    expect(() => bufferOf(2, { multiStep: halving(2) }, halving(2).apply(steps([0])))).toThrow(/only once/);
    expect(() => bufferOf(2, { frameStacks: [{ key: "observation", n: 2 }] }, steps([0]))).toThrow(/not 2 frames/);
  });
});

it("gathers the same words from one page of memory as from several", () => {
  const [words, records] = [7, 2 ** 22];
  const [table] = new MemoryStorage({ capacity: 1 }).open({ tables: [{ words, records }], bytes: 0, indexBytes: 0 });
  for (const last of [9, records - 1]) {
    table.write(3, Int32Array.of(1, 2, 3, 4, 5, 6, 7));
    table.write(last, Int32Array.of(11, 12, 13, 14, 15, 16, 17));
    for (const length of range(7)) {
      const target = new Int32Array(3 * length).fill(-1);
      table.gather(Int32Array.of(last, -1, 3), 1, length, target);
      const from = (first: number): number[] => range(length).map((k) => first + k);
      expect([...target]).toEqual([...from(12), ...range(length).fill(-1), ...from(2)]);
    }
    const whole = new Int32Array(words);
    table.readAll(last, whole);
    expect([...whole]).toEqual([11, 12, 13, 14, 15, 16, 17]);
  }
});
