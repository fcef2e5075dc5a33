import { execFileSync } from "node:child_process";
import { subscribe } from "node:diagnostics_channel";
import type { Socket } from "node:net";
import { PPO, make } from "lockstep-rl";
import { ParallelCollector } from "lockstep-rl/node";
import { type Started, type TestRedis, startRedis, startWorker } from "../../test/support/redis.js";
import { given, programFile } from "./measure.js";

const { numEnvs, stepsPerBatch, iterations, workers, batches, overRedis, seed } = given as {
  numEnvs: number;
  stepsPerBatch: number;
  iterations: number;
  workers: number;
  batches: number;
  overRedis: boolean;
  seed: number;
};
const WARM_UP_BATCHES = 4;
const game = programFile("busy-env.ts");

const sockets: Socket[] = [];
subscribe("net.client.socket", (message) => sockets.push((message as { socket: Socket }).socket));

/** What the queue has cost so far, in bytes and in milliseconds. */
function costs({ port }: TestRedis): Record<string, number> {
  const info = execFileSync("redis-cli", ["-h", "127.0.0.1", "-p", String(port), "info", "cpu"], { encoding: "utf8" });
  const seconds = Array.from(info.matchAll(/^used_cpu_(?:sys|user):([\d.]+)/gm), ([, value]) => Number(value));
  const { user, system } = process.cpuUsage();
  return {
    bytesOut: sockets.reduce((sum, socket) => sum + socket.bytesWritten, 0),
    bytesIn: sockets.reduce((sum, socket) => sum + socket.bytesRead, 0),
    redisCpu: 1000 * (seconds[0] + seconds[1]),
    learnerCpu: (user + system) / 1000,
  };
}

async function measure(redis?: TestRedis): Promise<Record<string, number>> {
  const env = await make(game, { numEnvs, seed, params: { iterations } });
  const agent = await PPO.create(env, { seed });
  const options = { framesPerBatch: numEnvs * stepsPerBatch, workers, redis: redis?.url };
  const collector = await ParallelCollector.create(env, agent.policy, options);
  const figures: Record<string, number> = {};
  async function collect(count: number): Promise<void> {
    for (let k = 0; k < count; k++) {
      collector.updatePolicy();
      await collector.collect();
    }
  }
  try {
    await collect(WARM_UP_BATCHES);
    const before = redis ? costs(redis) : {};
    const start = performance.now();
    await collect(batches);
    // A batch's jobs run side by side, so each takes as long as the batch.
    figures.milliseconds = (performance.now() - start) / batches;
    for (const [name, after] of Object.entries(redis ? costs(redis) : {}))
      figures[name] = (after - before[name]) / (batches * workers);

    const batch = await collector.collect();
    agent.update(batch);
    const updateStart = performance.now();
    agent.update(batch);
    return { ...figures, update: (performance.now() - updateStart) / workers };
  } finally {
    await collector.shutdown();
  }
}

const redis = overRedis ? await startRedis() : undefined;
const started: Started[] = [];
try {
  if (redis) for (let k = 0; k < workers; k++) started.push(await startWorker(redis.url, [game]));
  console.log(JSON.stringify(await measure(redis)));
} finally {
  await Promise.all(started.map((worker) => worker.stop()));
  await redis?.stop();
}
