import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "node:util";
import { TensorDict, envSpec } from "lockstep-rl";
import { runWorker } from "lockstep-rl/node";
import { expect, it } from "vitest";
import { writeSettings } from "../../src/scaling/orders.js";
import { describeBuild } from "../../src/scaling/queue/fingerprints.js";
import { JobQueue, type JobQueueOptions } from "../../src/scaling/queue/job-queue.js";
import { pack } from "../../src/scaling/queue/packing.js";
import { type Handler, serveQueue } from "../../src/scaling/queue/serve.js";
import { afterwards, clientForTest, failureOf, machine, redisForTest, workerForTest } from "../support/queue.js";
import { COMMAND, start } from "../support/redis.js";

const BYTES = Uint8Array.from({ length: 256 }, (_, k) => k);

async function open(redis: string, options?: Partial<JobQueueOptions>): Promise<JobQueue> {
  const queue = await JobQueue.open({ redis, ...options });
  afterwards(() => queue.close());
  return queue;
}

/** A worker in this thread. */
function serve(redis: string, job: Handler = (bytes) => Promise.resolve(bytes.toReversed())): Promise<void> {
  const controller = new AbortController();
  return new Promise((log, reject) => {
    const serving = serveQueue({ redis, allowed: [], handlers: { job }, signal: controller.signal, log: () => log() });
    const ended = serving.catch(reject);
    afterwards(() => {
      controller.abort();
      return ended;
    });
  });
}

async function expectToWork(redis: string): Promise<void> {
  await serve(redis);
  expect(Array.from(await (await open(redis)).run("job", BYTES).result)).toEqual(Array.from(BYTES).reverse());
}

async function expectError(work: Promise<unknown>, message: RegExp): Promise<void> {
  const error = await failureOf(work);
  expect(error.message).toMatch(message);
  expect(inspect(error, { depth: Infinity, showHidden: true })).not.toContain("sesame");
}

