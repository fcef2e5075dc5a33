import { byCopies, median, type Workload } from "../workload.js";

const copies = [64, 4096];
const ours = { name: "Lockstep, collector with `reuseBatch`", program: "step.ts", settings: { reuseBatch: true } };
const fresh = { name: "Lockstep, collector with fresh batches", program: "step.ts", settings: { reuseBatch: false } };
const loop = { name: "Lockstep, a loop over `env.step`", program: "step-loop.ts" };
const gymnasium = { name: "Gymnasium, numpy vector environment", program: "step_gymnasium.py" };

export default {
  definition: "CartPole-v1 with random actions and automatic reset, in steps a second.",
  settings: { copies, stepsPerBatch: 32 },
  rounds: 7,
  contenders: [ours, fresh, loop, gymnasium],
  columns: byCopies(copies),
  compare(samples) {
    const speedUp = (column: string): number => median(samples(ours, column)) / median(samples(gymnasium, column));
    return [
      { name: "`reuseBatch` / Gymnasium, 64 copies", value: speedUp("64"), atLeast: 8 },
      { name: "`reuseBatch` / Gymnasium, 4,096 copies", value: speedUp("4096"), atLeast: 1 },
    ];
  },
} satisfies Workload;
