import { speedUp, trainer, trainingColumns } from "../contenders.js";
import * as offPolicy from "../off-policy.js";
import type { Workload } from "../workload.js";

const { program, common } = offPolicy;
const native = [trainer("native", 1, program), trainer("native", 2, program)];
const wasm = trainer("wasm", 2, program, 2);
const sb3 = { ...offPolicy.sb3, rounds: 2 };
const sbx = { ...offPolicy.sbx, rounds: 1 };

export default {
  definition: "DQN on CartPole-v1 for 50k steps, with the settings of Stable-Baselines3's zoo.",
  settings: {
    ...common,
    algo: "dqn",
    id: "CartPole-v1",
    steps: 50_000,
    framesPerBatch: 256,
    updatesPerStep: 0.5,
    hidden: [256, 256],
    batchSize: 64,
    learningRate: 2.3e-3,
    learningStarts: 1000,
    targetInterval: 10,
    epsilon: { start: 1, end: 0.04, steps: 8000 },
    double: false,
    nStep: 1,
    normalizeObservations: false,
    normalizeRewards: false,
  },
  rounds: 3,
  contenders: [...native, wasm, sb3, sbx],
  columns: trainingColumns(common.episodes),
  compare: (samples) => [
    speedUp(samples, native[0], sb3.name, [sb3], 5),
    speedUp(samples, native[1], sb3.name, [sb3], 7),
    speedUp(samples, wasm, sb3.name, [sb3], 2.5),
    speedUp(samples, native[0], sbx.name, [sbx]),
  ],
} satisfies Workload;
