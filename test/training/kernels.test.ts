import { execFile } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { type TrainOptions, train } from "lockstep-rl/node";
import { describe, expect, it } from "vitest";
import { NATIVE_PATHS } from "../support/kernels.js";
import { scratchFolder } from "../support/scratch.js";
import { read, small, weightsOf } from "./runs.js";

const main = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));

async function lockstep(env: Record<string, string>, ...args: string[]) {
  const options = { env: { ...process.env, ...env } };
  const { stdout, stderr } = await promisify(execFile)(process.execPath, [main, ...args, "--json"], options);
  return { result: JSON.parse(stdout) as Record<string, unknown>, stderr };
}

describe("threads", () => {
  const offPolicy = { steps: 270, learningStarts: 256, batchSize: 256, hidden: [256, 256], evaluationEpisodes: 1 };

  it.each<[string, TrainOptions]>([
    ["CartPole-v1", { algo: "ppo", steps: 2048, numEnvs: 8, framesPerBatch: 1024, minibatchSize: 512 }],
    ["CartPole-v1", { algo: "dqn", updatesPerStep: 1, ...offPolicy }],
    ["Pendulum-v1", { algo: "sac", ...offPolicy }],
  ])("repeat a run bit for bit, and differ from one thread only by rounding: %s %j", async (id, options) => {
    const weights: Buffer[] = [];
    for (const threads of [1, 2, 2]) {
      const { run } = await train(id, { ...options, threads, out: join(scratchFolder(), "run") });
      weights.push(Buffer.from(weightsOf(run), "base64"));
    }
    expect(weights[1].equals(weights[2])).toBe(true);
    const [one, two] = weights.map((bytes) => new Float32Array(Uint8Array.from(bytes).buffer));
    // A single step of Adam moves a weight by about 3e-4.
    expect(one.reduce((sum, value, i) => sum + Math.abs(value - two[i]), 0) / one.length).toBeLessThan(1e-5);
  });

  it.each([0, 1.5, 65])("are not %d", async (threads) => {
    await expect(train("CartPole-v1", small({ threads }))).rejects.toThrow(/"threads"/);
  });
});

it("trains where there is no compiler, and doctor says why on WebAssembly", async () => {
  const env = { LOCKSTEP_KERNELS: "", LOCKSTEP_CACHE: scratchFolder(), CC: "no-such-compiler" };
  const out = join(scratchFolder(), "run");
  expect((await lockstep(env, "train", "CartPole-v1", "--steps", "64", "--out", out)).result.kernels).toBe("wasm");
  const { result } = await lockstep(env, "doctor");
  expect(result).toMatchObject({
    kernels: "wasm",
    kernelsReason: expect.stringMatching(/"no-such-compiler"|Windows/) as string,
  });
});

it.skipIf(NATIVE_PATHS.length === 0)("moves a checkpoint between kernels and threads, and says so", async () => {
  const run = join(scratchFolder(), "run");
  const legs = [
    ["native", "CartPole-v1", "--out", run, "--steps", "10240"],
    ["wasm", "--resume", run, "--steps", "20480", "--threads", "2"],
    ["native", "--resume", run, "--steps", "40960", "--threads", "1"],
  ];
  const outputs = [];
  for (const [kernels, ...args] of legs) outputs.push(await lockstep({ LOCKSTEP_KERNELS: kernels }, "train", ...args));
  expect(outputs.map(({ result }) => result.kernels)).toEqual(["native", "wasm", "native"]);
  expect(outputs[1].stderr).toMatch(/moved from native kernels \(.+\) on 1 thread to wasm kernels on 2 threads/);
  expect(JSON.parse(read(run, "config.json"))).toMatchObject({ threads: 1 });
  // Random play lasts about 22 steps.
  expect(outputs[2].result.meanReturn).toBeGreaterThan(100);
});
