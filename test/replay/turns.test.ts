import fc from "fast-check";
import { CatFrames, MultiStep, type ReplayBuffer, SliceSampler, TensorDict, tensor } from "lockstep-rl";
import { expect, it } from "vitest";
import { bitsOf } from "../support/bits.js";
import { bufferOf, byIndex, range, steps } from "./support.js";

const EPISODE = 7;

/**
 * Steps `from` to `from + length` of consecutive copies. Each shows a stack of its last two times in the episode, so all
 * copies look alike, and only the reward tells them apart.
 */
function batchOf(copies: readonly number[], from: number[], length: number): TensorDict {
  const shape = [length, copies.length];
  const each = <T>(value: (time: number, copy: number) => T): T[][] =>
    range(length).map((t) => copies.map((copy, k) => value(from[k] + t, copy)));
  const stacks = (ahead: number) =>
    tensor(
      each((time) => [Math.max(0, (time % EPISODE) + ahead - 1), (time % EPISODE) + ahead]),
      { dtype: "float32" },
    );
  const next = {
    observation: stacks(1),
    reward: tensor(each(rewardOf), { dtype: "float32" }),
    terminated: tensor(each((time) => time % EPISODE === EPISODE - 1)),
    truncated: tensor(each(() => false)),
  };
  const ids = each((time, copy) => Math.floor(time / EPISODE) * 1e6 + copy);
  const collector = { traj_ids: tensor(ids, { dtype: "float64" }) };
  return new TensorDict({ observation: stacks(0), next, collector }, shape, ["time", "env"]);
}

const rewardOf = (time: number, copy: number): number => 1000 * copy + time;

it("runs each window along its own copy, whatever the turns, widths, capacity and restores", () => {
  const turn = fc.record({
    copies: fc.constantFrom([0, 1], [2, 3], [0, 1], [2, 3], [0, 1, 2, 3], [1]),
    length: fc.integer({ min: 1, max: 3 }),
    restore: fc.boolean(),
  });
  const plans = fc.tuple(
    fc.array(turn, { minLength: 1, maxLength: 14, size: "max" }),
    fc.integer({ min: 3, max: 50 }),
    fc.boolean(),
  );
  fc.assert(
    fc.property(plans, ([turns, capacity, stacked]) => {
      const frameStacks = stacked ? [{ key: "observation", n: 2 }] : [];
      const options = { multiStep: new MultiStep({ n: 3, gamma: 1 }), frameStacks };
      // As an agent does, it sizes the buffer for all copies first.
      const fresh = (): ReplayBuffer => bufferOf(capacity, options, batchOf(range(4), [0, 0, 0, 0], 1).slice(0, 0));
      let buffer = fresh();
      const times = [0, 0, 0, 0];
      const frames: [time: number, copy: number][] = [];
      for (const { copies, length, restore } of turns) {
        const from = copies.map((copy) => times[copy]);
        buffer.extend(batchOf(copies, from, length));
        for (const t of range(length)) for (const copy of copies) frames.push([times[copy] + t, copy]);
        for (const copy of copies) times[copy] += length;
        if (!restore) continue;
        const snapshot = buffer.snapshot();
        buffer = length === 1 ? fresh() : bufferOf(capacity, options);
        buffer.restore(snapshot);
        expect(bitsOf(buffer.snapshot())).toEqual(bitsOf(snapshot));
      }
      const found = ["observation", "next.observation", "next.reward"].map((key) => byIndex(buffer, key));
      for (let frame = frames.length - buffer.size; frame < frames.length; frame++) {
        const [time, copy] = frames[frame];
        const age = time % EPISODE;
        const span = Math.min(3, EPISODE - age, times[copy] - time);
        expect(found.map((values) => values[frame % capacity])).toEqual([
          [Math.max(0, age - 1), age],
          [age + span - 1, age + span],
          range(span).reduce((sum, t) => sum + rewardOf(time + t, copy), 0),
        ]);
      }
    }),
    { seed: 5, numRuns: 80 },
  );
});

it("stops a window where an episode comes back with steps missing", () => {
  const batches = [steps([0], { ids: [0] }), steps([1], { ids: [1] }), steps([2], { ids: [0] })];
  expect(byIndex(bufferOf(9, { multiStep: new MultiStep({ n: 3, gamma: 1 }) }, ...batches), "next.reward")).toEqual([
    1, 1, 1,
  ]);
});

it("keeps a slice within one copy", () => {
  const batches = [batchOf([0], [0], 2), batchOf([1], [2], 2), batchOf([0], [2], 2)];
  const sample = bufferOf(9, { sampler: new SliceSampler({ length: 2 }) }, ...batches).sample(100);
  const slices = sample.transpose(0, 1).get("next.reward").toArray() as number[][];
  expect(new Set(slices.map(String))).toEqual(new Set(["0,1", "1002,1003", "2,3"]));
});

it("refuses to pad a stack whose earlier steps lie out of reach, and loses nothing", () => {
  const transforms = [new CatFrames({ n: 2 })];
  const buffer = bufferOf(9, { transforms }, batchOf([0], [0], 2), batchOf([1], [0], 2));
  const before = bitsOf(buffer.snapshot());
  expect(() => buffer.extend(batchOf([0], [2], 2))).toThrow(/take turns .* "frameStacks"/);
  expect(bitsOf(buffer.snapshot())).toEqual(before);
});

it("stores a state once for each step of the narrower batches that an empty buffer meets", () => {
  const buffer = bufferOf(99, {}, batchOf(range(4), [0, 0, 0, 0], 1).slice(0, 0), batchOf([2, 3], [0, 0], 5));
  expect(buffer.snapshot().get("keyframes").shape[0]).toBe(2);
});
