import { onKernels } from "../contenders.js";
import { byCopies, greatest, type Workload } from "../workload.js";

const copies = [1, 16, 256, 4096, 65_536];
const step = { name: "`step`", program: "step.ts", settings: { reuseBatch: true } };
const collect = { ...onKernels("native", "collect.ts"), name: "`collect`, native" };

export default {
  definition: "Lockstep's `step` and `collect` as the copies grow, in frames a second.",
  settings: { copies, stepsPerBatch: 32, hidden: [64, 64] },
  rounds: 2,
  contenders: [step, collect],
  columns: byCopies(copies),
  compare: (samples) =>
    [step, collect].flatMap((contender) =>
      [1, 65_536].map((count) => ({
        name: `${contender.name}: a frame's cost at ${count.toLocaleString("en")} / at 256`,
        value: greatest(samples, [contender], "256") / greatest(samples, [contender], String(count)),
      })),
    ),
} satisfies Workload;
