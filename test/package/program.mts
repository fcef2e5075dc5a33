import { Collector, PPO, RewardSign, StepCounter, evaluate, make } from "lockstep-rl";

const env = await make("CartPole-v1", { numEnvs: 8, seed: 0, transforms: [new RewardSign(), new StepCounter()] });
const agent = await PPO.create(env, { seed: 0 });
for await (const batch of new Collector(env, agent.policy, { framesPerBatch: 1024, totalFrames: 2048 })) {
  agent.update(batch);
}
const result = await evaluate(await make("CartPole-v1", { numEnvs: 4, seed: 1 }), agent.policy, { episodes: 4 });

// @ts-expect-error A return is a number. Were the package's types lost, this line would pass.
export const text: string = result.meanReturn;

console.log(JSON.stringify({ meanReturn: result.meanReturn }));
