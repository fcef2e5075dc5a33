import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { sweep } from "lockstep-rl/node";
import { expect, it, onTestFinished, vi } from "vitest";
import { JobQueue } from "../../src/scaling/queue/job-queue.js";
import { SWEEP_JOB } from "../../src/training/sweep/job.js";
import { encodeMessage } from "../../src/training/sweep/parcel.js";
import { COMMAND, type Started, start, startRedis, startWorker } from "../support/redis.js";
import { scratchFolder } from "../support/scratch.js";
import { TINY, gameFolder } from "../support/sweeps.js";
import { read, tracesOf } from "../training/runs.js";

vi.setConfig({ testTimeout: 300_000 });

const SECRET = "hunter-two";

function owned(started: Started): Started {
  onTestFinished(async () => {
    await started.stop();
  });
  return started;
}
const lockstep = (cwd: string, ...args: string[]): Started =>
  owned(start(process.execPath, [COMMAND, "sweep", ...args], { cwd }));
const until = (test: () => boolean) => vi.waitUntil(test, { timeout: 150_000, interval: 10 });

async function server() {
  const redis = await startRedis(["--requirepass", SECRET]);
  onTestFinished(() => redis.stop());
  const keys = (): string =>
    spawnSync("redis-cli", ["-p", `${redis.port}`, "--no-auth-warning", "-a", SECRET, "dbsize"]).stdout.toString();
  return { url: redis.url.replace("//", `//:${SECRET}@`), keys };
}

const LONG = {
  ...TINY,
  steps: 20_000,
  framesPerBatch: 100,
  logEvery: 1000,
  evaluateEvery: 5000,
  checkpointEvery: 2000,
};

it("goes on after Ctrl-C, after SIGKILL and in a moved project, to the results of an unbroken sweep", async () => {
  const project = gameFolder();
  const config = { environment: "./game.ts", seeds: 2, ...LONG, "env.noise": 1 };
  writeFileSync(join(project, "sweep.json"), JSON.stringify(config));
  const whole = lockstep(project, "sweep.json", "--out", "whole");
  expect(await whole.exited, whole.output()).toBe(0);

  const runOf = (folder: string, seed: number): string => join(folder, "1-default", `seed-${seed}`);
  const hasCheckpoint = (seed: number) => () =>
    existsSync(join(runOf(join(project, "cut"), seed), "checkpoint/state.safetensors"));
  const first = lockstep(project, "sweep.json", "--out", "cut", "--workers", "1");
  await until(hasCheckpoint(0));
  expect(await first.stop("SIGINT")).toBe(130);
  expect(first.output()).toMatch(/2 unfinished[^]*sweep --resume cut/);

  const second = lockstep(project, "--resume", "cut", "--workers", "1");
  await until(hasCheckpoint(1));
  await second.stop("SIGKILL");
  // The seconds in a row tell whether it was kept, or done again.
  const early = read(runOf(join(project, "cut"), 1), "metrics.csv").split("\n")[1];

  const moved = join(scratchFolder(), "moved");
  renameSync(project, moved);
  writeFileSync(join(moved, "sweep.json"), JSON.stringify({ ...config, seeds: 3 }));
  const third = lockstep(moved, "--resume", "cut");
  expect(await third.exited, third.output()).toBe(0);
  expect(third.output()).toMatch(/sweep\.json has changed[^]*2 runs, of which 1 finished earlier/);
  expect(read(runOf(join(moved, "cut"), 1), "metrics.csv").split("\n")[1]).toBe(early);
  for (const seed of [0, 1]) {
    expect(tracesOf(runOf(join(moved, "cut"), seed))).toEqual(tracesOf(runOf(join(moved, "whole"), seed)));
  }
  expect(read(moved, "cut/results.csv")).toBe(read(moved, "whole/results.csv"));
});

