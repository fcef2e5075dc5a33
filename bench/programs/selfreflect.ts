import { QAgent, selfReflectionMeasure } from "lockstep-rl";
import { given } from "./measure.js";

const { steps, seed } = given as { steps: number; seed: number };
const start = performance.now();
const measure = selfReflectionMeasure(QAgent, steps, { seed });
console.log(JSON.stringify({ seconds: (performance.now() - start) / 1000, measure }));
