import { defineEnv, spec } from "lockstep-rl";

class Walk {
  steps = 0;
  constructor(readonly start: number) {}
}

/** Its state is an object of a class, which no snapshot holds. It shows its random start, and its steps. */
export default defineEnv({
  id: "Opaque-v0",
  observation: spec.box({ shape: [2] }),
  action: spec.discrete(2),
  reset: ({ rng }) => new Walk(rng()),
  step: (walk) => ({ reward: 1, terminated: ++walk.steps === 6 }),
  observe: ({ start, steps }) => [start, steps],
});
