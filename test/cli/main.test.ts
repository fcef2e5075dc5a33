import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readFileSync, readdirSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { expect, it } from "vitest";
import { scratchFolder } from "../support/scratch.js";

const main = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));

async function lockstep(cwd: string, ...args: string[]) {
  const child = spawn(process.execPath, [main, ...args], { cwd });
  const [stdout, stderr] = await Promise.all([text(child.stdout), text(child.stderr), once(child, "close")]);
  return { status: child.exitCode, stdout, stderr };
}

const ENV = `import { defineEnv, spec } from "lockstep-rl";
console.log("loading");
export default defineEnv({
  id: "../My game: v0",
  observation: spec.discrete(1),
  action: spec.discrete(2),
  maxSteps: 50,
  params: { pay: 1, broken: false },
  reset: () => ({}),
  step(state, action, { params }) {
    if (params.broken) throw new Error("out of order");
    return { reward: params.pay, terminated: false };
  },
  observe: () => 0,
});`;

const TRANSFORM = `import { StepCounter } from "lockstep-rl";
export default class extends StepCounter {
  bind(layer) {
    if (!this.options.maxSteps) throw new Error("no limit");
    return super.bind(layer);
  }
}`;

function project(): string {
  const folder = join(scratchFolder(), "my project");
  mkdirSync(folder);
  writeFileSync(join(folder, "game.ts"), ENV);
  writeFileSync(join(folder, "cut.ts"), TRANSFORM);
  return folder;
}

it("trains on a user's files, and evaluates after the run or the project has moved", async () => {
  const folder = project();
  const args = ["--steps", "1e2", "--set", "env.pay=2", "--transform", './cut.ts:{"maxSteps":3}', "--json"];
  const trained = await lockstep(folder, "train", "./game.ts", ...args);
  const result = JSON.parse(trained.stdout) as { run: string };
  expect(Object.keys(result)).toEqual(["run", "steps", "seconds", "stepsPerSecond", "kernels", "meanReturn"]);
  expect(result).toMatchObject({ meanReturn: 6 });
  expect(result.run).toMatch(/^runs.My-game-v0-ppo-\d{8}-\d{6}$/);

  const elsewhere = scratchFolder();
  const evaluated = async (run: string): Promise<unknown> =>
    JSON.parse((await lockstep(elsewhere, "eval", run, "--episodes", "7", "--json")).stdout);
  renameSync(join(folder, result.run), join(elsewhere, "run"));
  expect(await evaluated("run")).toEqual({ meanReturn: 6, episodes: 7 });
  renameSync(join(elsewhere, "run"), join(folder, result.run));
  renameSync(folder, join(elsewhere, "moved"));
  expect(await evaluated(join("moved", result.run))).toEqual({ meanReturn: 6, episodes: 7 });
});

it("ranks flags over --set over the file, and repeats a run from its config.json", async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, "mine.yaml"), "seed: 1\nepochs: 1\ngamma: 0.5\nsteps: 200");
  const args = ["--config", "mine.yaml", "--seed", "3", "--set", "seed=2", "--set", "epochs=2"];
  await lockstep(folder, "train", "Pendulum-v1", ...args, "--out", "a");
  await lockstep(folder, "train", "Pendulum-v1", "--config", "a/config.json", "--out", "b");
  const read = (file: string): Buffer => readFileSync(join(folder, file));
  expect(JSON.parse(read("b/config.json").toString())).toMatchObject({ seed: 3, epochs: 2, gamma: 0.5 });
  expect(read("b/policy/weights.bin").equals(read("a/policy/weights.bin"))).toBe(true);
});

