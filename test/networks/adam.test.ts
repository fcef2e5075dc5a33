import { describe, expect, it } from "vitest";
import { InputError, LockstepError } from "../../src/checks/errors.js";
import { Adam } from "../../src/networks/adam.js";
import { Parameters } from "../../src/networks/parameters.js";

const GRADIENTS = [
  [3, -4, 12],
  [0.1, 0.2, -0.05],
  [-1, 0, 1e-4],
];

/** Three steps from the values [1, 2] and [3]. */
async function train(arrange: (a: Parameters, b: Parameters) => Parameters[]) {
  const [a, b] = [await Parameters.of([1, 2]), await Parameters.of([3])];
  const adam = new Adam(arrange(a, b), { epsilon: 1e-5, maxGradNorm: 0.5 });
  const norms = GRADIENTS.map((gradients) => {
    a.gradients.set(gradients.slice(0, 2));
    b.gradients.set(gradients.slice(2));
    return adam.step(0.1);
  });
  return { norms, values: [...a.values, ...b.values], gradients: [...a.gradients, ...b.gradients] };
}

describe("Adam", () => {
  it("steps as torch.optim.Adam does after clip_grad_norm_", async () => {
    const { norms, values, gradients } = await train((a, b) => [a, b]);
    expect(norms).toBeCloseToAll([13, Math.sqrt(0.0525), 1]);
    expect(values).toBeCloseToAll([0.83932327, 2.06781245, 2.7961059], 1e-6);
    expect(gradients).toEqual([0, 0, 0]);
  });

  it("keeps moments with their parameters, in whatever order and however often those are listed", async () => {
    expect((await train((a, b) => [b, a, b])).values).toEqual((await train((a, b) => [a, b])).values);
  });

  it.each([NaN, Infinity, 1e30])("refuses a gradient of %d, changes nothing, and can go on", async (bad) => {
    const all = [await Parameters.of([1, 2]), await Parameters.of([3])];
    const adam = new Adam(all);
    const state = () => all.map((p) => [...p.values, ...p.firstMoments, ...p.secondMoments, p.steps]);
    all[0].gradients.fill(1);
    adam.step(0.1);
    const before = state();
    all[0].gradients.fill(1);
    all[1].gradients[0] = bad;
    expect(() => adam.step(0.1)).toThrow(LockstepError);
    expect(state()).toEqual(before);
    expect(adam.step(0.1)).toBe(0);
  });

  it("clips a huge but finite gradient", async () => {
    const parameters = await Parameters.of([1]);
    parameters.gradients[0] = 1e30;
    new Adam([parameters], { maxGradNorm: 1 }).step(0.25);
    expect(parameters.values).toBeCloseToAll([0.75]);
  });

  it("refuses bad options and learning rates", () => {
    expect(() => new Adam([], { beta2: 1 })).toThrow(/"beta2" must be below 1/);
    expect(() => new Adam([], { maxGradNorm: 0 })).toThrow(/"maxGradNorm" must be .*above 0/);
    expect(() => new Adam([]).step(NaN)).toThrow(InputError);
  });
});
