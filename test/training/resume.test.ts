import { cpSync, existsSync, readFileSync, readdirSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type TrainHooks, type TrainOptions, loadTensorDict, resume, saveTensorDict, train } from "lockstep-rl/node";
import { expect, it } from "vitest";
import { isOffline, ALGORITHMS, type AlgorithmName } from "../../src/training/algorithms.js";
import { lockRun } from "../../src/training/run-lock.js";
import { scratchFolder } from "../support/scratch.js";
import { counter, read, rowsOf, small, tracesOf, weightsOf } from "./runs.js";

const stopAt = (step: number): TrainHooks => ({ onBatch: ({ steps, stop }) => steps >= step && stop() });

it.each(Object.keys(ALGORITHMS).filter((algo) => !isOffline(algo)) as AlgorithmName[])(
  "goes on five times as if it had never stopped (%s)",
  async (algo) => {
    const replays = "bufferSize" in ALGORITHMS[algo].schema.shape;
    const options = (): TrainOptions =>
      ({
        ...small({
          steps: 320,
          numEnvs: 4,
          framesPerBatch: 32,
          logEvery: 96,
          evaluateEvery: 64,
          evaluationEpisodes: 2,
        }),
        ...(replays && { learningStarts: 50, batchSize: 4, bufferSize: 200, updatesPerStep: 0.25 }),
        algo,
        maxSteps: 20,
        hidden: [4],
        learningRate: { start: 1e-2, end: 1e-3 },
      }) as TrainOptions;
    const several =
      algo === "self-play" ? "TicTacToe-v0" : ["ippo", "mappo"].includes(algo) ? "Navigation-v0" : undefined;
    const env = several ?? (["sac", "td3"].includes(algo) ? "Pendulum-v1" : "CartPole-v1");
    const whole = await train(env, options());
    const { run, endedBy } = await train(env, options(), stopAt(32));
    expect(endedBy).toBe("hook");
    const config = read(run, "config.json");
    for (const step of [64, 128, 160, 288]) expect((await resume(run, {}, stopAt(step))).steps).toBe(step);
    await resume(run);
    expect(tracesOf(run)).toEqual(tracesOf(whole.run));
    expect(read(run, "config.json")).toBe(config);
  },
);

it("extends a finished run, but cannot shorten it", async () => {
  const whole = await train("CartPole-v1", small({ steps: 60, logEvery: 20 }));
  const { run } = await train("CartPole-v1", small({ logEvery: 20 }));
  await expect(resume(run, { steps: 20 })).rejects.toThrow("has taken 30 steps already");
  expect((await resume(run)).steps).toBe(30);
  await resume(run, { steps: 60 });
  expect(weightsOf(run)).toBe(weightsOf(whole.run));
  expect(rowsOf(run).map(([steps]) => steps)).toEqual(["steps", "20", "40", "60"]);
  expect(JSON.parse(read(run, "config.json"))).toMatchObject({ steps: 60 });
});

it("reads a config.json that was edited", async () => {
  const { run } = await train("CartPole-v1", small());
  const edited = read(run, "config.json").replace('"steps": 30', '// longer\r\n"steps": 4_0').replace(/\n}/, ",}");
  writeFileSync(join(run, "config.json"), Buffer.from(`\uFEFF${edited}`, "utf16le"));
  expect((await resume(run)).steps).toBe(40);
});

it("warns when a run is extended past a learning rate of 0", async () => {
  const { run } = await train("CartPole-v1", small({ learningRate: { start: 1e-3, end: 0 } }));
  expect((await resume(run, { steps: 40 })).notices).toEqual([expect.stringContaining("is 0 from step 30")]);
});

it("needs again what was code, and takes nothing else", async () => {
  const learningRate = (steps: number): number => 1 / (100 + steps);
  const environment = counter();
  const whole = await train(environment, small({ learningRate }));
  const { run } = await train(environment, small({ learningRate }), stopAt(10));
  await expect(resume(run, { environment })).rejects.toThrow('was given "learningRate" as code');
  await expect(resume(run, { environment, learningRate, gamma: 1 } as never)).rejects.toThrow('"gamma" cannot be');
  await expect(resume(run, { environment: counter({ id: "B" }), learningRate })).rejects.toThrow("was trained on");
  await resume(run, { environment, learningRate });
  expect(weightsOf(run)).toBe(weightsOf(whole.run));
});

