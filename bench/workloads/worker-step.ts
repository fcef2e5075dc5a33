import { byCopies, median, type Workload } from "../workload.js";

const copies = [2, 8, 64];
const ours = { name: "Lockstep, 2 workers", program: "worker-step.ts", settings: { workers: 2 } };
const single = { name: "Lockstep, 1 worker", program: "worker-step.ts", settings: { workers: 1 } };
const peers = [
  { name: "Gymnasium's `AsyncVectorEnv`", program: "worker_step_gymnasium.py" },
  { name: "TorchRL's `ParallelEnv`", program: "worker_step_torchrl.py" },
];

export default {
  definition:
    "A loop over `env.step` on an environment that does nothing, in microseconds a step of all copies. " +
    "The peers have a process for each copy.",
  settings: { copies, steps: 16 },
  cores: 2,
  rounds: 3,
  contenders: [ours, single, ...peers],
  columns: byCopies(copies),
  compare: (samples) =>
    peers.flatMap((peer) =>
      copies.map(String).map((column) => ({
        name: `${peer.name} / Lockstep with 2 workers, ${column} copies`,
        value: median(samples(peer, column)) / median(samples(ours, column)),
        atLeast: 10,
        // A peer that fails gives no figure at all.
        skipped:
          samples(peer, column).length === 0 && samples(peer, String(copies[0])).length > 0
            ? "skipped: its processes do not fit in memory"
            : undefined,
      })),
    ),
} satisfies Workload;
