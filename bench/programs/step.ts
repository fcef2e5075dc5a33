import { Collector, make } from "lockstep-rl";
import { given, nextBatch, printRates } from "./measure.js";

const { copies, stepsPerBatch, reuseBatch, seed } = given as {
  copies: number[];
  stepsPerBatch: number;
  reuseBatch: boolean;
  seed: number;
};

await printRates(copies, async (numEnvs) => {
  const env = await make("CartPole-v1", { numEnvs, seed });
  const framesPerBatch = numEnvs * stepsPerBatch;
  return nextBatch(new Collector(env, undefined, { framesPerBatch, totalFrames: 1e12, reuseBatch }), framesPerBatch);
});
