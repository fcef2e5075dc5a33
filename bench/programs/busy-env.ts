import { defineEnv, spec } from "lockstep-rl";

/** A game whose step costs `iterations` of the logistic map. Each needs the last, so none can be skipped or overlapped. */
export default defineEnv({
  id: "Busy-v0",
  observation: spec.box({ low: 0, high: 1, shape: [4] }),
  action: spec.discrete(2),
  maxSteps: 200,
  params: { iterations: 0 },
  reset: ({ rng }) => ({ x: 0.1 + 0.8 * rng() }),
  step(state, action, { params: { iterations } }) {
    let { x } = state;
    for (let k = 0; k < iterations; k++) x = 3.9 * x * (1 - x);
    state.x = x;
    return { reward: action === 1 ? x : 1 - x };
  },
  observe: ({ x }) => [x, 1 - x, x * x, 0],
});
