import { Collector, Contextual, make } from "lockstep-rl";
import { given, nextBatch, printRates } from "./measure.js";

const { copies, stepsPerBatch, lengths, family, seed } = given as {
  copies: number[];
  stepsPerBatch: number;
  lengths: number[];
  family: string;
  seed: number;
};

await printRates(copies, async (numEnvs) => {
  const contexts = new Contextual({
    contexts: lengths.map((length) => ({ length })),
    observe: "appended",
    features: ["length"],
  });
  const env = await (family === "toy"
    ? make("ToyMDP-v0", { numEnvs, seed, params: { sequenceLength: 2, delay: 1 } })
    : make("CartPole-v1", { numEnvs, seed, transforms: [contexts] }));
  const framesPerBatch = numEnvs * stepsPerBatch;
  return nextBatch(new Collector(env, undefined, { framesPerBatch, reuseBatch: true }), framesPerBatch);
});
