import { median, type Workload } from "../workload.js";

const ours = { name: "Lockstep", program: "replay.ts" };
const torchrl = [
  { name: "TorchRL, a TensorDict of columns", program: "replay_torchrl.py", settings: { packed: false } },
  { name: "TorchRL, one packed tensor", program: "replay_torchrl.py", settings: { packed: true } },
];

export default {
  definition: "Prioritised samples of 256 from a million CartPole-v1 transitions, each followed by a priority update.",
  settings: { rows: 1_000_000, batchSize: 256, alpha: 0.6, beta: 0.4, epsilon: 1e-6 },
  rounds: 3,
  contenders: [ours, ...torchrl],
  columns: { rate: "Samples a CPU second", megabytes: "Memory of the buffer, MB" },
  compare(samples) {
    const value = median(samples(ours, "rate")) / Math.max(...torchrl.map((peer) => median(samples(peer, "rate"))));
    return [
      { name: "Lockstep / the faster TorchRL", value, atLeast: 10 },
      { name: "Memory of a million transitions, MB", value: Math.max(...samples(ours, "megabytes")), atMost: 80 },
    ];
  },
} satisfies Workload;
