import { Collector, make, PPO, RewardSign, StepCounter } from "lockstep-rl";
import { assertKernels } from "./kernels.js";
import { given, nextBatch, printRates } from "./measure.js";

const { copies, stepsPerBatch, hidden, seed } = given as {
  copies: number[];
  stepsPerBatch: number;
  hidden: number[];
  seed: number;
};

await printRates(copies, async (numEnvs) => {
  const env = await make("CartPole-v1", { numEnvs, seed, transforms: [new RewardSign(), new StepCounter()] });
  const { policy } = await PPO.create(env, { seed, hidden, activation: "tanh" });
  assertKernels(policy.network);
  const framesPerBatch = numEnvs * stepsPerBatch;
  return nextBatch(new Collector(env, policy, { framesPerBatch, totalFrames: 1e12, reuseBatch: true }), framesPerBatch);
});
