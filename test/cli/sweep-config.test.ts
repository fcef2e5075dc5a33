import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";
import { readSweepFile } from "../../src/cli/sweep-config.js";
import { scratchFolder } from "../support/scratch.js";

function fileOf(text: string): string {
  const file = join(scratchFolder(), "sweep.yaml");
  writeFileSync(file, text);
  return file;
}

it("crosses the grid with each variant's own, in the names of --set", () => {
  const { seeds, settings } = readSweepFile(
    fileOf(`
environment: CartPole-v1
seeds: 2
max_steps: Infinity
gamma: 0.5
env: { pay: 2 }
grid:
  env.slip: [0, 0.2]
variants:
  ppo:
    grid: { hidden: [[8], [4, 4]] }
  slow: { algo: dqn, gamma: 0.9, learning-rate.end: 0, learningRate: 1e-3 }
`),
  );
  expect(seeds).toEqual([0, 1]);
  expect(Object.keys(settings)).toEqual([
    "ppo env.slip=0 hidden=[8]",
    "ppo env.slip=0 hidden=[4,4]",
    "ppo env.slip=0.2 hidden=[8]",
    "ppo env.slip=0.2 hidden=[4,4]",
    "slow env.slip=0",
    "slow env.slip=0.2",
  ]);
  const shared = { environment: "CartPole-v1", maxSteps: Infinity, params: { pay: 2, slip: 0.2 } };
  expect(settings["ppo env.slip=0.2 hidden=[4,4]"]).toEqual({ ...shared, gamma: 0.5, hidden: [4, 4] });
  expect(settings["slow env.slip=0.2"]).toEqual({
    ...shared,
    algo: "dqn",
    gamma: 0.9,
    learningRate: { start: 1e-3, end: 0 },
  });
});

it("starts paths at the file's folder", () => {
  const grid = { transforms: [[], ['cut.ts:{"at":3}', { name: "./pad.ts" }, "RewardSign"]] };
  const file = fileOf(JSON.stringify({ environment: "./games.ts:Maze-v0", seeds: [7], grid }));
  const folder = dirname(file);
  expect(Object.values(readSweepFile(file).settings)).toMatchObject([
    { environment: `${folder}/games.ts:Maze-v0`, transforms: [] },
    {
      transforms: [
        { name: `${folder}/cut.ts`, options: { at: 3 } },
        { name: `${folder}/pad.ts` },
        { name: "RewardSign" },
      ],
    },
  ]);
});

const HUGE = Array.from({ length: 12 }, (_, k) => `env.p${k}: [0,1,2,3,4,5,6,7,8,9]`).join(", ");

it.each([
  ["", "must hold options by name"],
  ["steps: 5", '"seeds" must be a number of seeds'],
  ["seeds: [1, 2, 1]", '"seeds" has 1 twice'],
  ["seeds: 1e9", "may have 10,000 runs"],
  [`seeds: 2\ngrid: { ${HUGE} }`, "make 2,000,000,000,000"],
  ["seeds: 1\ngrids: {}", 'Did you mean "grid"?'],
  ["seeds: 1\nenv: CartPole-v1", '"environment" names the environment'],
  ["seeds: 1\ngrid: { gamma: 0.9 }", '"gamma" must be a list of the values to try'],
  ["seeds: 1\ngrid: { gamma: [] }", '"gamma" must be a list of the values to try'],
  ["seeds: 1\ngrid: { gamma: [0.9, 0.90] }", '"gamma=0.9" comes twice'],
  ["seeds: 1\ngrid: { hidden: [64, 32] }", "Write [[64], [32]] to try each, or [[64, 32]] for all at once"],
  ["seeds: 1\ngrid: { learningRate.stop: [0] }", 'sweep.yaml: "learningRate.stop" is neither'],
  ["seeds: 1\nnum_envs: 1\nnumEnvs: 2", '"numEnvs" is given twice'],
  ["seeds: 1\ngrid: { gamma: [0.9] }\nvariants: { a: { gamma: 1 } }", 'variant "a": "gamma" is given twice'],
  ["seeds: 1\nvariants: { a: { seeds: 2 } }", "belongs at the top"],
  ["seeds: 1\nvariants: [ppo, dqn]", "must hold names, each with its options"],
])("refuses %j", (text, message) => {
  expect(() => readSweepFile(fileOf(text))).toThrow(message);
});
