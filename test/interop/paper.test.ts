import { execFileSync } from "node:child_process";
import { QAgent, SimpleAgent, realityCheck, selfReflectionMeasure } from "lockstep-rl";
import { expect, it } from "vitest";
import { pythonRandom } from "../../src/random/twister.js";

it.each([0, 1, -7, 2 ** 32, 2 ** 53 - 1])("the pools of seed %d are Python's", (seed) => {
  const program = `import random; random.seed(${seed}); print([random.random() for _ in range(1000)])`;
  const theirs: unknown = JSON.parse(
    execFileSync(process.env.LOCKSTEP_PYTHON ?? "python3", ["-c", program], { encoding: "utf8" }),
  );
  expect([...pythonRandom(seed, 1000)]).toEqual(theirs);
});

// The paper's rows of the simple agent were made with other pools than its seeds give.
it.each([
  ["Q", QAgent, 0.5395, 5e-5],
  ["the reality check of Q", realityCheck(QAgent), 0.572, 5e-5],
  ["the simple agent", SimpleAgent, 0.7567, 0.03],
  ["the reality check of the simple agent", realityCheck(SimpleAgent), 0.7146, 0.03],
])("%s has the paper's measure", (_, Agent, paper, margin) => {
  const measures = [1, 2, 3, 4, 5].map((seed) =>
    selfReflectionMeasure(Agent, 100_000, { seed, oldLearningRateRule: true }),
  );
  expect(Math.abs(measures.reduce((sum, measure) => sum + measure) / 5 - paper)).toBeLessThan(margin);
});
