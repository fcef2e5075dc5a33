import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { format, promisify } from "node:util";
import { checkEnv } from "lockstep-rl";
import { train } from "lockstep-rl/node";
import { expect, it, vi } from "vitest";
import snake from "../examples/snake.js";
import { scratchFolder } from "./support/scratch.js";

async function outputOf(name: string): Promise<string> {
  const log = vi.spyOn(console, "log").mockImplementation(() => undefined);
  await import(`../examples/${name}.ts`);
  const text = log.mock.calls.map((values: unknown[]) => format(...values)).join("\n");
  log.mockRestore();
  return text;
}

const numberAfter = (text: string, words: string): number => parseFloat(text.split(words)[1]);

it("rollouts: the hand-written policy keeps every pole up", async () => {
  expect(await outputOf("rollouts")).toContain("A batch of 100 x 256 ended 256 episodes, with a mean return of 100.");
});

it("pipeline: stored and live agree", async () => {
  expect(await outputOf("pipeline")).toMatch(/agree: true[^]*0: RescaleAction[^]*4: StepCounter/);
});

it("planning: the pendulum ends upright", async () => {
  expect(numberAfter(await outputOf("planning"), "The pendulum is ")).toBeLessThan(15);
});

it("first-environment: the mouse learns the way", async () => {
  const output = await outputOf("first-environment");
  // The best possible is about 0.93: two random places on the grid lie 4.6 moves apart.
  expect(numberAfter(output, "trained: ")).toBeGreaterThan(0.85);
  expect(output).toContain("it takes move 1");
});

it("snake: it passes the checks, and PPO soon eats ten apples", async () => {
  expect((await checkEnv(snake, { steps: 50 })).filter(({ severity }) => severity !== "note")).toEqual([]);
  expect((await train(snake, { steps: 60_000, out: join(scratchFolder(), "run") })).meanReturn).toBeGreaterThan(10);
});

it("workers: two of them give the weights of none", async () => {
  // Worker threads run the built package, so the example gets a process of its own.
  const example = fileURLToPath(new URL("../examples/workers.ts", import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, ["--import", "tsx", example]);
  expect(stdout).toContain("The weights are the same: true");
});

// CartPole counts as solved at 475; random actions get about 22.
it.each(["ppo-from-parts", "custom-loss"])("%s: the agent solves CartPole", async (name) => {
  expect(numberAfter(await outputOf(name), "trained: ")).toBeGreaterThanOrEqual(475);
});

it("ppo-from-parts: it is under 100 lines", () => {
  const source = readFileSync(new URL("../examples/ppo-from-parts.ts", import.meta.url), "utf8");
  expect(source.split("\n").length).toBeLessThan(100);
});
