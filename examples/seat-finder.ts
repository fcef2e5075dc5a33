// PPO finds a seat in your floor plan, a text map or a PNG: npx tsx examples/seat-finder.ts [plot.svg] [plan]
import { Collector, PPO, evaluate, make } from "lockstep-rl";
import { plot } from "./plot.js";

const params = { floorPlan: process.argv.at(3) };
const env = await make("SeatFinder-v0", { numEnvs: 32, params });
const test = await make("SeatFinder-v0", { numEnvs: 20, params });
const agent = await PPO.create(env);

const curve: [number, number][] = [];
for (const batch of new Collector(env, agent.policy, { framesPerBatch: 2048, totalFrames: 100_000 })) {
  agent.update(batch);
  const { returns } = await evaluate(test, agent.policy, { seed: 1 });
  curve.push([agent.steps / 1000, returns.filter((total) => total > 0.5).length]);
}
console.log(test.render());
console.log(`It finds a desired seat from ${curve[curve.length - 1][1]} of 100 starts.`);
plot("seat-finder.svg", { x: "Steps, in thousands", y: "Starts of 100 that end at a desired seat" }, { PPO: curve });
