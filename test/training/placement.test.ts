import { existsSync } from "node:fs";
import { join } from "node:path";
import { resume, train } from "lockstep-rl/node";
import { expect, it } from "vitest";
import { CsvLog } from "../../src/training/logs/csv-log.js";
import { resolveSettings } from "../../src/training/settings.js";
import { scratchFolder } from "../support/scratch.js";
import { counter, read, rowsOf, small, weightsOf } from "./runs.js";

it("fits a preset to the workers in async mode alone, and never what the user set", () => {
  const settingsOf = (options: object) => {
    const { env, framesPerBatch, agent } = resolveSettings("CartPole-v1", options);
    return [env.numEnvs, framesPerBatch, agent.vtrace];
  };
  expect(settingsOf({ workers: 3 })).toEqual([32, 2048, false]);
  expect(settingsOf({ workers: 3, mode: "async" })).toEqual([33, 33 * 62, true]);
  expect(settingsOf({ workers: 3, mode: "async", numEnvs: 6, framesPerBatch: 12, vtrace: false })).toEqual([
    6,
    12,
    false,
  ]);
  expect(settingsOf({ algo: "dqn", workers: 3, mode: "async" })).toEqual([6, 66, undefined]);
});

it.each([
  [{ mode: "async" }, 'async mode needs "workers"'],
  [{ mode: "async", workers: 3, numEnvs: 4 }, "must divide numEnvs (4). Use 2 or 4, or a new run with 6 copies."],
  [{ mode: "fast" }, '"mode" must be "sync" or "async"'],
  [{ redis: "redis://:hunter2@127.0.0.1:1" }, '"redis" needs "workers"'],
  [{ redis: { password: "hunter2" }, workers: 1 }, '"redis" must be a URL'],
  [{ workers: 2 }, "it was given as code"],
])("refuses %j, with no folder and no password", async (given, message) => {
  const options = small(given as object);
  const error = String(await train(counter(), options).catch((thrown: unknown) => thrown));
  expect(error).toContain(message);
  expect(error).not.toContain("hunter2");
  expect(existsSync(options.out)).toBe(false);
});

it("gives one thread's weights when a run moves from shards to one thread, and then goes on in async mode", async () => {
  const sizes = { numEnvs: 4, framesPerBatch: 128, minibatchSize: 64 };
  const whole = await train("CartPole-v1", small({ ...sizes, steps: 512 }));
  const { run } = await train("CartPole-v1", small({ ...sizes, steps: 256, workers: 3 }));
  await resume(run, { steps: 512, workers: 0 });
  expect(weightsOf(run)).toBe(weightsOf(whole.run));

  const { notices } = await resume(run, { steps: 1536, workers: 2, mode: "async" });
  expect(notices.join()).toContain('"vtrace" is now on');
  expect(JSON.parse(read(run, "config.json"))).toMatchObject({ mode: "async", workers: 2, vtrace: true });
  const [header, ...rows] = rowsOf(run);
  const lags = rows.map((row) => row[header.indexOf("policyLag")]);
  expect(lags.slice(0, 5)).toEqual(["", "", "", "", "0"]);
  expect(Math.max(...lags.map(Number))).toBeGreaterThan(0);
}, 60_000);

it("gives a log's late column empty cells in the earlier rows", () => {
  const folder = scratchFolder();
  const log = new CsvLog(join(folder, "log.csv"));
  log.add({ steps: 1, a: 2 });
  log.add({ steps: 2, a: 3, b: 4 });
  log.add({ steps: 3, a: 5 });
  expect(read(folder, "log.csv")).toBe("steps,a,b\n1,2,\n2,3,4\n3,5,\n");
});
