import { appendFileSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { train, writeReport } from "lockstep-rl/node";
import { expect, it } from "vitest";
import { readTable } from "../../src/training/logs/table.js";
import { seriesOf, speedOf } from "../../src/training/report/series.js";
import { scratchFolder } from "../support/scratch.js";
import { counter, read, small } from "./runs.js";

const pageOf = (...args: Parameters<typeof writeReport>): string => readFileSync(writeReport(...args), "utf8");

it("compares runs, and keeps their text as text", async () => {
  const id = '=1+1,"<script>';
  const first = await train(counter({ id }), small({ seed: "<i>", evaluateEvery: 10 }));
  const second = await train(counter(), small({ gamma: 0.5 }));
  const page = pageOf([first.run, second.run], { out: join(scratchFolder(), "both.html") });
  expect(page).not.toMatch(/<script|<i>|NaN|undefined/);
  expect(page).toContain("<td>gamma</td><td>0.99</td><td>0.5</td>");
  expect(page).not.toContain("<td>lambda</td>");
  for (const label of ["Mean return", "policyLoss", "valueLoss", "Speed"])
    expect(page).toContain(`${label} against steps`);
  expect(read(first.run, "metrics.csv") + read(first.run, "evaluations.csv")).toMatch(/^[\w.,\n-]+$/);
});

it("reports on a run that is under way, and on one that was killed within a row", async () => {
  const options = small();
  const pages: string[] = [];
  const look = (): number => pages.push(pageOf(options.out));
  await train(counter(), options, { onStart: look, onLog: look });
  expect(pages.map((page) => page.includes("was under way"))).toEqual([true, true, true, true]);
  rmSync(join(options.out, "result.json"));
  appendFileSync(join(options.out, "metrics.csv"), "4");
  expect(pageOf(options.out)).toMatch(/<dd>30<\/dd>[^]*did not reach its end/);
});

it("replaces nothing but a report", async () => {
  const { run } = await train(counter(), small());
  expect(() => writeReport(run, { out: join(run, "config.json") })).toThrow("is not a report");
  expect(() => writeReport([run, join(run, "policy")])).toThrow("is not a run");
});

it("bounds a plot's points, and weighs rows by their episodes", () => {
  const rows = Array.from({ length: 400 }, (_, k) => [10 * (k + 1), (k + 1) / 4, k % 2 ? 3 : 1, k % 2 ? 2 : 10]);
  const table = { columns: ["steps", "seconds", "episodes", "meanReturn"], rows };
  const level = (value: number): number[][] => Array.from({ length: 200 }, (_, k) => [20 * (k + 1), value]);
  expect(seriesOf(table, "meanReturn", "episodes")).toEqual(level(4));
  expect(speedOf(table)).toEqual(level(40));
});

it.each([
  ["steps,a\n1,x\n", 'line 2: "a" must be a number'],
  ["steps,a\n1,2,3\n", "line 2: expected 2 cells"],
  ["steps,a\n2,0\n1,0\n", 'line 3: "steps" must be a whole number above'],
  ["steps,=a\n", "must be one word"],
  ["a,b\n", "the header must open with"],
])("says what is wrong with the log %j", (text, message) => {
  const file = join(scratchFolder(), "metrics.csv");
  writeFileSync(file, text);
  expect(() => readTable(file)).toThrow(message);
});
