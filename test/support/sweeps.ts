import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "./scratch.js";

/** Pays `pay` at each of five steps, and `noise` times a random number. A `fault` of 1 throws, and one of 2 exits. */
const GAME = `import { defineEnv, spec } from "lockstep-rl";
export default defineEnv({
  id: "Pay-v0",
  observation: spec.box({ low: 0, high: 1, shape: [1] }),
  action: spec.discrete(2),
  maxSteps: 5,
  params: { pay: 1, noise: 0, fault: 0 },
  reset: () => ({}),
  step(state, action, { params, rng }) {
    if (params.fault === 1) throw new Error("out of <order>");
    if (params.fault === 2) process.exit(7);
    return { reward: params.pay + params.noise * rng(), terminated: false };
  },
  observe: () => [0],
});`;

/** A new folder with game.ts in it. */
export function gameFolder(): string {
  const folder = scratchFolder();
  writeFileSync(join(folder, "game.ts"), GAME);
  return folder;
}

/** Three batches, each with a row in the log and an evaluation. */
export const TINY = {
  steps: 30,
  numEnvs: 2,
  framesPerBatch: 10,
  logEvery: 10,
  evaluateEvery: 10,
  evaluationEpisodes: 2,
  hidden: [],
};
