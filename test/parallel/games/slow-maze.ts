import { setImmediate } from "node:timers/promises";
import { defineEnv } from "lockstep-rl";
import maze from "./maze.js";

/** Waits for a number of turns that depends on the copy's state, so that copies finish out of order. */
async function dawdle(turns: number): Promise<void> {
  for (let turn = 0; turn < turns; turn++) await setImmediate();
}

/** The maze, with rules that draw their random numbers only after a wait. */
export default defineEnv({
  ...maze,
  async reset(context) {
    await dawdle(1);
    return maze.reset(context);
  },
  async step(state, action, context) {
    await dawdle(state.place % 3);
    return maze.step(state, action, context);
  },
});
