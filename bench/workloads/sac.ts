import { rltools, speedUp, trainer, trainingColumns } from "../contenders.js";
import * as offPolicy from "../off-policy.js";
import type { Workload } from "../workload.js";

const { program, common } = offPolicy;
const native = [trainer("native", 1, program), trainer("native", 2, program)];
const wasm = [trainer("wasm", 1, program, 2), trainer("wasm", 2, program, 2)];
const [oneThread, twoThreads] = rltools("SAC");
const cpp = [oneThread, { ...twoThreads, rounds: 2 }];
const sb3 = { ...offPolicy.sb3, rounds: 2 };
const sbx = { ...offPolicy.sbx, rounds: 1 };

export default {
  definition: "SAC on Pendulum-v1 for 10k steps, with one update after each.",
  settings: {
    ...common,
    algo: "sac",
    id: "Pendulum-v1",
    steps: 10_000,
    framesPerBatch: 1,
    updatesPerStep: 1,
    hidden: [64, 64],
    batchSize: 100,
    learningRate: 1e-3,
    learningStarts: 100,
  },
  rounds: 5,
  contenders: [...native, ...wasm, ...cpp, sb3, sbx],
  columns: trainingColumns(common.episodes),
  compare: (samples) => [
    speedUp(samples, native[0], "the faster RLtools", cpp, 1),
    speedUp(samples, native[1], "the faster RLtools", cpp),
    speedUp(samples, native[0], sb3.name, [sb3], 7),
    speedUp(samples, wasm[0], sb3.name, [sb3], 7),
    speedUp(samples, native[0], sbx.name, [sbx]),
  ],
} satisfies Workload;
