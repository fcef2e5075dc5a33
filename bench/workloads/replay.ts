import { median, type Workload } from "../workload.js";

const ours = { name: "Lockstep", program: "replay.ts" };
const torchrl = [
  { name: "TorchRL, a TensorDict of columns", program: "replay_torchrl.py", settings: { packed: false } },
  { name: "TorchRL, one packed tensor", program: "replay_torchrl.py", settings: { packed: true } },
];

export default {
  definition:
    "Prioritised samples of 256, and of 64, from a million CartPole-v1 transitions, each followed by a priority update.",
  settings: { rows: 1_000_000, batchSizes: [256, 64], alpha: 0.6, beta: 0.4, epsilon: 1e-6 },
  rounds: 3,
  contenders: [ours, ...torchrl],
  columns: {
    rate256: "Samples of 256 a CPU second",
    rate64: "Samples of 64 a CPU second",
    megabytes: "Memory of the buffer, MB",
  },
  compare(samples) {
    const ratio = (column: string): number =>
      median(samples(ours, column)) / Math.max(...torchrl.map((peer) => median(samples(peer, column))));
    return [
      { name: "Lockstep / the faster TorchRL, samples of 256", value: ratio("rate256"), atLeast: 10 },
      { name: "Lockstep / the faster TorchRL, samples of 64", value: ratio("rate64") },
      { name: "Memory of a million transitions, MB", value: Math.max(...samples(ours, "megabytes")), atMost: 80 },
    ];
  },
} satisfies Workload;
