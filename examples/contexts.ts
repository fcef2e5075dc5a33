// Train on some pole lengths, and test on others: npx tsx examples/contexts.ts
import { Collector, Contextual, PPO, evaluate, make, sampleContexts } from "lockstep-rl";
import { type Lines, plot } from "./plot.js";

const TRAINING = {
  "trained on 0.5": [{ length: 0.5 }],
  "trained on 0.2 to 2": sampleContexts({ length: { low: 0.2, high: 2, log: true } }, { count: 50 }),
};
const TEST_LENGTHS = [0.05, 0.1, 0.25, 0.5, 1, 1.5, 2, 3, 4, 5];
const lines: Lines = {};

for (const [name, contexts] of Object.entries(TRAINING)) {
  const env = await make("CartPole-v1", { numEnvs: 32, transforms: [new Contextual({ contexts })] });
  const agent = await PPO.create(env);
  for (const batch of new Collector(env, agent.policy, { framesPerBatch: 2048, totalFrames: 200_000 }))
    agent.update(batch);

  lines[name] = [];
  for (const length of TEST_LENGTHS) {
    const test = await make("CartPole-v1", {
      numEnvs: 20,
      seed: 1,
      transforms: [new Contextual({ contexts: [{ length }] })],
    });
    lines[name].push([length, (await evaluate(test, agent.policy, { episodes: 20 })).meanReturn]);
  }
  console.log(`${name}: ${lines[name].map(([length, score]) => `${length} -> ${score.toFixed(0)}`).join(", ")}`);
}
plot("contexts.svg", { x: "Half the pole's length", y: "Mean return" }, lines);
