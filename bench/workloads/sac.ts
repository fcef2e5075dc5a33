import { offPolicyWorkload } from "../off-policy.js";

export default offPolicyWorkload("SAC on Pendulum-v1 for 10k steps, with one update after each.", 7, {
  algo: "sac",
  id: "Pendulum-v1",
  steps: 10_000,
  framesPerBatch: 1,
  updatesPerStep: 1,
  hidden: [64, 64],
  batchSize: 100,
  learningRate: 1e-3,
  learningStarts: 100,
});
