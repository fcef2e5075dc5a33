import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, it, onTestFinished } from "vitest";
import { COMMAND, type Started, start, startRedis, startWorker } from "../support/redis.js";
import { scratchFolder } from "../support/scratch.js";
import { weightsOf } from "../training/runs.js";

const TIME_LIMIT = 300_000;
const game = fileURLToPath(new URL("../training/games/fragile.ts", import.meta.url));
/** Three batches of 32 steps, which are enough for shards. */
const SIZES = ["--steps", "384", "--num-envs", "4", "--set", "framesPerBatch=128"];

function lockstep(args: string[], env?: object): Started {
  const started = start(process.execPath, [COMMAND, ...args], { env });
  onTestFinished(async () => {
    await started.stop();
  });
  return started;
}

async function succeeds(...args: string[]): Promise<string> {
  const started = lockstep(args);
  expect(await started.exited, started.output()).toBe(0);
  return started.output();
}

it(
  "resumes an async game exactly after a shard has thrown and after Ctrl-C on one that hangs",
  { timeout: TIME_LIMIT },
  async () => {
    const [whole, run] = [scratchFolder(), scratchFolder()];
    const unbroken = succeeds("train", game, ...SIZES, "--out", whole);
    const failed = lockstep(["train", game, ...SIZES, "--workers", "2", "--out", run], { FAULT: "throw" });
    expect(await failed.exited).toBe(1);
    expect(failed.output()).toMatch(/error: Worker \d \(copies[^]*RangeError: the floor gave way\n +at .*fragile\.ts/);

    const hung = lockstep(["train", "--resume", run], { FAULT: "hang" });
    await hung.says(/2 workers.*from step 128[^]*about to hang/);
    expect(await hung.stop("SIGINT")).toBe(130);
    // With no shards, the same checkpoint serves the ordinary collector.
    expect(await succeeds("train", "--resume", run, "--workers", "0")).toContain("from step 256");
    await unbroken;
    expect(weightsOf(run)).toBe(weightsOf(whole));

    const [evaluated, played, checked] = await Promise.all([
      succeeds("eval", run, "--workers", "2"),
      succeeds("play", run),
      succeeds("check", game, "--set", "steps=6"),
    ]);
    expect(evaluated).toContain("Mean return 3 ");
    expect(played).toContain("a floor");
    expect(checked).toContain("passed");
  },
);

it(
  "stops while Redis has no worker, keeps no password, and resumes to one thread's weights",
  { timeout: TIME_LIMIT },
  async () => {
    const redis = await startRedis(["--requirepass", "hunter2"]);
    onTestFinished(() => redis.stop());
    const url = redis.url.replace("//", "//:hunter2@");
    const [whole, run] = [scratchFolder(), scratchFolder()];
    const unbroken = succeeds("train", "CartPole-v1", ...SIZES, "--out", whole);
    const waiting = lockstep(["train", "CartPole-v1", ...SIZES, "--workers", "2", "--redis", url, "--out", run]);
    await waiting.says(/2 shards over Redis/);
    expect(await waiting.stop("SIGINT")).toBe(130);
    expect(waiting.output()).toContain("--redis <url>");

    const refused = lockstep(["train", "--resume", run]);
    const worker = await startWorker(url);
    onTestFinished(async () => {
      await worker.stop();
    });
    expect(await refused.exited).toBe(2);
    expect(refused.output()).toContain("Give --redis again");
    const output = await succeeds("train", "--resume", run, "--redis", url);
    await unbroken;
    expect(weightsOf(run)).toBe(weightsOf(whole));
    const files = readdirSync(run, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
    const saved = files.map(({ parentPath, name }) => readFileSync(join(parentPath, name), "latin1"));
    expect([waiting.output(), output, ...saved].join()).not.toContain("hunter2");
  },
);