it("gives the local results over the queue, with a failed run in the table and no password anywhere", async () => {
  const { url, keys } = await server();
  const [project, elsewhere] = [gameFolder(), gameFolder()];
  const { hidden, ...sizes } = TINY;
  const variants = {
    ppo: { hidden, transforms: ['StepCounter:{"maxSteps":4}'] },
    disk: { algo: "dqn", storage: "disk", bufferSize: 100, learningStarts: 10 },
    broken: { "env.fault": 1 },
  };
  const config = { environment: "./game.ts", seeds: [5], ...sizes, "env.noise": 1, variants };
  writeFileSync(join(project, "sweep.json"), JSON.stringify(config));
  const scratch = join(elsewhere, "tmp");
  mkdirSync(scratch);
  owned(await startWorker(url, ["./game.ts"], { cwd: elsewhere, env: { TMPDIR: scratch } }));

  const queued = lockstep(project, "sweep.json", "--out", "queued", "--redis", url);
  const local = lockstep(project, "sweep.json", "--out", "local");
  expect([await queued.exited, await local.exited], queued.output()).toEqual([1, 1]);
  expect(queued.output()).toMatch(/broken, seed 5: failed: .*out of <order>[^]*\nbroken .* 1 failed/);
  for (const run of ["1-ppo/seed-5", "2-disk/seed-5"]) {
    const [there, here] = ["queued", "local"].map((folder) => join(project, folder, run));
    expect(tracesOf(there)).toEqual(tracesOf(here));
    expect(read(there, "config.json").replace(there, here)).toBe(read(here, "config.json"));
  }
  expect(read(project, "queued/results.csv")).toBe(read(project, "local/results.csv"));
  const files = readdirSync(join(project, "queued"), { recursive: true, withFileTypes: true });
  const texts = files.filter((file) => file.isFile()).map((file) => read(file.parentPath, file.name));
  expect([queued.output(), ...texts].filter((text) => text.includes(SECRET))).toEqual([]);
  expect(readdirSync(scratch).filter((name) => name.startsWith("lockstep-job"))).toEqual([]);
  await until(() => keys().trim() === "0");
});

it("does a run again when its worker is killed", async () => {
  const { url } = await server();
  const scratch = scratchFolder();
  const doomed = owned(await startWorker(url, [], { env: { TMPDIR: scratch } }));
  const config = { environment: "CartPole-v1", seeds: 1, settings: { long: LONG } };
  const pending = sweep(config, { out: join(scratchFolder(), "queued"), redis: url });
  await until(() => readdirSync(scratch).some((name) => existsSync(join(scratch, name, "run/config.json"))));
  await doomed.stop("SIGKILL");
  owned(await startWorker(url));
  const results = await Promise.all([pending, sweep(config, { out: join(scratchFolder(), "local") })]);
  const [there, here] = results.map(({ settings }) => tracesOf(settings[0].runs[0].run));
  expect(there).toEqual(here);
});

it("runs no file that the worker was not started with, and writes to no path from a job", async () => {
  const { url } = await server();
  const project = gameFolder();
  const [game, target] = [join(project, "game.ts"), join(project, "target")];
  owned(await startWorker(url));
  const queue = await JobQueue.open({ redis: url });
  onTestFinished(() => queue.close());
  const monitor = { name: "Monitor", options: { file: target } };
  const cases: [environment: string, options: object, message: string][] = [
    [game, {}, "may not name"],
    ["CartPole-v1", { transforms: [{ name: game }] }, "may not name"],
    ["CartPole-v1", { transforms: [{ name: "Compose", options: { transforms: [monitor] } }] }, "may not use Monitor"],
    ["CartPole-v1", { out: target }, 'may not set "out"'],
    ["CartPole-v1", { redis: url, workers: 1 }, 'may not set "redis"'],
    ["CartPole-v1", { algo: "dqn", storage: { path: target } }, '"storage" must be'],
  ];
  for (const [environment, options, message] of cases) {
    await expect(queue.run(SWEEP_JOB, encodeMessage({ environment, options })).result).rejects.toThrow(message);
  }
  expect(existsSync(target)).toBe(false);

  const out = join(project, "sweep");
  const config = { environment: game, seeds: 1, settings: { tiny: TINY } };
  await expect(sweep(config, { out, redis: url, workerTimeout: 2 })).rejects.toThrow('not started with "game.ts"');
  expect(read(out, "results.csv")).toContain("tiny,Pay-v0,0,0,1,");
});
