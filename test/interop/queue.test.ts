import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Collector, type MakeOptions, PPO, make } from "lockstep-rl";
import { ParallelCollector, type ParallelCollectorOptions } from "lockstep-rl/node";
import { expect, it } from "vitest";
import { bitsOf } from "../support/bits.js";
import { afterwards, clientForTest, failureOf, machine, redisForTest, workerForTest } from "../support/queue.js";
import { COMMAND, type Started, start } from "../support/redis.js";

const GAME = ["./game.mjs"];

/** A collector on Redis, and a check that its next batches are those of one in this thread. */
async function twins(redis: string, source: string, making: MakeOptions, options?: Partial<ParallelCollectorOptions>) {
  const [env, own] = [await make(source, making), await make(source, making)];
  const common = { framesPerBatch: 8 * env.numEnvs };
  const remote = await ParallelCollector.create(env, undefined, { ...common, workers: 2, redis, ...options });
  afterwards(() => remote.shutdown());
  const local = new Collector(own, undefined, common);
  async function agree(batches: number): Promise<void> {
    for (let k = 0; k < batches; k++) expect(bitsOf(await remote.collect())).toEqual(bitsOf(local.collect()));
  }
  return { remote, agree };
}

const game = (): string => join(machine(), "game.mjs");

it("gives the batches of one thread while the policy learns, beside another run, and leaves no key", async () => {
  const redis = await redisForTest();
  const client = clientForTest(redis);
  // The first worker must leave the jobs of the user's game to the second.
  const workers = await Promise.all([
    workerForTest(redis.url),
    workerForTest(redis.url, [...GAME, "tally.mjs", "policy.mjs", "--workers", "2"]),
  ]);
  const folder = machine();
  const making = { numEnvs: 5, seed: 3, transforms: [{ name: join(folder, "tally.mjs") }] };
  const other = await twins(redis.url, join(folder, "game.mjs"), making, { workers: 3 });

  const [env, own] = [await make("CartPole-v1", { numEnvs: 7 }), await make("CartPole-v1", { numEnvs: 7 })];
  const agent = await PPO.create(own, { hidden: [16] });
  const local = new Collector(own, agent.policy, { framesPerBatch: 224 });
  const remote = await ParallelCollector.create(env, agent.policy, {
    framesPerBatch: 224,
    workers: 3,
    redis: redis.url,
  });
  for (let k = 0; k < 4; k++) {
    const [batch] = await Promise.all([remote.collect(), other.agree(2)]);
    expect(bitsOf(batch)).toEqual(bitsOf(local.collect()));
    agent.update(batch);
  }
  // One version of the weights for each run.
  expect(await client.keys("*:shared:weights-*")).toHaveLength(2);
  for (const key of await client.keys("*:shared:*")) expect(await client.ttl(key)).toBeGreaterThan(0);

  const options = { framesPerBatch: 8, workers: 2, redis: redis.url, mode: "async" } as const;
  const factory = join(folder, "policy.mjs");
  const third = await ParallelCollector.create(await make("CartPole-v1", { numEnvs: 2 }), { factory }, options);
  expect(Array.from((await third.collect()).get("action").data)).toEqual(Array<number>(8).fill(1));

  await Promise.all([remote, other.remote, third].map((collector) => collector.shutdown()));
  await Promise.all([workers[0].says(/Left run/), workers[1].says(/(Left run[^]*){3}/)]);
  expect(workers[0].output()).toContain('it was not started with "game.mjs"');
  await expect.poll(() => client.keys("*"), { timeout: 5000 }).toEqual([]);
});

it.each(["SIGKILL", "SIGINT"] as const)(
  "loses and doubles no frame when a worker gets %s in mid-job",
  async (signal) => {
    const redis = await redisForTest();
    const victim = await workerForTest(redis.url, GAME, { PAUSE: "1" });
    const { agree } = await twins(redis.url, game(), { numEnvs: 4 });
    const agreeing = agree(5);
    await victim.says(/in mid-job/);
    expect(await victim.stop(signal)).toBe(signal === "SIGINT" ? 130 : null);
    if (signal === "SIGINT") expect(await clientForTest(redis).keys("*:active")).toEqual([]);
    await workerForTest(redis.url, GAME);
    await agreeing;
  },
);

