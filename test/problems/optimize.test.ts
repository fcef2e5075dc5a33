import {
  type OptimizeOptions,
  type SingleOptimizable,
  makeProblem,
  optimize,
  optimizeFunction,
  spec,
} from "lockstep-rl";
import { describe, expect, it } from "vitest";
import { readTrace } from "../support/traces.js";
import { Ramp, problemOf } from "./things.js";

const sphere = (x: number[]): number => x.reduce((sum, value) => sum + value ** 2, 0);
const ellipsoid = (x: number[]): number =>
  x.reduce((sum, value, k) => sum + 1e6 ** (k / (x.length - 1)) * value ** 2, 0);
const rosenbrock = (x: number[]): number =>
  x.slice(1).reduce((sum, next, k) => sum + 100 * (next - x[k] ** 2) ** 2 + (1 - x[k]) ** 2, 0);

const { simplex } = readTrace("originals/problems") as { simplex: { start: number[]; values: number[] }[] };

it.each(simplex)("Nelder-Mead takes SciPy's steps from $start", async ({ start, values }) => {
  const options = { optimizer: "nelder-mead", stepSize: 0.5, maxEvaluations: values.length } as const;
  const { history, endedBy } = await optimize(problemOf(rosenbrock, start).problem, options);
  expect(history).toBeCloseToAll(values, 1e-8);
  expect(endedBy).toBe("maxEvaluations");
});

it.each(Object.entries({ sphere, ellipsoid, rosenbrock }))(
  "CMA-ES needs about as many evaluations as pycma on the %s",
  async (name, objective) => {
    const costs: number[] = [];
    for (let seed = 0; seed < 9; seed++) {
      const { history } = await optimize(problemOf(objective, new Array<number>(8).fill(0.5)).problem, {
        seed,
        tolerance: 1e-7,
      });
      costs.push(history.findIndex((value) => value < 1e-9) + 1 || Infinity);
    }
    const ratio = costs.sort((a, b) => a - b)[4] / (readTrace("originals/cma-es") as Record<string, number>)[name];
    expect(Math.abs(Math.log(ratio))).toBeLessThan(Math.log(1.25));
  },
);

