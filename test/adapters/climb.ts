import { readFileSync } from "node:fs";
import { defineEnv, spec } from "lockstep-rl";

interface Trace {
  actions: [number, number][];
  five: [number, number, boolean, boolean, object][];
  four: [number, number, boolean, object][];
  timeSteps: { step_type: number; reward: number | null; discount: number | null; observation: number }[];
  vector: unknown[];
  spaces: Record<string, object>;
}

/** What Gymnasium and dm_env make of the game below. */
export const trace = JSON.parse(
  readFileSync(new URL("../traces/adapters/climb.json", import.meta.url), "utf8"),
) as Trace;

export const climb = defineEnv({
  id: "Climb-v0",
  observation: spec.discrete(5),
  action: spec.discrete(3),
  info: spec.composite({ left: spec.box() }),
  maxSteps: 3,
  reset: () => ({ height: 0 }),
  step(state, action) {
    state.height += action;
    return { reward: action / 2, terminated: state.height >= 3, info: { left: 3 - state.height } };
  },
  observe: (state) => state.height,
  render: (state) => `height ${state.height}`,
});
