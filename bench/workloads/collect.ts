import { byCopies, type Contender, median, type Workload } from "../workload.js";

const copies = [8, 256, 4096];
const ours = { name: "Lockstep", program: "collect.ts" };
const torchrl = [
  { name: "TorchRL", program: "collect_torchrl.py", settings: { compile: false } },
  { name: "TorchRL, `compile_policy`", program: "collect_torchrl.py", settings: { compile: true }, rounds: 1 },
];
const tfjs = { name: "tfjs wasm, the forward pass alone", program: "collect-tfjs.ts" };

export default {
  definition:
    "CartPole-v1 with RewardSign and StepCounter, a sampled 64-64 tanh policy and 32 steps a batch, in frames a second.",
  settings: { copies, stepsPerBatch: 32, hidden: [64, 64] },
  rounds: 7,
  contenders: [ours, ...torchrl, tfjs],
  columns: byCopies(copies),
  compare(samples) {
    const speedUp = (peers: Contender[], column: string): number =>
      median(samples(ours, column)) / Math.max(...peers.map((peer) => median(samples(peer, column))));
    return [
      { name: "Lockstep / the faster TorchRL, 8 copies", value: speedUp(torchrl, "8") },
      { name: "Lockstep / the faster TorchRL, 256 copies", value: speedUp(torchrl, "256"), atLeast: 8 },
      { name: "Lockstep / the faster TorchRL, 4,096 copies", value: speedUp(torchrl, "4096") },
      { name: "Lockstep / tfjs, 256 copies", value: speedUp([tfjs], "256"), atLeast: 4 },
    ];
  },
} satisfies Workload;
