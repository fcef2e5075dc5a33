import { readFileSync } from "node:fs";
import {
  type Agent,
  DQN,
  type Env,
  SAC,
  type Spec,
  Streams,
  TD3,
  TensorDict,
  type Values,
  defineEnv,
  make,
  spec,
  tensor,
} from "lockstep-rl";
import { afterEach, expect, it, vi } from "vitest";
import { inOrder } from "../support/in-order.js";

/** Stable-Baselines3's own `train`, on the same rows at each step. */
interface Trace {
  rows: Record<"observation" | "action", Values> & { next: Record<string, Values> };
  before: Record<string, number[]>;
  after: Record<string, number[]>;
  steps: { noise: number[][]; nextNoise: number[][]; losses: Partial<Record<string, number>> }[];
}

const ROWS = 8;
const box = spec.box({ low: [-2, 0], high: [2, 10] });
const settings = {
  hidden: [6, 5],
  learningRate: 0.01,
  gamma: 0.9,
  nStep: 1,
  batchSize: ROWS,
  bufferSize: ROWS,
  learningStarts: 0,
  updatesPerStep: 1 / ROWS,
  normalizeObservations: false,
  normalizeRewards: false,
};

afterEach(() => vi.restoreAllMocks());

function spaces(action: Spec): Promise<Env> {
  const rules = { reset: () => null, step: () => ({ reward: 0 }), observe: () => [0, 0, 0] };
  return make(defineEnv({ id: "Spaces-v0", observation: spec.box({ shape: [3] }), action, ...rules }), {
    numEnvs: ROWS,
  });
}

/** Takes the trace's steps from its weights, holds the last weights to it, and returns both sides' losses. */
function follow(
  name: string,
  agent: Agent,
): { ours: Partial<Record<string, number>>; theirs: Partial<Record<string, number>> }[] {
  const trace = JSON.parse(readFileSync(new URL(`../traces/sb3/${name}.json`, import.meta.url), "utf8")) as Trace;
  const weightsIn = (snapshot: TensorDict, key: string) =>
    snapshot.get(snapshot.has(`${key}.values`) ? `${key}.values` : key).data;
  const start = agent.snapshot();
  for (const [key, values] of Object.entries(trace.before)) weightsIn(start, key).set(values);
  agent.restore(start);

  const { observation, action, next } = trace.rows;
  const rows = new TensorDict(
    { observation: tensor(observation), action: tensor(action, { dtype: name === "dqn" ? "int32" : "float32" }) },
    [ROWS],
  );
  for (const [key, values] of Object.entries(next)) rows.set(["next", key], tensor(values));
  const losses = trace.steps.map(({ noise, nextNoise, losses: theirs }) => {
    const draws = [nextNoise, noise];
    vi.spyOn(Streams.prototype, "fillNormal").mockImplementation((_, values) =>
      values.set(draws.shift()?.flat() ?? []),
    );
    return { ours: { ...agent.update(rows.reshape([1, ROWS], ["time", "env"])) }, theirs };
  });
  for (const [key, values] of Object.entries(trace.after))
    expect(weightsIn(agent.snapshot(), key), key).toBeCloseToAll(values, 1e-4);
  return losses;
}

it("DQN has Stable-Baselines3's losses and weights", async () => {
  const options = { ...settings, sampler: inOrder(), double: false, maxGradNorm: 0.3 };
  const steps = follow("dqn", await DQN.create(await spaces(spec.discrete(3)), options));
  for (const { ours, theirs } of steps) expect(ours.loss).toBeCloseTo(theirs.loss ?? NaN, 4);
});

it("SAC has Stable-Baselines3's losses and weights", async () => {
  const agent = await SAC.create(await spaces(box), { ...settings, sampler: inOrder(), tau: 0.1, alpha: 0.5 });
  for (const { ours, theirs } of follow("sac", agent)) {
    expect(ours.criticLoss).toBeCloseTo(theirs.critic_loss ?? NaN, 3);
    expect(ours.actorLoss).toBeCloseTo(theirs.actor_loss ?? NaN, 3);
  }
});

it("TD3 has Stable-Baselines3's losses and weights", async () => {
  const agent = await TD3.create(await spaces(box), { ...settings, sampler: inOrder(), tau: 0.1, targetNoise: 0.4 });
  follow("td3", agent).forEach(({ ours, theirs }, step) => {
    // Theirs is the sum over both critics, and ours the mean.
    expect(ours.criticLoss).toBeCloseTo((theirs.critic_loss ?? NaN) / 2, 4);
    if (step % 2 === 1) expect(ours.actorLoss).toBeCloseTo(theirs.actor_loss ?? NaN, 4);
    else expect([ours.actorLoss, theirs.actor_loss]).toEqual([NaN, undefined]);
  });
});
