import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Redis } from "ioredis";
import { afterEach } from "vitest";
import { type Started, type TestRedis, startRedis, startWorker } from "./redis.js";

/** `fault` makes step 3 go wrong. With PAUSE, a thread's 50th step says so, and waits for a file named go. */
const GAME = `
import { existsSync } from "node:fs";
import { defineEnv, spec } from "lockstep-rl";
import { STRIDE } from "./rules.mjs";
let steps = 0;
export default defineEnv({
  id: "Walk-v0",
  observation: spec.box({ shape: [2] }),
  action: spec.discrete(2),
  maxSteps: 11,
  params: { fault: 0 },
  reset: ({ rng }) => ({ x: rng(), t: 0 }),
  step: function walk(state, action, { rng, params }) {
    if (++steps === 50 && process.env.PAUSE) {
      console.error("in mid-job");
      while (!existsSync("go")) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
    }
    if (++state.t === 3) {
      if (params.fault === 1) throw new Error("fell off");
      if (params.fault === 2) process.exit(7);
      while (params.fault === 3);
      for (const hoard = []; params.fault === 4 && hoard.length < 150; ) hoard.push(new Uint8Array(1e7).fill(1));
    }
    state.x += STRIDE * (action - rng());
    return { reward: state.x, terminated: state.x > 2 };
  },
  observe: (state) => [state.x, state.t],
});`;

const TRANSFORM = `
import { RewardSum } from "lockstep-rl";
export default class Tally extends RewardSum {}`;

const POLICY = `
import { Tensor } from "lockstep-rl";
export default (env) => (td) => td.set("action", new Tensor(new Int32Array(env.numEnvs).fill(1), [env.numEnvs], "int32"));`;

const undo: (() => unknown)[] = [];
afterEach(async () => {
  for (const step of undo.splice(0).reverse()) await step();
});

/** Runs after the present test. */
export function afterwards(step: () => unknown): void {
  undo.push(step);
}

/** A folder with a user's files, as each machine has its own. */
export function machine(stride = 1): string {
  const folder = mkdtempSync(join(tmpdir(), "lockstep-machine-"));
  const files = { game: GAME, rules: `export const STRIDE = ${stride};`, tally: TRANSFORM, policy: POLICY };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, `${name}.mjs`), text);
  afterwards(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export async function redisForTest(...args: Parameters<typeof startRedis>): Promise<TestRedis> {
  const redis = await startRedis(...args);
  afterwards(() => redis.stop());
  return redis;
}

export async function workerForTest(url: string, args: string[] = [], env = {}, cwd = machine()): Promise<Started> {
  const worker = await startWorker(url, args, { cwd, env });
  afterwards(() => worker.stop());
  return worker;
}

export function clientForTest({ port }: TestRedis): Redis {
  const client = new Redis({ host: "127.0.0.1", port, protocol: 2, maxRetriesPerRequest: null });
  afterwards(() => client.disconnect());
  return client.on("error", () => undefined);
}

export async function failureOf(work: Promise<unknown>): Promise<Error> {
  return work.then(
    () => Promise.reject(new Error("It did not fail.")),
    (error: unknown) => error as Error,
  );
}
