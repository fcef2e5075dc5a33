import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, it } from "vitest";
import { type Options, mergeOptions, parseSetting, parseTransforms, readConfigFile } from "../../src/cli/options.js";
import { barLine } from "../../src/cli/progress.js";
import { scratchFolder } from "../support/scratch.js";

function read(contents: string | Buffer): unknown {
  const file = join(scratchFolder(), "config");
  writeFileSync(file, contents);
  return readConfigFile(file);
}

const yaml = "# mine\nlearning_rate: 1e-3\nsteps: 100_000\nhidden: 8,8\nenv:\n  max_speed: 2\n  url: a://b\n";
const json = `// it's mine
{\n\t"learningRate": 1e-3, /* small */\n\t"steps": 100_000, // enough
\t"hidden": [8, 8],\n\t"env": {"max_speed": 2, "url": "a://b"},\n}`;

it.each([yaml, json])("reads a config file however it was saved (%#)", (text) => {
  const windows = `\uFEFF${text.replaceAll("\n", "\r\n")}`;
  const utf16 = (source: string): Buffer => Buffer.from(source, "utf16le");
  for (const contents of [text, windows, utf16(windows), utf16(windows).swap16(), utf16(text)]) {
    expect(read(contents)).toEqual({
      learningRate: 0.001,
      steps: 100_000,
      hidden: [8, 8],
      params: { max_speed: 2, url: "a://b" },
    });
  }
});

it.each([
  ['{\n"gamma": 0.9\n"epochs": 2}', /line \d, is not valid JSON/],
  ["gamma: 1\ngamma: 0", /line 2, .*"gamma" is given twice/],
  ["num_envs: 1\nnumEnvs: 2", /"numEnvs" is given twice/],
  ["", /is empty/],
  ["```yaml\ngamma: 1\n```", /Markdown code fence/],
  ["gamma:\u00A01\nepochs: 2", /non-breaking space/],
  ["gamma = 0.9", /must hold options by name/],
  ["env: CartPole-v1", /must hold the environment's parameters/],
  [Buffer.from("env.name: caf\u00e9", "latin1"), /Save the file as UTF-8/],
  ["#".repeat(1_000_001), /over the limit of 1 MB/],
])("says what is wrong with a config file (%#)", (contents, message) => {
  expect(() => read(contents)).toThrow(message);
});

it("reads settings, and lets later ones win", () => {
  const texts = ["hidden=64", "env.a=1", "env.b=x,y", "env.a=0.1,0.2", 'env.c="1"', "max-steps=Infinity", "flag=False"];
  expect(mergeOptions(texts.map(parseSetting))).toEqual({
    hidden: [64],
    maxSteps: Infinity,
    flag: false,
    params: { a: [0.1, 0.2], b: "x,y", c: "1" },
  });
});

it("lays the parts of a schedule over one another", () => {
  const file = read("learning_rate: { start: 1e-3, end: 0, steps: 10_000 }\npriority_beta.start: 0.5") as Options;
  const texts = [
    "learningRate.end=1e-5",
    "learning_rate.fraction=0.5",
    'epsilon={"start":1,"end":0}',
    "epsilon.end=.1",
  ];
  expect(mergeOptions([file, ...texts.map(parseSetting)])).toEqual({
    learningRate: { start: 1e-3, end: 1e-5, fraction: 0.5 },
    priorityBeta: { start: 0.5 },
    epsilon: { start: 1, end: 0.1 },
    params: {},
  });
  expect(() => parseSetting("learningRate.strat=1")).toThrow('Did you mean "start"?');
});

it("reads transforms by name and by path", () => {
  expect(parseTransforms(["RewardSign", 'StepCounter:{"max_steps":5}', './a.ts:{"my_gain":2}']).transforms).toEqual([
    { name: "RewardSign" },
    { name: "StepCounter", options: { maxSteps: 5 } },
    { name: resolve("a.ts"), options: { my_gain: 2 } },
  ]);
});

it("fits the bar to any width", () => {
  const progress = { steps: 250_000, totalSteps: 1e6, seconds: 30, recentReturn: -1234.5 };
  for (let width = 1; width < 130; width++) expect(barLine(progress, width).length).toBeLessThanOrEqual(width);
  expect(barLine(progress, 79)).toMatch(/█+░+ +25% .* return -1,234 +8.33K steps\/s +1m 30s left$/);
});
