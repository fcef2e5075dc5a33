import { defineEnv, spec } from "lockstep-rl";

export { default as corridor } from "../../examples/corridor.js";

/** Reach a coin on a 6 x 6 grid whose walls are masked. Only the coin pays, and 10 steps always suffice. */
export const coin = defineEnv({
  id: "Coin-v0",
  observation: spec.composite({
    me: spec.composite({ x: spec.discrete(6), y: spec.discrete(6) }),
    coin: spec.box({ low: 0, high: 500, shape: [2] }),
  }),
  action: spec.discrete(4),
  maxSteps: 12,
  reset({ rng }) {
    const [x, y, coinX, coinY] = [rng(), rng(), rng(), rng()].map((u) => Math.floor(6 * u));
    return { x, y, coinX, coinY };
  },
  step(state, action) {
    state.x += [1, -1, 0, 0][action];
    state.y += [0, 0, 1, -1][action];
    const found = state.x === state.coinX && state.y === state.coinY;
    return { reward: found ? 1 : 0, terminated: found };
  },
  observe: ({ x, y, coinX, coinY }) => ({ me: { x, y }, coin: [100 * coinX, 100 * coinY] }),
  actionMask: ({ x, y }) => [x < 5, x > 0, y < 5, y > 0],
});

/** Set a dial from 0 to 100 to a shown target. The reward is 1,000 less the error. */
export const dial = defineEnv({
  id: "Dial-v0",
  observation: spec.box({ low: 5000, high: 5100 }),
  action: spec.box({ low: 0, high: 100 }),
  reset: ({ rng }) => ({ target: 100 * rng() }),
  step: ({ target }, action) => ({ reward: 1000 - Math.abs(action - target), terminated: true }),
  observe: ({ target }) => 5000 + target,
});
