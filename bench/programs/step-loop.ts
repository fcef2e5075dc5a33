import { make, stepMdp } from "lockstep-rl";
import { given, printRates } from "./measure.js";

const { copies, stepsPerBatch, seed } = given as { copies: number[]; stepsPerBatch: number; seed: number };

await printRates(copies, async (numEnvs) => {
  const env = await make("CartPole-v1", { numEnvs, seed });
  let td = env.reset();
  return () => {
    for (let t = 0; t < stepsPerBatch; t++) {
      const transition = env.step(td.set("action", env.sampleAction()));
      td = env.reset(stepMdp(transition).set("_reset", transition.get("next.done")));
    }
    return numEnvs * stepsPerBatch;
  };
});