it.each([
  ["trian", "Did you mean train?"],
  ["train Cartpole-v1", 'Did you mean "CartPole-v1"?'],
  ["train CartPole-v1 --stpes 5", "Did you mean --steps?"],
  ["train CartPole-v1 --algo pop", 'Did you mean "ppo"?'],
  ["train CartPole-v1 --steps 1.5", "--steps must be a whole number"],
  ["train CartPole-v1 --set gama=1", 'Did you mean "gamma"?'],
  ["train CartPole-v1 --set env.gravty=1", 'Did you mean "gravity"?'],
  ["train CartPole-v1 --transform RewardSing", 'Did you mean "RewardSign"?'],
  ['train CartPole-v1 --transform StepCounter:{"maxSteps":', "is not valid JSON"],
  ["eval .", "is not a run"],
])("refuses `%s` in one line", async (command, message) => {
  const folder = scratchFolder();
  const { status, stdout, stderr } = await lockstep(folder, ...command.split(" "));
  expect(stderr).toContain(message);
  expect(stderr).toMatch(/^error: .*\n$/);
  expect({ status, stdout, made: readdirSync(folder) }).toEqual({ status: 2, stdout: "", made: [] });
});

it.each([
  ["--set=env.broken=true", /out of order \[.*game\.ts:11\b.*\]\n$/],
  ["--transform=./cut.ts", /no limit \[.*cut\.ts:4\]\n$/],
])("names the line of a user's file that throws (%s)", async (flag, message) => {
  const { status, stderr } = await lockstep(project(), "train", "./game.ts", flag);
  expect(stderr).toMatch(message);
  expect(status).toBe(1);
});

it.skipIf(process.platform === "win32")("saves the policy and the report at Ctrl-C", async () => {
  const cwd = scratchFolder();
  const child = spawn(process.execPath, [main, "train", "CartPole-v1", "--steps", "1e9", "--out", "."], { cwd });
  await once(child.stderr, "data");
  child.kill("SIGINT");
  const [stdout] = await Promise.all([text(child.stdout), once(child, "close")]);
  expect(stdout).toContain("Stopped by Ctrl-C");
  expect(child.exitCode).toBe(130);
  expect(readdirSync(cwd).sort()).toEqual(["config.json", "metrics.csv", "policy", "report.html"]);
});

it("lists the environments, and tells its version", async () => {
  expect((await lockstep(".", "list")).stdout).toMatch(/CartPole-v1 +box \[4\] +discrete 2 +500 +475/);
  expect((await lockstep(".", "--version")).stdout).toMatch(/^\d+\.\d+\.\d+\n$/);
});

it("lists, checks, trains and evaluates what a file registers", async () => {
  const folder = project();
  writeFileSync(
    join(folder, "envs.ts"),
    `import { register } from "lockstep-rl";
    register("my/Game-v1", "./game.ts", { maxSteps: 4, params: { pay: 3 }, transforms: [{ name: "StepCounter" }] });`,
  );
  const { stdout: listing } = await lockstep(folder, "list", "./envs.ts");
  expect(listing).toMatch(/^my\/Game-v1 +\? +\? +4 +-$/m);
  expect(listing).not.toContain("loading");

  const sound = await lockstep(folder, "check", "./envs.ts:my/Game");
  expect([sound.status, sound.stdout]).toEqual([0, expect.stringContaining("passed: 0 errors")]);
  const broken = await lockstep(folder, "check", "./envs.ts:my/Game", "--set", "env.broken=true", "--json");
  expect(JSON.parse(broken.stdout)).toMatchObject({ passed: false, findings: [{ check: "run", severity: "error" }] });
  expect(broken.status).toBe(1);

  await lockstep(folder, "train", "./envs.ts:my/Game", "--steps", "64", "--out", "run");
  expect(JSON.parse(readFileSync(join(folder, "run/config.json"), "utf8"))).toMatchObject({
    environment: "../envs.ts:my/Game-v1",
    transforms: [],
  });
  const { stdout } = await lockstep(scratchFolder(), "eval", join(folder, "run"), "--json");
  expect(JSON.parse(stdout)).toEqual({ meanReturn: 12, episodes: 100 });
});
