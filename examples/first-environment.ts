// From an empty file to a trained agent: npx tsx examples/first-environment.ts
import { Collector, PPO, checkEnv, defineEnv, evaluate, make, spec } from "lockstep-rl";

const SIZE = 7;
const MOVES = [
  [0, -1],
  [1, 0],
  [0, 1],
  [-1, 0],
];
const place = spec.box({ low: 0, high: SIZE - 1, shape: [2] });

// 1. Write the rules of one game: a mouse looks for cheese on a grid.
const mouse = defineEnv({
  id: "Mouse-v0",
  observation: spec.composite({ mouse: place, cheese: place }),
  action: spec.discrete(MOVES.length),
  maxSteps: 30,
  reset({ rng }) {
    const somewhere = (): number[] => [Math.floor(rng() * SIZE), Math.floor(rng() * SIZE)];
    return { mouse: somewhere(), cheese: somewhere() };
  },
  step(state, action) {
    state.mouse = state.mouse.map((at, axis) => Math.min(Math.max(at + MOVES[action][axis], 0), SIZE - 1));
    const found = state.mouse.every((at, axis) => at === state.cheese[axis]);
    return { reward: found ? 1 : -0.02, terminated: found };
  },
  observe: (state) => state,
});

// 2. Look for faults: specs against data, seeding, partial resets, snapshots.
for (const { severity, message, advice } of await checkEnv(mouse)) console.log(severity, message, advice);

// 3. Train on many copies at once.
const env = await make(mouse, { numEnvs: 32 });
const agent = await PPO.create(env);
for (const batch of new Collector(env, agent.policy, { framesPerBatch: 2048, totalFrames: 100_000 }))
  agent.update(batch);

// 4. Test on games that training never met, and use the policy.
const test = await make(mouse, { numEnvs: 20, seed: 1 });
console.log(`Mean return at random: ${(await evaluate(test)).meanReturn.toFixed(2)}`);
console.log(`Mean return trained: ${(await evaluate(test, agent.policy)).meanReturn.toFixed(2)}`);
console.log("With the cheese to its right, it takes move", agent.policy.act({ mouse: [1, 3], cheese: [5, 3] }));