describe.each(["cma-es", "nelder-mead"] as const)("%s", (optimizer) => {
  const run = (problem: SingleOptimizable, options?: OptimizeOptions) => optimize(problem, { optimizer, ...options });

  it("finds an optimum on bounds of every kind, never leaves them, and ends there", async () => {
    const [low, high] = [
      [1, 2, -Infinity, 5, -Infinity],
      [3, Infinity, -1, 5, Infinity],
    ];
    const { problem, visited } = problemOf(sphere, [3, 4, -2, 5, 1], {
      optimizationSpace: spec.box({ low, high, dtype: "float64" }),
    });
    const { params, objective, evaluations } = await run(problem);
    expect([...params, objective]).toBeCloseToAll([1, 2, -1, 5, 0, 31]);
    expect(visited.filter((x) => x.some((value, k) => value < low[k] || value > high[k]))).toEqual([]);
    expect([visited.length, visited.at(-1)]).toEqual([evaluations + 1, params]);
  });

  it.each([[[0, 0]], [[3, 3]]])(
    "finds an optimum on a constraint from %j, and evaluates no point that breaks it",
    async (start) => {
      const constraints = [{ high: 1, compute: (x: Float64Array) => sphere([...x]) }];
      const { problem, visited } = problemOf(([x, y]) => x + y, start, { constraints });
      expect((await run(problem)).objective).toBeCloseTo(-Math.SQRT2, 4);
      expect(visited.filter((x) => sphere(x) > 1)).toEqual([]);
    },
  );

  it("hands over a population as one batch, keeps to the budget, and repeats with a seed", async () => {
    const sizes: number[] = [];
    const computeObjectives = (population: readonly Float64Array[]): Promise<number[]> => {
      sizes.push(population.length);
      return Promise.resolve(population.map((x) => sphere([...x])));
    };
    const { problem } = problemOf(sphere, [1, 2, 3], { computeObjectives });
    const result = await run(problem, { maxEvaluations: 25, seed: 1 });
    expect([sizes[0], result.evaluations]).toEqual([optimizer === "cma-es" ? 7 : 3, 25]);
    expect(await run(problemOf(sphere, [1, 2, 3]).problem, { maxEvaluations: 25, seed: 1 })).toEqual(result);
  });

  it.each([
    ["throws", (): number => JSON.parse("{") as number, /threw: .*JSON.* It is back at its initial point/],
    ["gives NaN", () => NaN, /must be a number, but is NaN at .* It is back at its initial point/],
  ])("puts the problem back when the objective %s", async (_, fail, message) => {
    let calls = 0;
    const { problem, visited } = problemOf((x) => (++calls === 9 ? fail() : sphere(x)), [1, 2]);
    await expect(run(problem)).rejects.toThrow(message);
    expect([visited.length, visited.at(-1)]).toEqual([10, [1, 2]]);
  });

  it("can be cancelled by a timer or within an evaluation, and keeps the best point", async () => {
    let calls = 0;
    const endless = problemOf(() => -++calls, [1, 2], { optimizationSpace: spec.box({ low: 0, high: 3, shape: [2] }) });
    const stopper = new AbortController();
    const onProgress = (): void => {
      setImmediate(() => stopper.abort());
      for (const until = performance.now() + 5; performance.now() < until;);
    };
    const result = await run(endless.problem, { signal: stopper.signal, onProgress });
    expect(result).toMatchObject({ endedBy: "signal", objective: -result.evaluations });
    expect(endless.visited.at(-1)).toEqual([1, 2]);

    const inner = new AbortController();
    const patient = problemOf(sphere, [1, 2], {
      computeSingleObjective([x], context) {
        if (x !== 1) inner.abort();
        context?.signal?.throwIfAborted();
        return x;
      },
    });
    expect(await run(patient.problem, { signal: inner.signal })).toMatchObject({ endedBy: "signal", params: [1, 2] });
  });

  it("steers the beam", async () => {
    const beam = (await makeProblem("BeamSteering-v0")) as SingleOptimizable;
    const { history, objective } = await run(beam, { seed: 3 });
    expect(history[0]).toBeGreaterThan(0.3);
    expect(objective).toBeLessThan(1e-6);
  });

  it("optimises a function at each skeleton point, and puts all back after a failure", async () => {
    const ramp = new Ramp();
    const results = await optimizeFunction(ramp, { optimizer, skeletonPoints: [5, 1, 3] });
    expect(results.flatMap(({ time, params }) => [time, ...params])).toBeCloseToAll([1, 0.1, 3, 0.3, 5, 0.5]);
    expect([...ramp.settings.values()]).toBeCloseToAll([0.1, 0.3, 0.5]);
    ramp.failsAt = 3;
    await expect(optimizeFunction(ramp, { optimizer, skeletonPoints: [1, 3] })).rejects.toThrow(
      /Ramp at 3 threw: beam lost/,
    );
    expect([ramp.settings.get(1), ramp.settings.get(3)]).toEqual([0, 0]);
  });
});

it("says so if the problem cannot be put back", async () => {
  const { problem } = problemOf(() => JSON.parse("{") as number, [1]);
  await expect(optimize(problem)).rejects.toThrow(/could not be put back at \[1\]/);
});

it.each<[Partial<SingleOptimizable>, RegExp]>([
  [
    { optimizationSpace: spec.box({ low: 2, high: 3, shape: [2] }), paramNames: ["a", "b"] },
    /parameter "a" must be from 2 to 3, but is 1/,
  ],
  [{ getInitialParams: () => [1] }, /must give 2 finite numbers/],
  [{ paramNames: ["a"] }, /must name all 2 parameters/],
  [{ constraints: [{ low: 1, high: 1, compute: () => 1 }] }, /No search can keep an equality/],
  [{ optimizationSpace: undefined }, /a problem needs getInitialParams/],
])("refuses a faulty problem before any evaluation (%#)", async (fault, message) => {
  const { problem, visited } = problemOf(sphere, [1, 2], fault);
  await expect(optimize(problem)).rejects.toThrow(message);
  expect(visited).toEqual([]);
});

it("gives up on constraints that no point keeps, and takes a problem's own skeleton points", async () => {
  await expect(
    optimize(problemOf(sphere, [1], { constraints: [{ low: 1, compute: () => 0 }] }).problem),
  ).rejects.toThrow(/no point was found/);
  const ramp = Object.assign(new Ramp(), { overrideSkeletonPoints: () => [2] });
  expect(await optimizeFunction(ramp)).toMatchObject([{ time: 2 }]);
  await expect(optimizeFunction(ramp, { skeletonPoints: [1] })).rejects.toThrow(/has its own skeleton points/);
  await expect(optimizeFunction(new Ramp())).rejects.toThrow(/"skeletonPoints" must be an array, but is missing/);
});