it("resumes with new episodes where the state cannot be saved", async () => {
  const environment = counter({ maxSteps: 8, state: { callback: () => 0 } });
  const { run, notices } = await train(environment, small(), stopAt(10));
  expect(notices).toEqual([expect.stringContaining("will not be exact")]);
  const resumed = await resume(run, { environment });
  expect(resumed.notices.join()).toContain("resumed at step 10 with new episodes");
  // The episodes would have ended in the second batch, had they not started again.
  expect(rowsOf(run).map(([steps, , episodes]) => `${steps}:${episodes}`)).toEqual([
    "steps:episodes",
    "10:0",
    "20:0",
    "30:2",
  ]);
});

it("refuses a checkpoint that is cut, changed or newer, and changes nothing", async () => {
  const { run } = await train("CartPole-v1", small(), stopAt(20));
  const file = join(run, "checkpoint/state.safetensors");
  const [good, log] = [readFileSync(file), read(run, "metrics.csv")];
  saveTensorDict(loadTensorDict(file), file, { checkpointVersion: "2" });
  await expect(resume(run)).rejects.toThrow("has format version 2");
  writeFileSync(
    file,
    good.map((byte, at) => (at === good.length - 9 ? byte ^ 1 : byte)),
  );
  await expect(resume(run)).rejects.toThrow("Cannot resume from the checkpoint");
  truncateSync(file, 1000);
  await expect(resume(run, { steps: 50 })).rejects.toThrow("Cannot resume from the checkpoint");
  expect(read(run, "metrics.csv")).toBe(log);
  writeFileSync(file, good);
  expect((await resume(run)).steps).toBe(30);
});

it("goes on with a log that a spreadsheet has saved, and tells of one that is lost", async () => {
  const { run } = await train("CartPole-v1", small(), stopAt(20));
  const log = read(run, "metrics.csv");
  const saved = `\uFEFF${log.replaceAll(",", ";").replaceAll(".", ",").replaceAll("\n", "\r\n")}`;
  writeFileSync(join(run, "metrics.csv"), saved);
  await resume(run);
  expect(read(run, "metrics.csv").startsWith(log)).toBe(true);
  writeFileSync(join(run, "metrics.csv"), "");
  expect((await resume(run, { steps: 40 })).notices).toEqual([expect.stringContaining("missing from the logs")]);
});

it("lets one caller at a time into a run, whatever dead processes and copies leave", async () => {
  const run = scratchFolder();
  const results = await Promise.allSettled([lockRun(run), lockRun(run), lockRun(run)]);
  expect(results.map(({ status }) => status)).toEqual(["fulfilled", "rejected", "rejected"]);
  const copy = join(scratchFolder(), "copy");
  cpSync(run, copy, { recursive: true });
  // On Linux, a process that has this id but was born at another time is not the owner.
  if (existsSync("/proc/self/stat"))
    writeFileSync(join(copy, `${process.pid}-1-${statSync(copy).ino}-00000000.lock`), "");
  (await lockRun(copy))();
  expect(readdirSync(copy)).toEqual([]);
});

it.each([
  [{ algo: "sac" }, "These take it: PPO"],
  [{ algo: "sac", storage: "disk" }, "These take it: PPO"],
  [{ algo: "dqn", bufferSize: 1e9 }, /disk/i],
  [{ algo: "dqn", storage: "tape" }, '"memory", "disk"'],
])("leaves no folder after %j", async (options, message) => {
  const parent = scratchFolder();
  await expect(train("CartPole-v1", { ...options, out: join(parent, "a/b") } as TrainOptions)).rejects.toThrow(message);
  expect(readdirSync(parent)).toEqual([]);
});
