import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { PrioritizedSampler, SliceSampler, WithoutReplacementSampler, createRng } from "../../src/index.js";
import { CHUNK, SumTree } from "../../src/replay/sum-tree.js";
import { bufferOf, byIndex, range, shares, steps } from "./support.js";

it("draws uniformly from the filled part, by the seed", () => {
  expect(shares(bufferOf(9, {}, steps(range(4))))).toBeCloseToAll([0.25, 0.25, 0.25, 0.25], 0.015);
  const [a, b, c] = [1, 1, 2].map((seed) => bufferOf(9, { seed }, steps(range(9))).sample(20));
  expect([a.equals(b), a.equals(c)]).toEqual([true, false]);
});

it("draws every row once in a pass, and none twice in a sample", () => {
  const buffer = bufferOf(20, { sampler: new WithoutReplacementSampler() }, steps(range(7)));
  const samples = range(70).map(() => [...buffer.sample(5).get("observation").data]);
  expect(samples.filter((sample) => new Set(sample).size < 5)).toEqual([]);
  const passes = range(50).map((k) => samples.flat().slice(7 * k, 7 * k + 7));
  for (const pass of passes) expect(pass.toSorted()).toEqual(range(7));
  expect(new Set(passes.map(String)).size).toBeGreaterThan(40);
  expect(() => buffer.sample(8)).toThrow(/8 different rows from 7/);
});

function leavesAt(tree: SumTree, points: number[]): number[] {
  const found = new Int32Array(points.length);
  for (let at = 0; at < points.length; at += CHUNK) {
    const chunk = points.slice(at, at + CHUNK);
    tree.values.set(chunk);
    tree.find(chunk.length, found, at);
  }
  return [...found];
}

