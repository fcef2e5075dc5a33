import { rltools, speedUp, trainer, trainingColumns } from "../contenders.js";
import { type Contender, greatest, type Workload } from "../workload.js";

const program = "ppo.ts";
const native = [trainer("native", 1, program), trainer("native", 2, program)];
const wasm = [trainer("wasm", 1, program, 3), trainer("wasm", 2, program, 3)];
const longer = { ...native[0], name: `${native[0].name}, 3M steps`, settings: { steps: 3_000_000 }, rounds: 1 };
const cpp = rltools("PPO");
const sb3 = [
  { name: "Stable-Baselines3", program: "ppo_sb3.py", settings: { normalize: false }, rounds: 2 },
  { name: "Stable-Baselines3, `VecNormalize`", program: "ppo_sb3.py", settings: { normalize: true }, rounds: 1 },
];
const sbx: Contender = {
  name: "SBX",
  program: "ppo_sb3.py",
  venv: "jax",
  settings: { normalize: false, sbx: true },
  rounds: 1,
};
const gymnax: Contender = { name: "gymnax with a JAX PPO", program: "ppo_gymnax.py", venv: "jax", rounds: 3 };

export default {
  definition:
    "PPO on Pendulum-v1 for 300k steps. Lockstep normalises observations and rewards, as `VecNormalize` does.",
  settings: {
    steps: 300_000,
    copies: 4,
    stepsPerBatch: 1024,
    hidden: [64, 64],
    minibatchSize: 256,
    epochs: 2,
    gamma: 0.9,
    lambda: 0.95,
    learningRate: 1e-3,
    episodes: 1000,
  },
  rounds: 7,
  contenders: [...native, ...wasm, ...cpp, gymnax, ...sb3, sbx, longer],
  columns: trainingColumns(1000),
  compare(samples) {
    const score = (contenders: Contender[]): number => greatest(samples, contenders, "meanReturn");
    const peak = (contender: Contender): number => Math.max(...samples(contender, "peakMegabytes"));
    return [
      speedUp(samples, native[0], "the faster Stable-Baselines3", sb3, 50),
      speedUp(samples, wasm[0], "the faster Stable-Baselines3", sb3, 15),
      speedUp(samples, wasm[1], "the faster Stable-Baselines3", sb3, 25),
      speedUp(samples, native[0], "the faster RLtools", cpp),
      speedUp(samples, native[1], "the faster RLtools", cpp, 1),
      speedUp(samples, native[0], "gymnax", [gymnax]),
      speedUp(samples, native[0], sbx.name, [sbx]),
      { name: "Return minus the better Stable-Baselines3", value: score([native[0]]) - score(sb3), atLeast: 0 },
      { name: "Peak memory, MB", value: peak(native[0]), atMost: 250 },
      { name: "Further memory for 3M steps, MB", value: peak(longer) - peak(native[0]), atMost: 0 },
    ];
  },
} satisfies Workload;
