// These examples need only Node, but each trains several agents.
import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, it } from "vitest";
import { scratchFolder } from "../support/scratch.js";

const numberAfter = (text: string, words: string): number => parseFloat(text.split(words)[1]);

it.each<[string, (output: string) => boolean]>([
  ["toy-mdp-delay", (output) => numberAfter(output, "delay 0: DQN ") > 99 && numberAfter(output, "delay 8: DQN ") < 92],
  ["contexts", (output) => /^trained on 0.2 to 2: .* 1 -> 500/m.test(output)],
  ["self-reflection", (output) => Math.abs(numberAfter(output, "simple: ") - 0.73) < 0.03],
  ["beam-steering", (output) => numberAfter(output, "SAC: under 0.15 mm after ") < 5],
  ["seat-finder", (output) => numberAfter(output, "desired seat from ") === 100],
])("the example %s gets its result, and plots it", async (name, isRight) => {
  const file = join(scratchFolder(), "plot.svg");
  const example = fileURLToPath(new URL(`../../examples/${name}.ts`, import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, ["--import", "tsx", example, file]);
  expect(stdout).toSatisfy(isRight);
  expect(readFileSync(file, "utf8")).toMatch(/<polyline points="[\d., ]+"/);
});
