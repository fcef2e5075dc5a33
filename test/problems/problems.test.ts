import * as lockstep from "lockstep-rl";
import {
  type SingleOptimizable,
  checkProblem,
  make,
  makeProblem,
  optimize,
  registerProblem,
  registeredProblems,
} from "lockstep-rl";
import { describe, expect, it } from "vitest";
import { stepWith } from "../support/stepping.js";
import { readTrace } from "../support/traces.js";
import Bowl, { Ramp, Reach, Slider, problemOf } from "./things.js";

const { guards, slider } = readTrace("originals/problems") as {
  guards: Record<string, string[]>;
  slider: [number, number, boolean, boolean][][];
};

it("has COI's type guards", async () => {
  const things = {
    single: new Bowl(),
    function: new Ramp(),
    env: await make("Pendulum-v1"),
    separable: new Slider(),
    both: await make("BeamSteering-v0"),
    goal: new Reach(),
  };
  const names = [
    "isProblem",
    "isSingleOptimizable",
    "isFunctionOptimizable",
    "isOptEnv",
    "isSeparableEnv",
    "isGoalEnv",
  ] as const;
  expect(
    Object.fromEntries(
      Object.entries(things).map(([kind, thing]) => [kind, names.filter((name) => lockstep[name](thing))]),
    ),
  ).toEqual(guards);
  expect(names.filter((name) => [null, 3, {}, Bowl].some(lockstep[name]))).toEqual([]);
});

it("steps a separable environment as COI does", () => {
  const env = new Slider();
  for (const episode of slider) {
    env.reset();
    for (const [action, reward, terminated, truncated] of episode)
      expect(stepWith(env, [action])).toMatchObject({ reward, terminated, truncated });
  }
});

it("rewards a goal environment by its goals", () => {
  const env = new Reach();
  const [goal] = env.reset().get("observation.desired_goal").data;
  expect(stepWith(env, [-Math.sign(goal)]).reward).toBeCloseTo(-1 - Math.abs(goal), 6);
  expect(stepWith(env, [goal])).toMatchObject({ terminated: true });
});

describe("a problem", () => {
  it("is seeded, has metadata, and is closed by using", async () => {
    const bowl = new Bowl();
    expect(bowl.getInitialParams({ seed: 1 })).toEqual(bowl.getInitialParams({ seed: 1 }));
    expect(bowl.getInitialParams()).not.toEqual(bowl.getInitialParams());
    expect(bowl.metadata.machine).toBe("none");
    const env = Object.assign(await make("CartPole-v1"), { close: () => bowl.close() });
    for (const thing of [bowl, env]) thing[Symbol.dispose]();
    expect(bowl.closed).toBe(2);
  });

  it("renders in every mode, and collects a frame for each evaluation", async () => {
    const bowl = new Bowl({ renderMode: "ansi_list" });
    const { params } = await optimize(bowl, { maxEvaluations: 5 });
    const frames = bowl.render({ mode: "ansi_list" });
    expect([frames.length, frames.at(-1)]).toEqual([7, `at ${params[0]}`]);
    expect(bowl.render({ mode: "rgb_array" }).shape).toEqual([20, 40, 3]);
    expect(() => new Ramp({ renderMode: "human" })).toThrow(/Ramp cannot render.* draw\(/);
  });
});

it("makes problems from ids, classes, lazy entries and environments", async () => {
  registerProblem("lab/Bowl-v1", Bowl, { options: { renderMode: "ansi" } });
  registerProblem("lab/Bowl-v2", () => import("./things.js"));
  expect(registeredProblems()).toEqual(["Rosenbrock-v0", "lab/Bowl-v1", "lab/Bowl-v2"]);
  const made = await Promise.all(["lab/Bowl-v1", "lab/Bowl", Bowl].map((source) => makeProblem(source)));
  expect(made.map((problem) => [problem instanceof Bowl, problem.renderMode])).toEqual([
    [true, "ansi"],
    [true, undefined],
    [true, undefined],
  ]);
  const valley = (await makeProblem("Rosenbrock-v0", { size: 3 })) as SingleOptimizable;
  expect((await optimize(valley, { seed: 0 })).params).toBeCloseToAll([1, 1, 1]);
  await expect(makeProblem("CartPole-v1")).rejects.toThrow(/CartPole-v1, an environment that lacks them/);
  await expect(makeProblem("Nothing-v0")).rejects.toThrow(/Unknown problem "Nothing-v0". Known: "Rosenbrock-v0"/);
  expect(() => registerProblem("lab/Bowl-v1", Ramp)).toThrow(/registered already/);
});

describe("checkProblem", () => {
  const verdicts = async (...args: Parameters<typeof checkProblem>) =>
    (await checkProblem(...args)).map(({ severity, check }) => `${severity} ${check}`);
  const faulty = (more: Partial<SingleOptimizable>) => problemOf(([x]) => x, [0], more).problem;

  it("finds nothing in sound problems", async () => {
    for (const source of ["Rosenbrock-v0", "BeamSteering-v0", Bowl, Ramp]) expect(await verdicts(source)).toEqual([]);
    expect(await verdicts(await make(Reach))).toEqual([]);
  });

  it("finds faults", async () => {
    let count = 0;
    class Moody extends Slider {
      override computeReward(): number {
        return -++count;
      }
    }
    expect(await verdicts(faulty({ getInitialParams: () => [0, 1] }))).toEqual(["error specs"]);
    expect(await verdicts(faulty({ computeSingleObjective: () => NaN }))).toEqual(["error finite"]);
    expect(await verdicts(faulty({ computeSingleObjective: () => 1 }))).toEqual(["warning design"]);
    expect(await verdicts(faulty({ computeObjectives: (population) => population.map(() => 1) }))).toEqual([
      "error results",
    ]);
    expect(await verdicts(faulty({ getInitialParams: () => [count++] }))).toEqual(["warning seeding"]);
    expect(await verdicts({} as never)).toEqual(["error make"]);
    expect(await verdicts(await make(Moody))).toContain("error results");
  });
});
