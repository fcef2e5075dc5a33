import { existsSync } from "node:fs";
import { join } from "node:path";
import { evaluate, make } from "lockstep-rl";
import { loadPolicy, resume, train } from "lockstep-rl/node";
import { expect, it } from "vitest";
import { evaluateRun } from "../../src/training/evaluation.js";
import { Tally } from "../../src/training/logs/tally.js";
import { counter, rowsOf, small, weightsOf } from "./runs.js";

it("calls the hooks in order, at intervals of whole batches, and waits for them", async () => {
  const calls: string[] = [];
  const note = (name: string) => async (event: { steps: number }) => {
    await new Promise(setImmediate);
    calls.push(`${name} ${event.steps}`);
  };
  const hooks = ["Start", "Batch", "Log", "Evaluation", "Checkpoint", "End"].map(
    (name) => [`on${name}`, note(name)] as const,
  );
  await train(counter(), small({ logEvery: 11, evaluateEvery: 20, checkpointEvery: 15 }), Object.fromEntries(hooks));
  expect(calls.join(", ")).toBe(
    "Start 0, Batch 10, Batch 20, Log 20, Evaluation 20, Checkpoint 20, Batch 30, Log 30, Checkpoint 30, End 30",
  );
});

it("trains the same with and without evaluations and checkpoints", async () => {
  const plain = await train("CartPole-v1", small({ hidden: [4] }));
  const watched = await train("CartPole-v1", small({ hidden: [4], evaluateEvery: 10, checkpointEvery: 10 }));
  expect(weightsOf(watched.run)).toBe(weightsOf(plain.run));
  expect(watched.evaluation).toEqual(plain.evaluation);
  await expect(evaluateRun(plain.run, { best: true })).rejects.toThrow("has no best policy");
});

it("meets the same starts in each periodic evaluation, and others in the last", async () => {
  const seen: number[][] = [];
  const still = small({ learningRate: 0, normalizeObservations: false, evaluateEvery: 10, evaluationEpisodes: 3 });
  const { evaluation } = await train("Pendulum-v1", still, {
    onEvaluation: (event) => seen.push(event.evaluation.returns),
  });
  expect(seen).toEqual([seen[0], seen[0], seen[0]]);
  expect(new Set([...seen[0], ...(evaluation?.returns ?? [])]).size).toBe(103);
});

it("keeps the policy of the best evaluation, and scores it on other episodes", async () => {
  const { run, best } = await train("CartPole-v1", small({ steps: 100, learningRate: 0.3, evaluateEvery: 10 }));
  const rows = rowsOf(run, "evaluations.csv").slice(1);
  const [steps, score] = rows.reduce((top, row) => (Number(row[1]) > Number(top[1]) ? row : top)).map(Number);
  expect(best?.steps).toBe(steps);
  expect(steps).toBeLessThan(100);
  const env = await make("CartPole-v1", { numEnvs: 20, seed: "0/selection" });
  expect((await evaluate(env, await loadPolicy(join(run, "best")), { episodes: 20 })).meanReturn).toBeCloseTo(score, 4);
  expect(best?.evaluation).toEqual(await evaluateRun(run, { best: true }));
});

it.each([
  [{ targetReturn: 15 }, 10, "targetReturn"],
  [{ targetReturn: 15.1 }, 100, "steps"],
  [{ patience: 2 }, 30, "patience"],
])("with %j and a return that stays 15, ends for good at step %i", async (options, steps, endedBy) => {
  const environment = counter();
  const result = await train(environment, small({ steps: 100, evaluateEvery: 10, ...options }));
  expect(result).toMatchObject({ steps, endedBy, meanReturn: 15, best: { steps: 10 } });
  expect(await resume(result.run, { environment })).toMatchObject({ steps, endedBy });
});

it("forgets a best policy that came after the checkpoint", async () => {
  const options = small({ evaluateEvery: 10 });
  const fail = (): never => expect.unreachable("stop here");
  await expect(train("CartPole-v1", options, { onEvaluation: fail })).rejects.toThrow("stop here");
  expect(existsSync(join(options.out, "best"))).toBe(true);
  await expect(resume(options.out, {}, { onStart: fail })).rejects.toThrow("stop here");
  expect(existsSync(join(options.out, "best"))).toBe(false);
});

it("averages over episodes, and over the batches that have a value", () => {
  const tally = new Tally();
  tally.add({ count: 0, meanReturn: NaN, meanLength: NaN }, { loss: NaN, other: NaN });
  tally.add({ count: 1, meanReturn: 10, meanLength: 2 }, { loss: 1, other: NaN });
  tally.add({ count: 3, meanReturn: 2, meanLength: 6 }, { loss: 2, other: NaN });
  expect(tally.take()).toEqual({ episodes: 4, meanReturn: 4, meanLength: 5, loss: 1.5, other: NaN });
  for (let k = 1; k <= 1000; k++) tally.add({ count: 2, meanReturn: k, meanLength: 1 }, { loss: 7 });
  // The last 100 episodes are those of batches 951 to 1,000.
  expect(tally.recentReturn).toBe(975.5);
  expect(tally.take()).toMatchObject({ episodes: 2000, loss: 7 });
});
