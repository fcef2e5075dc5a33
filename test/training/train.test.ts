import { existsSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { InputError, RewardSign, defineEnv, spec } from "lockstep-rl";
import { type TrainOptions, loadPolicy, train } from "lockstep-rl/node";
import { expect, it } from "vitest";
import { Curve } from "../../src/training/curve.js";
import { evaluateRun } from "../../src/training/evaluation.js";
import { presetFor } from "../../src/training/presets.js";
import { resolveSettings } from "../../src/training/settings.js";
import { scratchFolder } from "../support/scratch.js";

/** Pays `pay` at every step, and throws once it has taken `lifetime` steps. */
function counter({ id = "Counter-v0", maxSteps = 5, lifetime = Infinity } = {}) {
  let taken = 0;
  return defineEnv({
    id,
    observation: spec.box({ low: 0, high: 1, shape: [1] }),
    action: spec.discrete(2),
    maxSteps,
    params: { pay: 3 },
    reset: () => ({}),
    step(_state, _action, { params }) {
      if (++taken > lifetime) throw new Error("worn out");
      return { reward: params.pay, terminated: false };
    },
    observe: () => [0],
  }) as Parameters<typeof train>[0];
}

const small = (options: TrainOptions = {}) => ({
  steps: 30,
  numEnvs: 2,
  framesPerBatch: 10,
  hidden: [],
  ...options,
  out: join(scratchFolder(), "run"),
});
const read = (run: string, file: string): string => readFileSync(join(run, file), "utf8");
const rowsOf = (run: string): string[][] =>
  read(run, "metrics.csv")
    .trim()
    .split("\n")
    .map((row) => row.split(","));

it("logs and evaluates raw returns, with the run's parameters", async () => {
  const options = small({ steps: 25, params: { pay: 2 }, transforms: [new RewardSign()] });
  const { run, steps, meanReturn } = await train(counter(), options);
  expect({ steps, meanReturn }).toEqual({ steps: 30, meanReturn: 10 });
  expect(readdirSync(run).sort()).toEqual(["config.json", "metrics.csv", "policy", "report.html"]);
  expect(rowsOf(run).map(([step, , ...episodes]) => [step, ...episodes.slice(0, 3)].join())).toEqual([
    "steps,episodes,meanReturn,meanLength",
    "10,2,10,5",
    "20,2,10,5",
    "30,2,10,5",
  ]);
  expect(JSON.parse(read(run, "config.json"))).toMatchObject({
    formatVersion: 1,
    maxSteps: 5,
    gamma: 0.99,
    params: { pay: 2 },
    transforms: [{ name: "RewardSign", options: {} }],
  });
  await expect(evaluateRun(run, {})).rejects.toThrow("trained from code");
});

it("evaluates with each copy's own parameters", async () => {
  expect((await train(counter(), small({ params: { pay: [1, 3] } }))).meanReturn).toBe(10);
});

it("makes nothing of bad input, and overwrites nothing", async () => {
  for (const bad of [{ gamma: 2 }, { framesPerBatch: 11 }, { params: { pya: 1 } }, { transforms: [{ name: "X" }] }]) {
    const options = small(bad);
    await expect(train(counter(), options)).rejects.toThrow(InputError);
    expect(existsSync(options.out)).toBe(false);
  }
  const out = scratchFolder();
  writeFileSync(join(out, "notes"), "mine");
  await expect(train(counter(), { out })).rejects.toThrow("is not empty");
  await expect(train(counter(), { out: join(out, "notes") })).rejects.toThrow("is a file");
  expect(readdirSync(out)).toEqual(["notes"]);
});

it("keeps the log of a run that fails", async () => {
  const options = small();
  await expect(train(counter({ lifetime: 25 }), options)).rejects.toThrow("worn out");
  expect(rowsOf(options.out)).toHaveLength(3);
  expect(read(options.out, "report.html")).toContain("worn out");
});

it("stops after the batch in which it is told to", async () => {
  const stopper = new AbortController();
  const result = await train(counter(), small(), {
    signal: stopper.signal,
    onBatch: () => {
      stopper.abort();
    },
  });
  expect(result).toMatchObject({ steps: 10, stopped: true, meanReturn: NaN });
  expect((await loadPolicy(result.run)).act([0])).toBe(result.policy.act([0]));
});

it("keeps the policy when episodes never end", async () => {
  const { run, notice } = await train(counter({ maxSteps: Infinity }), small());
  expect(notice).toContain("maxSteps");
  expect(existsSync(join(run, "policy/model.json"))).toBe(true);
  expect(JSON.parse(read(run, "config.json"))).toMatchObject({ maxSteps: Infinity });
});

it("keeps an id as text in the report", async () => {
  const report = read((await train(counter({ id: "<b>A & B</b>" }), small())).run, "report.html");
  expect(report).not.toMatch(/<b>|NaN|<script/);
  expect(report).toContain("&#60;b&#62;A &#38; B");
});

it("fits the preset's batch to the copies and the steps", () => {
  expect(resolveSettings("CartPole-v1", { numEnvs: 7 }).framesPerBatch % 7).toBe(0);
  expect(resolveSettings("CartPole-v1", { numEnvs: 7, steps: 20 }).framesPerBatch).toBe(21);
});

it("gives a built-in's preset to no environment that shares its id", () => {
  expect(resolveSettings("Pendulum-v1", {}).agent).toMatchObject(presetFor("ppo", "Pendulum-v1").agent ?? {});
  expect(resolveSettings(counter({ id: "Pendulum-v1" }), {})).toEqual(resolveSettings("./other.ts", {}));
});

it("bounds a curve's points, and loses no episode", () => {
  const curve = new Curve();
  for (let step = 1; step <= 10_001; step++) curve.add(step, { count: 2, meanReturn: step, meanLength: 1 });
  expect(curve.points.length).toBeLessThanOrEqual(400);
  // The last 100 episodes are those of steps 9,952 to 10,001.
  expect(curve.recentReturn).toBe(9976.5);
  const total = curve.points.reduce((sum, { episodes, meanReturn }) => sum + episodes * meanReturn, 0);
  expect(total).toBeCloseTo(10_001 * 10_002, 3);
});
