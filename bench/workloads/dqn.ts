import { offPolicyWorkload } from "../off-policy.js";

export default offPolicyWorkload(
  "DQN on CartPole-v1 for 50k steps, with the settings of Stable-Baselines3's zoo.",
  1.5,
  {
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
);
