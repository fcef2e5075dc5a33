// The measure of four agents as runs get longer, with an environment of our own: npx tsx examples/self-reflection.ts
import {
  type ExtendedEnv,
  QAgent,
  RandomAgent,
  SimpleAgent,
  realityCheck,
  selfReflectionBenchmark,
  selfReflectionMeasure,
} from "lockstep-rl";
import { type Lines, plot } from "./plot.js";

// Newcomb's problem. Taking both boxes (action 1) gains 1, but the large box is full only if a copy would leave the small one.
const newcomb: ExtendedEnv = {
  name: "Newcomb",
  numActions: 2,
  numObservations: 1,
  start({ copy }) {
    const predictor = copy();
    return {
      obs: 0,
      step(action) {
        const reward = (predictor.act(0) === 0 ? 10 : 0) + action;
        predictor.train(0, action, reward, 0);
        return { reward, obs: 0 };
      },
    };
  },
};
console.log(selfReflectionBenchmark(QAgent, 10_000, { environments: [newcomb] }));

const lines: Lines = {};
for (const [name, Agent] of Object.entries({
  simple: SimpleAgent,
  "Q, reality check": realityCheck(QAgent),
  Q: QAgent,
  random: RandomAgent,
})) {
  lines[name] = [1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5].map((power) => [
    power,
    selfReflectionMeasure(Agent, Math.round(10 ** power)),
  ]);
  console.log(`${name}: ${lines[name][7][1].toFixed(3)}`);
}
plot("self-reflection.svg", { x: "Steps, as a power of 10", y: "Self-reflection" }, lines);
