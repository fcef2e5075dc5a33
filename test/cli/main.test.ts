import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readFileSync, readdirSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { expect, it, onTestFinished } from "vitest";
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
  ["train", "Name an environment"],
  ["train --resume . --num-envs 2", "does not take --num-envs"],
  ["train --resume .", "is not a run"],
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

it.skipIf(process.platform === "win32").each([
  ["SIGINT", "Stopped by Ctrl-C", 130],
  ["SIGTERM", "Stopped by SIGTERM", 143],
] as const)("keeps others out of a run, and saves it at %s", async (signal, message, status) => {
  const cwd = scratchFolder();
  const args = [main, "train", "./slow.ts", "--steps", "1e9", "--num-envs", "1", "--set", "framesPerBatch=4"];
  const sleep = "Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);";
  writeFileSync(join(cwd, "slow.ts"), ENV.replace("if (params.broken)", `${sleep} $&`));
  const child = spawn(process.execPath, [...args, "--out", "run"], { cwd });
  onTestFinished(() => void child.kill("SIGKILL"));
  await once(child.stderr, "data");
  expect((await lockstep(cwd, "train", "--resume", "run")).stderr).toContain(`in use by process ${String(child.pid)}`);
  child.kill(signal);
  const [stdout] = await Promise.all([text(child.stdout), once(child, "close")]);
  expect(stdout).toContain(message);
  expect(stdout).toContain("lockstep train --resume run");
  expect(child.exitCode).toBe(status);
  expect(readdirSync(join(cwd, "run"))).toEqual(expect.arrayContaining(["checkpoint", "policy", "report.html"]));
});

it("evaluates the best policy as the run did, and compares runs", async () => {
  const cwd = scratchFolder();
  const args = ["--steps", "4096", "--set", "evaluate_every=2048", "--set", "learning_rate.end=0", "--out", "a"];
  await lockstep(cwd, "train", "CartPole-v1", ...args);
  const { best } = JSON.parse(readFileSync(join(cwd, "a/result.json"), "utf8")) as { best: { evaluation: object } };
  expect(best.evaluation).toMatchObject(
    JSON.parse((await lockstep(cwd, "eval", "a", "--best", "--json")).stdout) as object,
  );
  expect((await lockstep(cwd, "report", "a", "a")).stdout).toBe("Report:  comparison.html\n");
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
