import { QAgent, selfReflectionMeasure } from "lockstep-rl";
import { given } from "./measure.js";

const { steps, seed } = given as { steps: number; seed: number };

function timed(): { seconds: number; measure: number } {
  const start = performance.now();
  const measure = selfReflectionMeasure(QAgent, steps, { seed });
  return { seconds: (performance.now() - start) / 1000, measure };
}
console.log(JSON.stringify({ ...timed(), again: timed().seconds }));
