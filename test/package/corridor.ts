import { defineEnv, spec } from "lockstep-rl";

export default defineEnv({
  id: "Corridor-v0",
  observation: spec.box({ low: 0, high: 9, shape: [1] }),
  action: spec.discrete(2),
  maxSteps: 50,
  reset: () => ({ position: 0 }),
  step(state, action) {
    state.position = Math.max(0, state.position + (action === 1 ? 1 : -1));
    return { reward: -1, terminated: state.position === 9 };
  },
  observe: (state) => [state.position],
});
