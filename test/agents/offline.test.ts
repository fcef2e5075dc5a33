import { readFileSync } from "node:fs";
import { join } from "node:path";
import {
  BC,
  type Dataset,
  type Env,
  TD3BC,
  type TensorDict,
  defineEnv,
  evaluate,
  make,
  spec,
  zeros,
} from "lockstep-rl";
import { saveDataset } from "lockstep-rl/datasets";
import { resume, train } from "lockstep-rl/node";
import { expect, it } from "vitest";
import { recorded } from "../datasets/recordings.js";
import { lockstepIn } from "../support/command.js";
import { scratchFolder } from "../support/scratch.js";

function datasetOf({ observationSpec, actionSpec }: Env, batch: TensorDict): Dataset {
  return { observationSpec, actionSpec, frames: batch.batchSize[0] * batch.batchSize[1], batches: [batch] };
}

/** One step, which earns the action. */
const lever = defineEnv({
  id: "Lever-v0",
  observation: spec.box({ shape: [1] }),
  action: spec.box({ low: 0, high: 10, shape: [1] }),
  reset: () => ({}),
  step: (_, [action]) => ({ reward: action, terminated: true }),
  observe: () => [0],
});

/** Swings Pendulum up by its energy, and holds it there. */
function swingUp(td: TensorDict): void {
  const states = td.get("observation").data;
  const action = td.set("action", zeros([...td.batchSize, 1])).get("action").data;
  for (let i = 0; i < action.length; i++) {
    const [cos, sin, speed] = states.subarray(3 * i, 3 * i + 3);
    const torque = cos > 0.85 ? -10 * sin - 2 * speed : speed * (15 * (1 - cos) - speed ** 2 / 2);
    action[i] = Math.min(Math.max(torque, -2), 2);
  }
}

it("BC takes on the recorded shares of the choices that the mask allows", async () => {
  const { env } = await recorded();
  const agent = await BC.create(datasetOf(env, env.rollout(400).exclude()), { hidden: [8], batchSize: 32 });
  agent.update(200);
  const starts = env.reset();
  expect([...agent.policy.apply(starts).get("action").data]).not.toContain(2);
  // Random play picks among two choices at the start, and among three later.
  const { actorLoss } = agent.update(20);
  expect(actorLoss).toBeLessThan(Math.log(3));
});

it("BC finds the mean action, and TD3+BC the optimum of its objective", async () => {
  const env = await make(lever, { numEnvs: 100, seed: 0 });
  const dataset = datasetOf(env, env.rollout(20));
  const learningRate = { start: 3e-3, end: 0, steps: 2000 };
  const [cloned, improved] = [
    await BC.create(dataset, { learningRate }),
    await TD3BC.create(dataset, { learningRate, alpha: 1 }),
  ];
  for (const agent of [cloned, improved]) agent.update(2000);
  expect(cloned.policy.act([0])).toBeCloseToAll([5], 0.05);
  // With u from -1 to 1, Q is proportional to 1 + u and the data's mean is 0. So α / (1 + u) = 2u.
  expect(improved.policy.act([0])).toBeCloseToAll([5 + (5 * (Math.sqrt(3) - 1)) / 2], 0.05);
});

it("both come within 10% of the recording policy on Pendulum, from the command line", async () => {
  const folder = scratchFolder();
  const env = await make("Pendulum-v1", { numEnvs: 100, seed: 0 });
  await saveDataset([env.rollout(200, swingUp)], join(folder, "swings"), { env });
  const starts = await make("Pendulum-v1", { numEnvs: 20, seed: "0/evaluation" });
  const { meanReturn: teacher } = await evaluate(starts, swingUp, { episodes: 100 });
  expect(teacher).toBeGreaterThan(-200);
  for (const [algo, steps] of [
    ["bc", "5000"],
    ["td3+bc", "15000"],
  ]) {
    const { stdout } = lockstepIn(
      folder,
      "train",
      "Pendulum-v1",
      "--dataset",
      "swings",
      "--algo",
      algo,
      "--steps",
      steps,
      "--json",
    );
    expect((JSON.parse(stdout) as { meanReturn: number }).meanReturn).toBeGreaterThan(1.1 * teacher);
  }
}, 180_000);

it.each(["bc", "td3-bc"] as const)("%s trains with no environment, and resumes bit for bit", async (algo) => {
  const folder = scratchFolder();
  const env = await make("Pendulum-v1", { numEnvs: 2, seed: 0 });
  const dataset = await saveDataset([env.rollout(50)], join(folder, "data"), { env });
  const options = { algo, dataset, learningRate: 1e-3, batchSize: 8 };
  const whole = await train(undefined, { ...options, steps: 200, out: join(folder, "whole") });
  expect([whole.evaluation, whole.notices]).toEqual([undefined, [expect.stringContaining("not evaluated")]]);
  const { run } = await train(undefined, { ...options, steps: 100, storage: "disk", out: join(folder, "halves") });
  await resume(run, { steps: 200 });
  expect(readFileSync(join(run, "policy/weights.bin"))).toEqual(readFileSync(join(whole.run, "policy/weights.bin")));
});

it("says what goes with a dataset", async () => {
  await expect(train("Pendulum-v1", { algo: "bc" })).rejects.toThrow('Name a "dataset"');
  await expect(train("Pendulum-v1", { algo: "sac", dataset: "x" })).rejects.toThrow("Use bc or td3-bc");
  const { env, batches } = await recorded();
  await expect(TD3BC.create(datasetOf(env, batches[0]))).rejects.toThrow("These take it: BC.");
  await expect(BC.create(env as never)).rejects.toThrow("expected a dataset");
  await expect(BC.create({ ...datasetOf(env, batches[0]), frames: 13 })).rejects.toThrow('"frames" is 13');
});