describe("priorities", () => {
  const prioritized = (alpha: number, beta = 1) => ({ sampler: new PrioritizedSampler({ alpha, beta, epsilon: 0 }) });

  it("gives a new row the greatest priority, with the exponent applied once", () => {
    const buffer = bufferOf(9, prioritized(0.5), steps([0, 1]));
    buffer.updatePriorities([0, 1], [16, 4]);
    buffer.extend(steps([2]));
    expect(shares(buffer)).toBeCloseToAll([0.4, 0.2, 0.4], 0.015);
    expect(byIndex(buffer, "replay.weight")).toEqual([0.5, 1, 0.5]);
  });

  it("follows beta, and the least priority as it rises", () => {
    const options = prioritized(1);
    const buffer = bufferOf(900, options, steps([0, 1, 2]));
    buffer.updatePriorities([0, 1, 2], [0.01, 4, 16]);
    buffer.updatePriorities([0, 0], [100, 9]);
    options.sampler.beta = 0.5;
    expect(byIndex(buffer, "replay.weight") as number[]).toBeCloseToAll([2 / 3, 1, 0.5], 1e-7);
    expect(() => (options.sampler.beta = 2)).toThrow(/at most 1/);
  });

  it("refuses bad priorities and changes none", () => {
    const buffer = bufferOf(9, prioritized(1), steps([0, 1]));
    for (const bad of [NaN, -1, Infinity])
      expect(() => buffer.updatePriorities([0, 1], [9, bad])).toThrow(/priority 1 is/);
    for (const bad of [2, -1, 0.5]) expect(() => buffer.updatePriorities([0, bad], [9, 1])).toThrow(/no index/);
    expect(() => buffer.updatePriorities([0], [])).toThrow(/1 indices but 0/);
    expect(byIndex(buffer, "replay.weight")).toEqual([1, 1]);
    buffer.updatePriorities([0, 1], [0, 0]);
    expect(() => buffer.sample(1)).toThrow(/every priority is 0/);
    expect(() => bufferOf(2, {}, steps([0])).updatePriorities([0], [1])).toThrow(/no priorities/);
  });

  it("keeps the root at the sum of the leaves, and selects no unwritten slot", () => {
    const [tree, rng] = [new SumTree(500), createRng(0)];
    for (let k = 0; k < 1e6; k++) tree.set(Math.floor(100 * rng()), (k < 9e5 ? 1e12 : 0.1) * rng());
    const masses = [...tree.masses.subarray(0, 100)];
    expect(tree.total / masses.reduce((a, b) => a + b)).toBeCloseTo(1, 12);
    expect(tree.least).toBe(Math.min(...masses));
    expect(leavesAt(tree, [0, tree.total * (1 - 2 ** -53), tree.total * 1.01])).toEqual([0, 99, 99]);
  });

  it("finds the leaf that a running sum does", () => {
    const lists = fc.array(fc.integer({ min: 0, max: 3 }), { minLength: 1, maxLength: 90, size: "max" });
    fc.assert(
      fc.property(lists, (masses) => {
        const tree = new SumTree(masses.length);
        tree.load(masses);
        const expected = masses.flatMap((mass, index) => range(mass).map(() => index));
        expect(leavesAt(tree, range(expected.length))).toEqual(expected);
      }),
    );
  });

  it.each([16_384, 16_385, 140_001, 1_100_000])("finds it among %i leaves, whether set or loaded", (capacity) => {
    const [tree, loaded, rng] = [new SumTree(capacity), new SumTree(capacity), createRng(0)];
    const masses = new Float32Array(capacity);
    for (const index of [0, capacity - 1, ...range(4000).map(() => Math.floor(capacity * rng() ** 4))])
      tree.set(index, (masses[index] = 1 + Math.floor(3 * rng())));
    loaded.load(masses);
    const expected: number[] = [];
    masses.forEach((mass, index) => mass > 0 && expected.push(...range(mass).map(() => index)));
    for (const one of [tree, loaded]) {
      expect(one.total).toBe(expected.length);
      expect(leavesAt(one, range(expected.length + 1))).toEqual([...expected, capacity - 1]);
    }
  });

  it.each([0, 1e-3, 0.4, 0.6, 0.999, 1])("raises to the power %d as ** does", (exponent) => {
    const [tree, rng] = [new SumTree(1), createRng(0)];
    const values = [1, 3.4e38, 1e-300, ...range(400).map(() => 10 ** (120 * rng() - 82))];
    if (exponent < 0.9) values.push(5e-324);
    tree.values.set([0, ...values]);
    tree.raise(values.length + 1, exponent);
    expect(tree.values[0]).toBe(0 ** exponent);
    const errors = values.map((value, i) => Math.abs(tree.values[i + 1] / value ** exponent - 1));
    expect(Math.max(...errors)).toBeLessThan(1e-9);
  });

  it("updates and weighs more rows than the tree takes at once", () => {
    const rows = range(2 * CHUNK + 3);
    const buffer = bufferOf(rows.length, prioritized(0.5), steps(rows));
    const squares = rows.map((row) => (row + 1) ** 2);
    buffer.updatePriorities(rows, squares);
    const sample = buffer.sample(rows.length);
    const drawn = [...sample.get("observation").data];
    expect([...sample.get("replay.weight").data]).toBeCloseToAll(
      drawn.map((row) => 1 / (row + 1)),
      1e-7,
    );
    // Masses that rise in a line put the mean two thirds of the way along.
    expect(drawn.reduce((a, b) => a + b) / rows.length ** 2).toBeCloseTo(2 / 3, 1);
  });
});

describe("slices", () => {
  it.each([0, 1, 2, 3, 4, 5, 6])("stay within an episode, after %i earlier rows", (before) => {
    const earlier = steps(
      range(before).map((k) => k - before),
      { ids: range(before).map(() => 0) },
    );
    const buffer = bufferOf(
      6,
      { sampler: new SliceSampler({ length: 3 }) },
      earlier,
      steps(range(6), { ids: [0, 0, 1, 1, 1, 2] }),
    );
    const sample = buffer.sample(30);
    expect(sample.names).toEqual(["time", "slice"]);
    expect(sample.get("observation").toArray()).toEqual([2, 3, 4].map((value) => range(30).map(() => value)));
    expect(sample.get("replay.index").data[0]).toBe((before + 2) % 6);
  });

  it("say when no episode is long enough", () => {
    const sampler = new SliceSampler({ length: 3 });
    expect(() => bufferOf(6, { sampler }, steps(range(4), { truncatedAt: [1] })).sample(1)).toThrow(/3 steps in a row/);
    expect(() => bufferOf(2, { sampler }, steps([0]))).toThrow(/capacity of 3/);
  });
});
