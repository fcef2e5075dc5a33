import { Collector, DQN, type DQNOptions, SAC, evaluate, make } from "lockstep-rl";
import { assertKernels } from "./kernels.js";
import { given, peakMegabytes, secondsSinceStart } from "./measure.js";

const { algo, id, steps, framesPerBatch, episodes, seed, ...options } = given as DQNOptions & {
  algo: "dqn" | "sac";
  id: string;
  steps: number;
  framesPerBatch: number;
  episodes: number;
  seed: number;
};

const env = await make(id, { seed });
const agent = await (algo === "dqn" ? DQN.create(env, { ...options, seed }) : SAC.create(env, { ...options, seed }));
assertKernels(agent.policy.network);

const startUp = secondsSinceStart();
const start = performance.now();
for (const batch of new Collector(env, agent.policy, { framesPerBatch, totalFrames: steps, reuseBatch: true })) {
  agent.update(batch);
}
const seconds = (performance.now() - start) / 1000;

const { meanReturn } = await evaluate(await make(id, { numEnvs: episodes, seed: 1000 + seed }), agent.policy, {
  episodes,
});
console.log(JSON.stringify({ seconds, startUp, meanReturn, peakMegabytes: peakMegabytes() }));
