import { Collector, PPO, make } from "lockstep-rl";
import { ParallelCollector } from "lockstep-rl/node";
import { awaitedRate, given, programFile } from "./measure.js";

const { numEnvs, stepsPerBatch, iterations, workers, mode, seed } = given as {
  numEnvs: number;
  stepsPerBatch: number;
  iterations: number;
  workers: number;
  /** Without one, only the environment is in the workers. */
  mode?: "sync" | "async";
  seed: number;
};

async function framesPerSecond(hasPolicy: boolean): Promise<number> {
  const threads = mode ? {} : { workers };
  const env = await make(programFile("busy-env.ts"), { numEnvs, seed, params: { iterations }, ...threads });
  const policy = hasPolicy ? (await PPO.create(env, { seed })).policy : undefined;
  const options = { framesPerBatch: numEnvs * stepsPerBatch, reuseBatch: true };
  const collector = mode
    ? await ParallelCollector.create(env, policy, { ...options, workers, mode })
    : new Collector(env, policy, options);
  const rate = await awaitedRate(async () => {
    await collector.collect();
    // As in training, every batch is followed by new weights.
    if (policy) collector.updatePolicy();
    return options.framesPerBatch;
  });
  await collector.shutdown();
  return Math.round(rate);
}

console.log(JSON.stringify({ random: await framesPerSecond(false), policy: await framesPerSecond(true) }));
