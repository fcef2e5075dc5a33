import { CatFrames, Collector, ObservationNorm, RewardScaling, RewardSum, StepCounter, make } from "lockstep-rl";
import { given, nextBatch, printRates } from "./measure.js";

const { copies, stepsPerBatch, loc, scale, frames, maxSteps, seed } = given as { copies: number[] } & Record<
  "stepsPerBatch" | "loc" | "scale" | "frames" | "maxSteps" | "seed",
  number
>;

await printRates(copies, async (numEnvs) => {
  const transforms = [
    new ObservationNorm({ loc, scale, outKeys: ["frames"] }),
    new CatFrames({ n: frames, inKeys: ["frames"] }),
    new RewardScaling({ loc, scale }),
    new StepCounter({ maxSteps }),
    new RewardSum(),
  ];
  const env = await make("CartPole-v1", { numEnvs, seed, transforms });
  const framesPerBatch = numEnvs * stepsPerBatch;
  return nextBatch(new Collector(env, undefined, { framesPerBatch, reuseBatch: true }), framesPerBatch);
});
