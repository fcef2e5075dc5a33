import { type Contender, median, type Workload } from "../workload.js";

const ours = { name: "Lockstep", program: "ppo.ts" };
const longer = { name: "Lockstep, 3M steps", program: "ppo.ts", settings: { steps: 3_000_000 }, rounds: 1 };
const sb3 = [
  { name: "Stable-Baselines3", program: "ppo_sb3.py", settings: { normalize: false } },
  { name: "Stable-Baselines3, `VecNormalize`", program: "ppo_sb3.py", settings: { normalize: true } },
];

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
  rounds: 3,
  contenders: [ours, ...sb3, longer],
  columns: { seconds: "Seconds", meanReturn: "Return, 1,000 greedy episodes", peakMegabytes: "Peak memory, MB" },
  compare(samples) {
    const seconds = (contender: Contender): number => median(samples(contender, "seconds"));
    const score = (contender: Contender): number => median(samples(contender, "meanReturn"));
    const peak = (contender: Contender): number => Math.max(...samples(contender, "peakMegabytes"));
    return [
      {
        name: "Speed / the faster Stable-Baselines3",
        value: Math.min(...sb3.map(seconds)) / seconds(ours),
        atLeast: 15,
      },
      {
        name: "Return minus the better Stable-Baselines3",
        value: score(ours) - Math.max(...sb3.map(score)),
        atLeast: 0,
      },
      { name: "Peak memory, MB", value: peak(ours), atMost: 250 },
      { name: "Further memory for 3M steps, MB", value: peak(longer) - peak(ours), atMost: 0 },
    ];
  },
} satisfies Workload;
