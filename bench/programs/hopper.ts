import { Collector, make } from "lockstep-rl";
import { defineScene } from "lockstep-rl/scenes";
import { given, nextBatch, printRates } from "./measure.js";

const { copies, stepsPerBatch, file, seed } = given as {
  copies: number[];
  stepsPerBatch: number;
  file: string;
  seed: number;
};

// The task of Gymnasium's Hopper-v5.
const hopper = defineScene({
  file,
  frameSkip: 4,
  resetNoise: 0.005,
  observe: ({ qpos, qvel }) => [...qpos.subarray(1), ...qvel.map((speed) => Math.min(Math.max(speed, -10), 10))],
  reward: ({ qvel, ctrl }) => (qvel[0] + 1 - 0.001 * (ctrl[0] ** 2 + ctrl[1] ** 2 + ctrl[2] ** 2)) / 4,
  terminated: ({ qpos }) => qpos[1] <= 0.7 || Math.abs(qpos[2]) >= 0.2,
});

await printRates(copies, async (numEnvs) => {
  const env = await make(hopper, { numEnvs, seed });
  const framesPerBatch = numEnvs * stepsPerBatch;
  return nextBatch(new Collector(env, undefined, { framesPerBatch, reuseBatch: true }), framesPerBatch);
});
