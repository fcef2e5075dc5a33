import { defineEnv, spec } from "lockstep-rl";

function misbehave(fault: string): void {
  if (fault === "throw") throw new RangeError("the floor gave way");
  if (fault === "exit") process.exit(7);
  if (fault === "print") console.log("a line from the game");
  while (fault === "loop");
  if (fault === "crash") setImmediate(() => misbehave("throw"));
}

/** Counts its steps. At the third, a copy does what its parameter says. */
export default defineEnv({
  id: "Faulty-v0",
  observation: spec.box(),
  action: spec.discrete(2),
  params: { fault: "none" },
  reset: () => ({ count: 0 }),
  step(state, _action, { params }) {
    if (++state.count === 3) misbehave(params.fault);
    const waits = state.count === 3 && ["stall", "crash"].includes(params.fault);
    return waits ? new Promise<never>(() => undefined) : { reward: 0 };
  },
  observe: ({ count }, { params }) => (count === 3 && params.fault === "text" ? ("3" as never) : count),
});
