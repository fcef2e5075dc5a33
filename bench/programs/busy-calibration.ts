// Finds how many iterations make a step of busy-env.ts cost `microseconds` on this machine.
import { Collector, make } from "lockstep-rl";
import { awaitedRate, given, nextBatch, programFile } from "./measure.js";

const { microseconds, numEnvs } = given as { microseconds: number; numEnvs: number };

let iterations = 5000;
// The second pass is near the answer, so the step's fixed cost no longer bends the proportion.
for (let pass = 0; pass < 2; pass++) {
  const env = await make(programFile("busy-env.ts"), { numEnvs, params: { iterations } });
  const framesPerBatch = 8 * numEnvs;
  const collector = new Collector(env, undefined, { framesPerBatch, reuseBatch: true });
  iterations = Math.round(
    (iterations * microseconds * (await awaitedRate(nextBatch(collector, framesPerBatch)))) / 1e6,
  );
}
console.log(JSON.stringify({ iterations }));
