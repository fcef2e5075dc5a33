// Train it with: npm start -- examples/corridor.ts
import { defineEnv, spec } from "lockstep-rl";

export default defineEnv({
  id: "Corridor-v0",
  observation: spec.box({ low: 0, high: 9, shape: [1] }),
  action: spec.discrete(2),
  maxSteps: 50,
  params: { slip: 0.1 },
  reset: ({ rng }) => ({ position: Math.floor(rng() * 3) }),
  step(state, action, { rng, params }) {
    if (rng() >= params.slip) state.position = Math.max(0, state.position + (action === 1 ? 1 : -1));
    return { reward: -1, terminated: state.position === 9 };
  },
  observe: (state) => [state.position],
  // Watch it with: lockstep play <the run's folder>
  render: (state) => `[${".".repeat(state.position)}@${".".repeat(9 - state.position)}] exit`,
});
