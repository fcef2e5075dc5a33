import { Collector, evaluate, make, PPO } from "lockstep-rl";
import { assertKernels } from "./kernels.js";
import { given, peakMegabytes, secondsSinceStart } from "./measure.js";

type Numbers =
  | "steps"
  | "copies"
  | "stepsPerBatch"
  | "episodes"
  | "seed"
  | "minibatchSize"
  | "epochs"
  | "gamma"
  | "lambda"
  | "learningRate";
const { steps, copies, stepsPerBatch, episodes, seed, ...options } = given as Record<Numbers, number> & {
  hidden: number[];
};

const env = await make("Pendulum-v1", { numEnvs: copies, seed });
const agent = await PPO.create(env, { ...options, seed, activation: "relu" });
assertKernels(agent.policy.network);

const startUp = secondsSinceStart();
const start = performance.now();
for (const batch of new Collector(env, agent.policy, {
  framesPerBatch: copies * stepsPerBatch,
  totalFrames: steps,
  reuseBatch: true,
})) {
  agent.update(batch);
}
const seconds = (performance.now() - start) / 1000;

const test = await make("Pendulum-v1", { numEnvs: episodes, seed: 1000 + seed });
const { meanReturn } = await evaluate(test, agent.policy, { episodes });
console.log(JSON.stringify({ seconds, startUp, meanReturn, peakMegabytes: peakMegabytes() }));
