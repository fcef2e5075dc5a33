import { writeSync } from "node:fs";
import { defineEnv, spec } from "lockstep-rl";

/** Prints at every step. Action 1 throws, 2 exits and 3 hangs. */
export default defineEnv({
  id: "FaultyGame-v0",
  observation: spec.composite({ at: spec.oneHot(2), "a.b": spec.multiDiscrete([2, 3]), flags: spec.binary(2) }),
  action: spec.composite({ fault: spec.discrete(4), push: spec.box({ low: -1, high: 1, shape: [2] }) }),
  params: { isSafe: false },
  maxSteps: 5,
  info: spec.composite({ push: spec.box() }),
  reset: () => ({}),
  step(_, { fault, push }, { params: { isSafe } }) {
    if (!isSafe) writeSync(1, "a step\n");
    if (fault === 1 && !isSafe) throw new Error("on purpose");
    if (fault === 2 && !isSafe) process.exit(3);
    if (fault === 3 && !isSafe) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
    return { reward: 1, info: { push: push[1] } };
  },
  observe: () => ({ at: [0, 1], "a.b": [1, 2], flags: [true, false] }),
});
