import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { InputError, RewardSign } from "lockstep-rl";
import { loadPolicy, train } from "lockstep-rl/node";
import { expect, it } from "vitest";
import { evaluateRun } from "../../src/training/evaluation.js";
import { presetFor } from "../../src/training/presets.js";
import { resolveSettings } from "../../src/training/settings.js";
import { scratchFolder } from "../support/scratch.js";
import { counter, read, rowsOf, small } from "./runs.js";

it("logs and evaluates raw returns, with the run's parameters", async () => {
  const options = small({ steps: 25, params: { pay: 2 }, transforms: [new RewardSign()] });
  const { run, steps, meanReturn } = await train(counter(), options);
  expect({ steps, meanReturn }).toEqual({ steps: 30, meanReturn: 10 });
  expect(readdirSync(run).sort().join(" ")).toMatch(
    /^checkpoint config.json events.out.tfevents.\d+.lockstep metrics.csv policy report.html result.json$/,
  );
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
  for (const bad of [
    { gamma: 2 },
    { framesPerBatch: 11 },
    { params: { pya: 1 } },
    { transforms: [{ name: "X" }] },
    { patience: 2 },
  ]) {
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
  expect(result).toMatchObject({ steps: 10, endedBy: "signal", meanReturn: NaN });
  expect((await loadPolicy(result.run)).act([0])).toBe(result.policy.act([0]));
});

it("keeps the policy when episodes never end", async () => {
  const { run, notices } = await train(counter({ maxSteps: Infinity }), small());
  expect(notices).toEqual([expect.stringContaining("maxSteps")]);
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
  expect(resolveSettings("Pendulum-v1", {}).agent).toMatchObject(presetFor("ppo", "Pendulum-v1").agent);
  expect(resolveSettings(counter({ id: "Pendulum-v1" }), {})).toEqual(resolveSettings("./other.ts", {}));
});

it("stores a schedule's length in steps, and takes missing parts from what it replaces", () => {
  const rate = (learningRate: object): unknown =>
    resolveSettings("./any.ts", { steps: 5000, learningRate: learningRate as never }).agent.learningRate;
  expect(rate({ start: 1, end: 0 })).toEqual({ start: 1, end: 0, steps: 5000 });
  expect(rate({ start: 1, end: 0, fraction: 0.1 })).toEqual({ start: 1, end: 0, steps: 500 });
  expect(rate({ start: 1, end: 0, steps: 7 })).toEqual({ start: 1, end: 0, steps: 7 });
  expect(rate({ end: 0 })).toEqual({ start: 1e-3, end: 0, steps: 5000 });
  expect(() => rate({ start: 1, end: 0, steps: 7, fraction: 1 })).toThrow("Keep one");
  expect(() => rate({ start: 1, end: 0, fraction: 2 })).toThrow('"fraction" must be at most 1');
});

it("takes only the options of the algorithm that is named", async () => {
  // @ts-expect-error A2C clips nothing.
  await expect(train(counter(), { algo: "a2c", clipRange: 0.1 })).rejects.toThrow(/option of ppo.*not of a2c/);
});
