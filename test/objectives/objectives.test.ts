import fc from "fast-check";
import { clippedPolicyLoss, explainedVariance, gae, squaredErrorLoss, standardize } from "lockstep-rl";
import { describe, expect, it } from "vitest";
import { RunningMoments } from "../../src/objectives/moments.js";

describe("gae", () => {
  const single = { numEnvs: 1, gamma: 0.9, lambda: 1 };

  it.each([
    ["a truncated step bootstraps", 0, 1, 10],
    ["a terminated one does not", 1, 0, 1],
    ["termination wins over the time limit", 1, 1, 1],
  ])("%s", (_name, terminated, truncated, target) => {
    const steps = {
      rewards: [1, 0],
      values: [3, 100],
      nextValues: [10, 0],
      terminated: [terminated, 0],
      truncated: [truncated, 0],
    };
    expect(gae({ ...single, ...steps }).targets[0]).toBeCloseTo(target);
  });

  it("does not carry advantage across a truncation", () => {
    const steps = {
      rewards: [1, 1, 100],
      values: [0, 0, 0],
      nextValues: [0, 0, 0],
      terminated: [0, 0, 1],
      truncated: [0, 1, 0],
    };
    expect(gae({ ...single, ...steps }).advantages).toBeCloseToAll([1.9, 1, 100]);
  });

  it("bootstraps the last step of a segment", () => {
    const steps = { rewards: [1, 1], values: [0, 0], nextValues: [0, 20], terminated: [0, 0], truncated: [0, 0] };
    expect(gae({ ...single, ...steps }).advantages).toBeCloseToAll([18.1, 19]);
  });

  it("keeps copies apart, and weighs by γλ", () => {
    const none = [0, 0, 0, 0];
    const steps = { rewards: [1, 10, 2, 20], values: none, nextValues: none, terminated: none, truncated: none };
    expect(gae({ ...steps, numEnvs: 2, gamma: 0.5, lambda: 0.5 }).advantages).toBeCloseToAll([1.5, 15, 2, 20]);
    expect(() => gae({ ...steps, ...single, values: [0] })).toThrow('"values" must be as long as "rewards" (4)');
  });
});

it("standardizes, and turns equal or single values into zeros", () => {
  expect(standardize(Float32Array.of(1, 3))).toBeCloseToAll([-1, 1]);
  expect(standardize(new Float32Array(65).fill(0.7))).toEqual(new Float32Array(65));
  expect(standardize(Float32Array.of(5))).toEqual(Float32Array.of(0));
});

it("measures explained variance", () => {
  expect(explainedVariance({ values: Float32Array.of(1, 3), targets: Float32Array.of(0, 4) })).toBeCloseTo(1 - 1 / 4);
});

it("clips the policy loss only where the ratio has moved the way that pays", () => {
  const ratios = [1.5, 1.5, 0.5, 0.5, 1.1];
  const gradient = new Float32Array(5);
  const advantages = [2, -2, 2, -2, 1];
  const result = clippedPolicyLoss({
    logProbs: ratios.map(Math.log),
    oldLogProbs: [0, 0, 0, 0, 0],
    advantages,
    clipRange: 0.2,
    gradient,
  });
  expect(result.loss).toBeCloseTo(-(2.4 - 3 + 1 - 1.6 + 1.1) / 5);
  expect(gradient).toBeCloseToAll([0, 3 / 5, -1 / 5, 0, -1.1 / 5]);
  expect(result.clipFraction).toBe(0.8);
  expect(result.approxKl).toBeCloseTo((0.1 - Math.log(1.5 * 1.5 * 0.5 * 0.5 * 1.1)) / 5);
});

it("gives the squared error and its weighted gradient", () => {
  const gradient = new Float32Array(2);
  expect(squaredErrorLoss({ values: [1, 5], targets: [2, 2], weight: 0.5, gradient })).toBe(5);
  expect(gradient).toBeCloseToAll([-0.5, 1.5]);
});

it("keeps the moments of all rows so far, however they were batched and however far from 0", () => {
  fc.assert(
    fc.property(fc.array(fc.array(fc.integer({ min: -9, max: 9 }), { minLength: 1 }), { minLength: 1 }), (batches) => {
      const moments = new RunningMoments(2);
      for (const batch of batches) moments.update(batch.flatMap((x) => [x, x + 1e9]));
      const all = batches.flat();
      const mean = all.reduce((sum, x) => sum + x, 0) / all.length;
      const variance = all.reduce((sum, x) => sum + (x - mean) ** 2, 0) / all.length;
      expect([...moments.mean, ...moments.variance]).toBeCloseToAll([mean, mean + 1e9, variance, variance]);
    }),
  );
});
