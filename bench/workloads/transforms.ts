import { byCopies, median, type Workload } from "../workload.js";

const copies = [256];
const ours = { name: "Lockstep, collector with `reuseBatch`", program: "transforms.ts" };
const torchrl = [
  { name: "TorchRL, collector", program: "transforms_torchrl.py", settings: { collector: true } },
  { name: "TorchRL, a loop that stores nothing", program: "transforms_torchrl.py", settings: { collector: false } },
];

export default {
  definition:
    "CartPole-v1 with random actions through ObservationNorm, CatFrames, RewardScaling, StepCounter and RewardSum, " +
    "in steps a second.",
  settings: { copies, stepsPerBatch: 32, loc: 0.1, scale: 2, frames: 4, maxSteps: 500 },
  rounds: 3,
  contenders: [ours, ...torchrl],
  columns: byCopies(copies),
  compare(samples) {
    const value = median(samples(ours, "256")) / Math.max(...torchrl.map((peer) => median(samples(peer, "256"))));
    return [{ name: "Lockstep / the faster TorchRL, 256 copies", value, atLeast: 10 }];
  },
} satisfies Workload;
