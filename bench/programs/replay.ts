import { Collector, MemoryStorage, PrioritizedSampler, ReplayBuffer, createRng, make } from "lockstep-rl";
import { given } from "./measure.js";

const { rows, alpha, beta, epsilon, seed } = given as Record<"rows" | "alpha" | "beta" | "epsilon" | "seed", number>;
const { batchSizes } = given as { batchSizes: number[] };

const env = await make("CartPole-v1", { numEnvs: 100, seed });
const collector = new Collector(env, undefined, { framesPerBatch: 1000, totalFrames: rows, reuseBatch: true });
const before = process.memoryUsage.rss();
const sampler = new PrioritizedSampler({ alpha, beta, epsilon });
const replay = new ReplayBuffer({ storage: new MemoryStorage({ capacity: rows }), sampler, seed });
for (const batch of collector) replay.extend(batch.exclude("collector", "next.done"));
const megabytes = (process.memoryUsage.rss() - before) / 1e6;

const rng = createRng(seed);

function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

function rate(batchSize: number): number {
  const priorities = Array.from({ length: 64 }, () => Float32Array.from({ length: batchSize }, rng));
  const { batch, draw } = replay.bind(batchSize);
  const indices = batch.get("replay.index").data;
  const start = cpuSeconds();
  let samples = 0;
  for (; cpuSeconds() - start < 0.7; samples += priorities.length) {
    for (const values of priorities) {
      draw();
      replay.updatePriorities(indices, values);
    }
  }
  return samples / (cpuSeconds() - start);
}

const figures: Record<string, number> = { megabytes };
for (const batchSize of batchSizes) {
  rate(batchSize);
  figures[`rate${batchSize}`] = Math.round(rate(batchSize));
}
console.log(JSON.stringify(figures));