it("does not count a job that outlasts its lock as lost, nor let another run's job wait behind it", async () => {
  const redis = await redisForTest();
  const client = clientForTest(redis);
  const folder = machine();
  const slow = await workerForTest(redis.url, GAME, { PAUSE: "1" }, folder);
  const long = await twins(redis.url, game(), { numEnvs: 8 }, { workers: 1 });
  const agreeing = long.agree(1);
  await slow.says(/in mid-job/);
  // Longer than the lock and two checks for stalled jobs.
  const outlasted = sleep(6000);
  const [events] = await client.keys("*:events");
  const short = await twins(redis.url, "Pendulum-v1", { numEnvs: 2 });
  const waiting = short.agree(2);
  const history = async (): Promise<string> => {
    const others = (await client.keys("*:events")).filter((key) => key !== events);
    return (await Promise.all(others.map((key) => client.xrange(key, "-", "+")))).flat(3).join(" ");
  };
  await expect.poll(history, { timeout: 20_000 }).toContain("prev active");
  const spare = await workerForTest(redis.url);
  await Promise.all([waiting, outlasted]);
  writeFileSync(join(folder, "go"), "");
  await agreeing;
  expect((await client.xrange(events, "-", "+")).flat(2)).not.toContain("stalled");
  // The worker that gave a job back takes part in that run again.
  await spare.stop("SIGTERM");
  await short.agree(2);
});

it.each([
  ["nothing", []],
  ["everything", ["--appendonly", "yes", "--appendfsync", "always"]],
])("goes on after a restart of a Redis that has kept %s", async (_, args) => {
  const redis = await redisForTest(args);
  const folder = machine();
  const worker = await workerForTest(redis.url, GAME, { PAUSE: "1" }, folder);
  const { agree } = await twins(redis.url, game(), { numEnvs: 4 });
  const agreeing = agree(4);
  await worker.says(/in mid-job/);
  await redis.restart();
  writeFileSync(join(folder, "go"), "");
  await agreeing;
  await redis.restart();
  await agree(2);
});

it("names the worker whose game throws, exits, hangs or hoards memory, and that worker lives on", async () => {
  const redis = await redisForTest();
  const worker = await workerForTest(redis.url, [...GAME, "--max-memory", "700"]);
  const source = game();
  const expected = [/fell off/, /exited with code 7/, /has not answered for 2 s/, /hold over 700 MiB/];
  for (const [k, message] of expected.entries()) {
    const options = { workers: 1, workerTimeout: k === 2 ? 2 : 60 };
    const { remote } = await twins(redis.url, source, { params: { fault: k + 1 } }, options);
    const error = await failureOf(remote.collect());
    expect(error.message).toContain(`Shard 0 (copy 0) on ${hostname()}, process ${String(worker.child.pid)}: `);
    expect(error.message).toMatch(message);
    if (k < 3) expect(error.stack).toMatch(/at .*walk.*game\.mjs/);
    await remote.shutdown();
  }
  expect(worker.output().match(/A job failed/g)).toHaveLength(4);
  await (await twins(redis.url, source, { numEnvs: 2 })).agree(1);
});

it("says why no worker takes a run's jobs", async () => {
  const redis = await redisForTest();
  const attempt = async (): Promise<string> =>
    (await failureOf((await twins(redis.url, game(), {}, { workerTimeout: 1.5 })).remote.collect())).message;
  expect(await attempt()).toContain(`No worker has answered at ${redis.url} for 1.5 s. Start one with`);
  const [bare, stale] = await Promise.all([workerForTest(redis.url), workerForTest(redis.url, GAME, {}, machine(2))]);
  const message = await attempt();
  expect(message).toContain(`process ${String(bare.child.pid)}: it was not started with "game.mjs"`);
  expect(message).toContain(`process ${String(stale.child.pid)}: its "game.mjs", or a file that this imports, differs`);
});

it("trains to the same weights from the command line, and saves no password", async () => {
  const redis = await redisForTest(["--requirepass", "open-sesame"]);
  const url = redis.url.replace("//", "//:open-sesame@");
  const cwd = machine();
  function train(out: string, ...flags: string[]): Started {
    const args = ["train", "./game.mjs", "--steps", "2048", "--num-envs", "4", "--set", "framesPerBatch=128"];
    const learner = start(process.execPath, [COMMAND, ...args, "--out", out, ...flags], { cwd });
    afterwards(() => learner.stop());
    return learner;
  }
  const victim = await workerForTest("env:QUEUE", GAME, { QUEUE: url, PAUSE: "1" });
  const [local, remote] = [train("local"), train("remote", "--workers", "3", "--redis", url)];
  await victim.says(/in mid-job/);
  await Promise.all([victim.stop(), redis.restart()]);
  const worker = await workerForTest(url, GAME);
  expect([await local.exited, await remote.exited], remote.output()).toEqual([0, 0]);

  const files = readdirSync(join(cwd, "remote"), { recursive: true, withFileTypes: true }).filter((it) => it.isFile());
  const paths = files.map(({ parentPath, name }) => join(parentPath, name));
  const weights = paths.filter((path) => /policy.*(\.bin|\.safetensors)$/.test(path));
  expect(weights).not.toEqual([]);
  for (const path of weights)
    expect(readFileSync(path).equals(readFileSync(path.replace("remote", "local")))).toBe(true);
  const texts = [victim, worker, remote].map((one) => one.output());
  for (const text of [...texts, ...paths.map((path) => readFileSync(path, "latin1"))])
    expect(text).not.toContain("sesame");
});
