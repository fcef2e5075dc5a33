import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { MemoryStorage, ReplayBuffer, make } from "lockstep-rl";
import { expect, it } from "vitest";
import { gameAt, onThreads } from "../scaling/support.js";

const faulty = gameAt("../parallel/games/faulty.ts");

it("keeps a worker's error for whoever waits, stops for good, and still has the last whole state", async () => {
  const env = await make(faulty, { numEnvs: 2, params: { fault: ["none", "throw"] } });
  const replay = new ReplayBuffer({ storage: new MemoryStorage({ capacity: 100 }) });
  const collector = await onThreads(env, undefined, { workers: 2, framesPerBatch: 4, replay });
  collector.start();
  const error = (await collector.waitForFrames(100).catch((thrown: unknown) => thrown)) as Error;
  expect(error.message).toMatch(/^Worker 1 \(copy 1\): .*the floor gave way/);
  expect(error.stack).toContain("at misbehave");
  await expect(collector.pause()).rejects.toBe(error);
  await expect(collector.collect()).rejects.toBe(error);
  expect([...collector.snapshot().get("copies.episode.length").data]).toEqual([2, 2]);
});

it("lets the process exit after a hang or an exit, after a loop that was left, and from the middle of a long batch", async () => {
  const [main, node] = ["index", "node"].map((name) =>
    JSON.stringify(new URL(`../../dist/${name}.js`, import.meta.url)),
  );
  const program = `
    import { make } from ${main};
    import { ParallelCollector } from ${node};
    const create = async (id, params, options) =>
      ParallelCollector.create(await make(id, { params }), undefined, { workers: 1, framesPerBatch: 4, ...options });
    const hung = await create(${JSON.stringify(faulty)}, { fault: "loop" }, { workerTimeout: 0.5 });
    await hung.collect().catch((error) => console.log(error.message));
    const gone = await create(${JSON.stringify(faulty)}, { fault: "exit" });
    try { [...gone]; } catch (error) { console.log(error.message); }
    for await (const batch of await create("CartPole-v1", {}, { mode: "async" })) break;
    const long = await create("Acrobot-v1", {}, { framesPerBatch: 2e7 });
    setImmediate(() => long.shutdown());
    for await (const batch of long) console.log("a batch");
    console.log(long.frames);`;
  const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "--eval", program]);
  expect(stdout).toMatch(
    /^Worker 0 \(copy 0\): it has not answered for 0.5 s.*\nWorker 0 \(copy 0\): it exited with code 7.*\n0\n$/,
  );
});
