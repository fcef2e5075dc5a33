import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { meanCurve } from "../../src/training/sweep/curves.js";
import { criticalT, estimate } from "../../src/training/sweep/interval.js";
import { encodeMessage, packRun, unpackRun } from "../../src/training/sweep/parcel.js";
import { csvOf } from "../../src/training/sweep/results.js";
import { train } from "../../src/training/train.js";
import { scratchFolder } from "../support/scratch.js";
import { read, small, tracesOf } from "./runs.js";

// scipy.stats.t.ppf(0.975, degrees), SciPy 1.17.1.
it.each([
  [1, 12.706204736174694],
  [2, 4.302652729749462],
  [3, 3.1824463052837078],
  [4, 2.7764451051977934],
  [9, 2.262157162798205],
  [30, 2.0422724563012378],
  [999, 1.9623414611334493],
  [9999, 1.960201263621357],
])("has SciPy's t for %i degrees of freedom", (degrees, t) => {
  expect(criticalT(degrees)).toBeCloseTo(t, 9);
});

it("has SciPy's interval, and none for one value", () => {
  // t.interval(0.95, 3, loc=mean(x), scale=sem(x))
  const { low, high } = estimate([3, 5, 10, -2.5]);
  expect(low).toBeCloseTo(-4.351664736403617, 10);
  expect(high).toBeCloseTo(12.101664736403617, 10);
  expect(estimate([4])).toEqual({ count: 1, mean: 4, std: NaN, low: NaN, high: NaN });
});

it("averages curves only over the steps that every seed spans", () => {
  const line = (...points: [number, number][]) => points;
  const curve = meanCurve([line([10, 0], [30, 20], [40, 99]), line([20, 4], [30, 6])]);
  expect(curve).toMatchObject([
    { step: 20, mean: 7, count: 2 },
    { step: 30, mean: 13, count: 2 },
  ]);
});

it("keeps users' text from being a formula, and negative numbers as numbers", () => {
  const varied = { "env.pay": "-2", hidden: "[4,4]", "@x": "-1+A1" };
  const row = { name: '=SUM(A1,"b")\n+1', id: "+Game-v0", varied, runs: [], ...estimate([-3]) };
  expect(csvOf([row]).split("\n")).toEqual([
    `\uFEFFsetting,environment,env.pay,hidden,"'@x",seeds,failed,unfinished,meanReturn,stdReturn,low95,high95`,
    `"'=SUM(A1,""b"") +1","'+Game-v0",-2,"[4,4]","'-1+A1",1,0,0,-3,,,`,
    "",
  ]);
});

it("carries a run whole, or without its checkpoint if that is too large", async () => {
  const { out, ...options } = small({ evaluateEvery: 10, evaluationEpisodes: 2, hidden: [64, 64] });
  await train("CartPole-v1", { ...options, out });
  const order = { environment: "CartPole-v1", options, run: join(scratchFolder(), "run") };
  const namesIn = (run: string) => readdirSync(run, { recursive: true }).sort();
  await unpackRun(packRun(out), order);
  expect(namesIn(order.run)).toEqual(namesIn(out));
  expect(tracesOf(order.run)).toEqual(tracesOf(out));
  expect(read(order.run, "config.json").replace(order.run, out)).toBe(read(out, "config.json"));

  await unpackRun(packRun(out, 100_000), order);
  expect(existsSync(join(order.run, "checkpoint"))).toBe(false);
  expect(tracesOf(order.run)).toEqual(tracesOf(out));
  expect(() => packRun(out, 100)).toThrow("that the queue carries");
});

it.each([
  ["../metrics.csv", "no part of a run"],
  ["policy/../../model.json", "no part of a run"],
  ["policy\\model.json", "no part of a run"],
  ["config.json", "no part of a run"],
  ["report.html", "no part of a run"],
  ["metrics.csv", "lacks result.json"],
  ["result.json", "not valid JSON"],
])("keeps nothing of an answer that is an empty %s", async (name, message) => {
  const folder = scratchFolder();
  const order = { environment: "CartPole-v1", options: {}, run: join(folder, "run") };
  await expect(unpackRun(encodeMessage({ files: [{ name, base64: "" }] }), order)).rejects.toThrow(message);
  expect(readdirSync(folder)).toEqual([]);
});
