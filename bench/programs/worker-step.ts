import { make, stepMdp } from "lockstep-rl";
import { awaitedRate, given, programFile } from "./measure.js";

const { copies, steps, workers, seed } = given as { copies: number[]; steps: number; workers: number; seed: number };

const microseconds: Record<number, number> = {};
for (const numEnvs of copies) {
  const env = await make(programFile("trivial-env.ts"), { numEnvs, seed, workers });
  const action = env.sampleAction();
  let td = env.reset();
  const rate = await awaitedRate(() => {
    for (let t = 0; t < steps; t++) td = stepMdp(env.step(td.set("action", action)));
    return steps;
  });
  microseconds[numEnvs] = 1e6 / rate;
  env.close();
}
console.log(JSON.stringify(microseconds));
