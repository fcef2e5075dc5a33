import { Collector, make } from "lockstep-rl";
import { given, nextBatch, printRates } from "./measure.js";

const { copies, stepsPerBatch, source, python, seed } = given as {
  copies: number[];
  stepsPerBatch: number;
  source: string;
  python: string;
  seed: number;
};

await printRates(copies, async (numEnvs) => {
  const env = await make(source, { numEnvs, seed, python });
  const framesPerBatch = numEnvs * stepsPerBatch;
  return nextBatch(new Collector(env, undefined, { framesPerBatch, reuseBatch: true }), framesPerBatch);
});