it("logs in with a user name and a percent-encoded password, and never shows one", async () => {
  const user = (name: string, ...rights: string[]): string[] => ["--user", name, "on", ">sesame@/#%:é", ...rights];
  const rights = ["~lockstep:*", "&lockstep:*", "+@all"];
  const redis = await redisForTest(["--requirepass", "x", ...user("ann", ...rights), ...user("bob", "~*", "+@all")]);
  const as = (login: string): string => redis.url.replace("//", `//${login}@`);
  const password = encodeURIComponent("sesame@/#%:é");
  await expectToWork(`${as(`ann:${password}`)}/3`);
  await expectError(open(as("ann:sesame")), /redis:\/\/\*\*\*@127.* says "WRONGPASS.*Check the user name/);
  await expectError(runWorker({ redis: as(":sesame") }), /WRONGPASS/);
  await expectError(open(redis.url), /NOAUTH/);
  await expectError(open(as(`bob:${password}`)), /NOPERM.*&lockstep:\*/);
  await expectError(open(`${as(`ann:${password}`)}/99`), /database's number/);

  const waiting = (await open(as(`ann:${password}`))).run("job", BYTES).result;
  await Promise.all([expectError(waiting, /WRONGPASS/), redis.restart(["--requirepass", "x"])]);
  const typo = start(process.execPath, [COMMAND, "worker", `--redsi=${as(":sesame")}`]);
  expect(await typo.exited).toBe(2);
  expect(typo.output()).not.toContain("sesame");
});

it("uses TLS, and trusts a private authority only when told to", async () => {
  const [key, cert] = ["key.pem", "cert.pem"].map((name) => join(machine(), name));
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext";
  execFileSync("openssl", [...request.split(" "), "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", cert], {
    stdio: "ignore",
  });
  const args = ["--tls-cert-file", cert, "--tls-key-file", key, "--tls-auth-clients", "no", "--requirepass", "sesame"];
  const url = (await redisForTest(args, { tls: true })).url.replace("//", "//:sesame@");
  await expectToWork(`${url}?ca=${cert}`);
  // A socket that is closed in mid-handshake may fail twice, which shows only now and then.
  for (let k = 0; k < 100; k++) await expectError(open(url), /is not trusted: self-signed certificate.*\?ca=/);
  await expectError(open(url.replace("rediss", "redis")), /redis:\/\/ or rediss:\/\//);
});

it("tells learner and worker when Redis has gone or has fallen silent", async () => {
  const redis = await redisForTest();
  const worker = await workerForTest(redis.url, ["--redis-timeout", "1"]);
  const queue = await open(redis.url, { workerTimeout: 1 });
  redis.server().child.kill("SIGSTOP");
  const { sent, result } = queue.run("job", BYTES);
  await Promise.all([
    expectError(result, /no answer for 1 s/),
    expectError(open(redis.url), /no answer for 5 s/),
    sent,
  ]);
  expect(await worker.exited).toBe(1);
  expect(worker.output()).toContain(`error: Cannot use Redis at ${redis.url}: no answer for 1 s`);
  await redis.stop();
  await expectError(open(redis.url), /ECONNREFUSED/);
});

it("stops a job on its worker when the learner is interrupted", async () => {
  const { url } = await redisForTest();
  let running: AbortSignal | undefined;
  await serve(url, (_, { signal }) => {
    running = signal;
    return new Promise((resolve) => signal.addEventListener("abort", () => resolve(BYTES)));
  });
  const controller = new AbortController();
  const { result } = (await open(url, { signal: controller.signal })).run("job", BYTES);
  await expect.poll(() => running, { timeout: 5000 }).toBeDefined();
  controller.abort(new Error("enough"));
  await expectError(result, /enough/);
  await expect.poll(() => running?.aborted, { timeout: 5000 }).toBe(true);
});

it("lets every key of a killed learner expire", async () => {
  const redis = await redisForTest();
  const client = clientForTest(redis);
  const args = [COMMAND, "train", "CartPole-v1", "--workers", "2", "--redis", redis.url];
  const learner = start(process.execPath, args, { cwd: machine() });
  afterwards(() => learner.stop());
  const lifetimes = async (): Promise<number[]> => Promise.all((await client.keys("*")).map((key) => client.ttl(key)));
  await expect.poll(() => client.keys("*:job-1"), { timeout: 50_000 }).toHaveLength(2);
  await expect.poll(lifetimes).not.toContain(-1);
  await learner.stop();
  for (const seconds of await lifetimes()) expect(seconds).toBeGreaterThan(500);
});

it("stays out of a run with another format, version or kernels, and warns of other arithmetic", async () => {
  const redis = await redisForTest();
  await serve(redis.url);
  const [client, listener] = [clientForTest(redis), clientForTest(redis)];
  await listener.psubscribe("lockstep:answers:*");
  const build = await describeBuild();
  const cases = [
    [{ format: 2 }, /refused.*format of jobs is 1, but the learner's is 2/],
    [{ build: { ...build, version: "9.0.0" } }, /refused.*version is .*, but the learner's is 9.0.0/],
    [
      { build: { ...build, kernels: "other" } },
      /refused.*arithmetic is (wasm|native) kernels.*, but the learner's is other.*LOCKSTEP_KERNELS/,
    ],
    [{ build: { ...build, code: "other" } }, /refused.*build of the kernels is \w+, but the learner's is other/],
    [{ build: { ...build, math: "other" } }, /here.*rounds Math's functions differently/],
  ] as const;
  for (const [k, [change, expected]] of cases.entries()) {
    const answer = new Promise((resolve) => listener.once("pmessage", (_, __, json) => resolve(json)));
    const call = { format: 1, run: `${k}`.repeat(24), type: "roll", learner: "a test", build, needs: [], ...change };
    await client.publish("lockstep:calls:0", "not a call");
    await client.publish("lockstep:calls:0", JSON.stringify(call));
    expect(await answer).toMatch(expected);
  }
});

it("refuses a job that names a path, writes a log, is too large or is damaged", async () => {
  const { url } = await redisForTest();
  const folder = machine();
  await workerForTest(url, ["./game.mjs"], {}, folder);
  const [unlisted, trace, listed] = ["unlisted.mjs", "trace", "game.mjs"].map((name) => join(folder, name));
  writeFileSync(unlisted, `import fs from "node:fs"; fs.writeFileSync(${JSON.stringify(trace)}, "");`);
  const queue = await open(url, { needs: [listed] });
  const flags = { resetEachBatch: false, truncateBatchEnd: false, greedy: false, trackPolicyVersion: false };
  const options = (steps: number): object =>
    writeSettings({ steps, nesting: [], maxFramesPerTraj: Infinity, ...flags });
  const env = envSpec("CartPole-v1");
  const plan = {
    env,
    policy: { kind: "random" },
    shards: [{ firstCopy: 0, numEnvs: 1 }],
    options: options(1),
    digest: "",
  };
  const using = (name: string, given?: object): object => ({ env: { ...env, transforms: [{ name, options: given }] } });
  const cases = [
    [{ env: { ...env, entry: unlisted } }, /may not name/],
    [{ env: { ...env, entry: `${queue.names.module(listed)}:/../unlisted.mjs` } }, /may not name/],
    [{ policy: { kind: "factory", module: unlisted } }, /may not name/],
    [using(unlisted), /may not name/],
    [using("Compose", { transforms: [{ name: unlisted }] }), /may not name/],
    [using("Monitor", { path: trace }), /may not use Monitor/],
    [{ options: options(1e12) }, /cannot fit/],
  ] as const;
  const empty = new TensorDict({});
  queue.share("weights-0", pack(empty));
  const order = pack(empty, { shard: 0, version: 0 });
  for (const [change, expected] of cases) {
    queue.share("plan", pack(empty, { ...plan, ...change }));
    await expectError(queue.run("collect", order).result, expected);
  }
  await expectError(queue.run("collect", readFileSync(listed)).result, /safetensors/);
  await expectError(queue.run("constructor", order).result, /cannot run this job/);
  expect(existsSync(trace)).toBe(false);
});
