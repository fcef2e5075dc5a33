import { defineEnv, spec } from "lockstep-rl";

/** Does nothing and never ends, as the peers' environments in worker_step_*.py. */
export default defineEnv({
  id: "Trivial-v0",
  observation: spec.box({ low: 0, high: 1, shape: [4] }),
  action: spec.discrete(2),
  reset: () => ({}),
  step: () => ({ reward: 1 }),
  observe: () => [0, 0, 0, 0],
});
