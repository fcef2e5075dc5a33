// How a delay in the rewards hurts DQN, beside the best that any policy can do: npx tsx examples/toy-mdp-delay.ts
import { Collector, DQN, evaluate, make, optimalReturn } from "lockstep-rl";
import { type Lines, plot } from "./plot.js";

const SEEDS = [0, 1, 2];
const lines: Lines = { optimal: [], "DQN, mean of 3 MDPs": [] };

for (const delay of [0, 2, 4, 6, 8, 12]) {
  let [best, score] = [0, 0];
  for (const seed of SEEDS) {
    const params = { delay, mdpSeed: seed };
    const env = await make("ToyMDP-v0", { numEnvs: 4, seed, params });
    const agent = await DQN.create(env, {
      seed,
      nStep: 1,
      learningStarts: 500,
      epsilon: { start: 1, end: 0.05, steps: 3000 },
    });
    for (const batch of new Collector(env, agent.policy, { framesPerBatch: 16, totalFrames: 5000 }))
      agent.update(batch);
    const test = await make("ToyMDP-v0", { numEnvs: 20, seed: "test", params });
    score += (await evaluate(test, agent.policy)).meanReturn / SEEDS.length;
    best += optimalReturn(test) / SEEDS.length;
  }
  console.log(`delay ${delay}: DQN ${score.toFixed(1)}, optimal ${best.toFixed(1)}`);
  lines.optimal.push([delay, best]);
  lines["DQN, mean of 3 MDPs"].push([delay, score]);
}
plot("toy-mdp-delay.svg", { x: "Delay", y: "Return after 5,000 steps" }, lines);
