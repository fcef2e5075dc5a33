import { existsSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Collector, Monitor, RewardScaling, StepCounter, evaluate, make, stepMdp } from "lockstep-rl";
import { expect, it, onTestFinished, vi } from "vitest";
import { acting, counter } from "../support/envs.js";
import { scratchFolder } from "../support/scratch.js";
import { scored } from "./monitor-env.js";

const linesOf = (folder: string, number = 0) => readFileSync(join(folder, `${number}.monitor.csv`), "utf8").split("\n");
/** Each episode's return and length. */
const episodesOf = (folder: string, number = 0) =>
  linesOf(folder, number)
    .slice(2, -1)
    .map((line) => line.split(",").slice(0, 2).map(Number));

it("logs every episode in full, and has it on disk when its last step returns", async () => {
  const path = scratchFolder();
  const env = await make(counter, { params: { length: 5 }, transforms: [new Monitor({ path })] });
  env.rollout(15);
  expect(episodesOf(path)).toEqual(new Array(3).fill([5, 5]));
  const [header, columns] = linesOf(path);
  expect(JSON.parse(header.slice(1))).toEqual({
    t_start: expect.any(Number) as number,
    env_id: "Counter-v0",
    format_version: 1,
  });
  expect(columns).toBe("r,l,t");
  env.close();
  env.close();
});

it("makes no file before an episode ends, and never touches one that exists", async () => {
  const path = join(scratchFolder(), "deep", "logs");
  const transforms = [new Monitor({ path })];
  const [a, b] = await Promise.all([2, 3].map((length) => make(counter, { params: { length }, transforms })));
  a.rollout(1);
  expect(existsSync(path)).toBe(false);
  for (const env of [a, b, a, b]) env.rollout(3);
  expect([episodesOf(path, 0).flat(), episodesOf(path, 1).flat()]).toEqual([
    [2, 2, 2, 2],
    [3, 3, 3, 3],
  ]);
  for (const env of [a, b]) env.close();
});

it("carries nothing over from an episode that something further out has cut", async () => {
  const path = scratchFolder();
  const transforms = [new Monitor({ path }), new StepCounter({ maxSteps: 3 })];
  const env = await make(counter, { transforms });
  const batches = new Collector(env, undefined, { framesPerBatch: 6, totalFrames: 12 })[Symbol.iterator]();
  batches.next();
  env.setParams({ length: 2 });
  batches.next();
  expect(episodesOf(path)).toEqual(new Array(3).fill([2, 2]));
  env.close();
});

it("sums another key, and takes its sums into snapshots", async () => {
  const path = scratchFolder();
  const transforms = [
    new RewardScaling({ scale: 10, outKeys: ["info.big"] }),
    new Monitor({ path, inKey: "info.big" }),
  ];
  const env = await make(counter, { params: { length: 2 }, transforms });
  const td = acting(stepMdp(env.step(acting(env.reset()))));
  const snapshot = env.snapshot();
  env.step(td);
  env.restore(snapshot);
  env.step(td);
  expect(episodesOf(path)).toEqual(new Array(2).fill([20, 2]));
  env.close();
});

it("leaves evaluations out, unless asked", async () => {
  const path = scratchFolder();
  for (const logEvaluation of [false, true]) {
    const env = await make(counter, { params: { length: 2 }, transforms: [new Monitor({ path, logEvaluation })] });
    await evaluate(env, undefined, { episodes: 3 });
    env.close();
    expect(readdirSync(path)).toHaveLength(Number(logEvaluation));
  }
  expect(episodesOf(path)).toHaveLength(3);
});

it("writes info as columns, and users' text as text", async () => {
  const path = scratchFolder();
  const env = await make(scored, { transforms: [new Monitor({ path, infoKeys: ["at", '=a,"b"'] })] });
  env.rollout(2);
  env.close();
  const [header, columns, row] = linesOf(path);
  expect(JSON.parse(header.slice(1))).toMatchObject({ env_id: scored.id });
  expect(header.split(",")).toHaveLength(3);
  expect(columns).toBe(`r,l,t,at.0,at.1,"'=a,""b"""`);
  expect(row).toMatch(/^1,2,[\d.]+,2,-2,1$/);
});

it("refuses what it cannot log when the pipeline is built", async () => {
  const path = scratchFolder();
  const build = (monitor: Monitor) => make(scored, { transforms: [monitor] });
  writeFileSync(join(path, "file"), "");
  await expect(build(new Monitor({ path: join(path, "file", "logs") }))).rejects.toThrow("is a file");
  await expect(build(new Monitor({ path, infoKeys: ["score"] }))).rejects.toThrow('no key "info.score"');
  await expect(build(new Monitor({ path, infoKeys: ["at", "at"] }))).rejects.toThrow('two columns "at.0"');
  await expect(build(new Monitor({ path, inKey: "info.at" }))).rejects.toThrow("must be one number");
  expect(() => new Monitor({ path: "monitor.csv" })).toThrow("must name a folder");
  const batch = (await make(scored)).rollout(2);
  expect(() => new Monitor({ path }).apply(batch)).toThrow("needs a running environment");
});

it("says what it needs where there are no files", async () => {
  const spy = vi.spyOn(process, "getBuiltinModule").mockReturnValue(undefined);
  onTestFinished(() => {
    spy.mockRestore();
  });
  await expect(make(counter, { transforms: [new Monitor({ path: "logs" })] })).rejects.toThrow("In a browser");
});
