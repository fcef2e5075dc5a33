// Collects batches from 256 copies with a policy written by hand: npx tsx examples/rollouts.ts
import { Collector, type TensorDict, make, splitTrajectories, zeros } from "lockstep-rl";

/** Pushes the cart towards where the pole is falling. */
function lean(td: TensorDict): void {
  const { data } = td.get("observation");
  const action = zeros(td.batchSize, "int32");
  for (let i = 0; i < action.data.length; i++) action.data[i] = Number(data[4 * i + 2] + 0.5 * data[4 * i + 3] > 0);
  td.set("action", action);
}

const env = await make("CartPole-v1", { numEnvs: 256, seed: 0 });

// Without a policy, actions are random. Copies that finish start again within the same step.
const random = env.rollout(64);
console.log(random);
console.log(`Random actions gave ${splitTrajectories(random).batchSize[1]} trajectories.`);

const collector = new Collector(env, lean, {
  framesPerBatch: 256 * 100,
  totalFrames: 256 * 200,
  maxFramesPerTraj: 100,
});
for (const batch of collector) {
  const { count, meanReturn } = collector.episodes;
  console.log(
    `A batch of ${batch.batchSize.join(" x ")} ended ${count} episodes, with a mean return of ${meanReturn}.`,
  );
}
