import { type Contender, median, type Workload } from "../workload.js";

const program = "workers.ts";
const alone = { name: "One thread", program, settings: { workers: 0 } };
const spread: Contender[] = [
  { name: "`make` with 2 workers", program, settings: { workers: 2 } },
  { name: "`ParallelCollector`, sync", program, settings: { workers: 2, mode: "sync" } },
  { name: "`ParallelCollector`, async", program, settings: { workers: 2, mode: "async" } },
];
const columns = { random: "random actions", policy: "a 64-64 policy" };

export default {
  definition: "64 copies of a game whose step is 20 µs of arithmetic, 32 steps a batch, in frames a second.",
  settings: { microseconds: 20, numEnvs: 64, stepsPerBatch: 32 },
  calibration: "busy-calibration.ts",
  cores: 2,
  rounds: 5,
  contenders: [alone, ...spread],
  columns,
  compare: (samples) =>
    spread.flatMap((contender) =>
      Object.entries(columns).map(([column, heading]) => ({
        name: `${contender.name} / one thread, ${heading}`,
        value: median(samples(contender, column)) / median(samples(alone, column)),
        atLeast: 1.7,
      })),
    ),
} satisfies Workload;
