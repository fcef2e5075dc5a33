import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { expect, it } from "vitest";
import { scratchFolder } from "../support/scratch.js";

const main = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));

async function lockstep(cwd: string, args: string[], input = "") {
  const child = spawn(process.execPath, [main, ...args], { cwd });
  child.stdin.end(input);
  const [stdout, stderr] = await Promise.all([text(child.stdout), text(child.stderr), once(child, "close")]);
  return { status: child.exitCode, stdout, stderr };
}

it("prints the table of a built-in agent, and measures a user's", async () => {
  const folder = scratchFolder();
  const { stdout } = await lockstep(folder, ["selfreflect", "constant", "--steps", "10"]);
  expect(stdout).toMatch(/^IgnoreRewards +1\.0000 +-1\.0000 +0\.0000$[^]*Self-reflection: 0\.0000/m);
  writeFileSync(join(folder, "mine.ts"), "export default class { act() { return 5; } train() {} }");
  expect(await lockstep(folder, ["selfreflect", "./mine.ts"])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("act(0) gave 5") as string,
  });
});

it("plays a floor plan by keys, trains on it, and evaluates when the file is gone", async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, "plan.txt"), "S.#D\no...\n");
  const plan = ["SeatFinder-v0", "--set", "env.floorPlan=plan.txt"];
  const [up, down, right] = ["\x1b[A", "\x1b[B", "\x1b[C"];
  const played = await lockstep(folder, ["play", ...plan], right + down + right + right + up);
  expect(played).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/S \. # @\no \. \. \.\nstep 5 {2}return 1\.2\d* {2}terminated/) as string,
  });
  await lockstep(folder, ["train", ...plan, "--steps", "20000", "--out", "run"]);
  rmSync(join(folder, "plan.txt"));
  const { meanReturn } = JSON.parse((await lockstep(folder, ["eval", "run", "--json"])).stdout) as {
    meanReturn: number;
  };
  // Five steps, each of which earns 0.05 and costs 0.01, and the seat.
  expect(meanReturn).toBeCloseTo(1.2, 5);
});

it("trains with fixed parameters and a file of contexts, and resumes to the weights of an unbroken run", async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, "scales.csv"), "Reward scale\n0,5\n2\n");
  const args = [
    "train",
    "ToyMDP-v0",
    "--set",
    "env.delay=1",
    "--set",
    "env.terminalStates=6,7",
    "--transform",
    'Contextual:{"contexts":"scales.csv"}',
  ];
  await Promise.all([
    lockstep(folder, [...args, "--steps", "8192", "--out", "whole"]),
    lockstep(folder, [...args, "--steps", "4096", "--out", "parts"]),
  ]);
  rmSync(join(folder, "scales.csv"));
  expect(await lockstep(folder, ["train", "--resume", "parts", "--steps", "8192", "--workers", "2"])).toMatchObject({
    status: 0,
  });
  const [whole, parts] = ["whole", "parts"].map((run) => readFileSync(join(folder, run, "policy/weights.bin")));
  expect(parts.equals(whole)).toBe(true);
});
