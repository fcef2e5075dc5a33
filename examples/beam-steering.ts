// One problem, solved by two optimisers and by SAC: npx tsx examples/beam-steering.ts
import { Collector, SAC, evaluate, isOptEnv, make, makeProblem, optimize } from "lockstep-rl";
import { type Lines, plot } from "./plot.js";

const [SEED, MEASUREMENTS] = [3, 80];
const lines: Lines = {};

using beam = await makeProblem("BeamSteering-v0");
if (!isOptEnv(beam)) throw new Error("BeamSteering-v0 is a problem and an environment.");

// An optimiser needs no training, but starts from nothing on each beam.
for (const optimizer of ["nelder-mead", "cma-es"] as const) {
  const { history, objective } = await optimize(beam, { optimizer, seed: SEED });
  lines[optimizer] = history.slice(0, MEASUREMENTS).map((_, k) => [k, Math.min(...history.slice(0, k + 1))]);
  console.log(
    `${optimizer}: under 0.15 mm after ${history.findIndex((rms) => rms < 0.15)} measurements, and in the end ${objective.toExponential(0)}`,
  );
}

// An agent learns from many beams, and then needs a few steps on a new one.
const env = await make("BeamSteering-v0", { numEnvs: 4, seed: "training" });
const agent = await SAC.create(env, { gamma: 0.9 });
for (const batch of new Collector(env, agent.policy, { framesPerBatch: 4, totalFrames: 8000 })) agent.update(batch);

let td = beam.reset(undefined, { seed: SEED });
lines.SAC = [lines["cma-es"][0]];
do {
  td = beam.step(agent.policy.apply(td)).get("next");
  lines.SAC.push([lines.SAC.length, -td.get("reward").data[0]]);
} while (!td.get("done").data[0]);
const { meanLength } = await evaluate(await make("BeamSteering-v0", { numEnvs: 20, seed: "test" }), agent.policy);
console.log(`SAC: under 0.15 mm after ${meanLength.toFixed(1)} steps, on average over 100 beams`);

plot("beam-steering.svg", { x: "Measurements", y: beam.objectiveName ?? "" }, lines);
