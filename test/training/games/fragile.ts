import { writeSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import { defineEnv, spec } from "lockstep-rl";

let taken = 0;

function misbehave(fault: string): void {
  if (fault === "throw") throw new RangeError("the floor gave way");
  // A stream would wait for the event loop.
  writeSync(2, "about to hang\n");
  for (;;);
}

/** An async game. Once a thread has taken 80 steps, it does what the variable FAULT says. */
export default defineEnv({
  id: "Fragile-v0",
  observation: spec.box(),
  action: spec.discrete(2),
  maxSteps: 3,
  reset: ({ rng }) => ({ place: rng() }),
  async step(state, action) {
    await setImmediate();
    if (process.env.FAULT && ++taken > 80) misbehave(process.env.FAULT);
    state.place += action;
    return { reward: 1 };
  },
  observe: ({ place }) => place,
  render: () => "a floor",
});
