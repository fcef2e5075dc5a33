import { readFileSync } from "node:fs";
import { A2C, PPO, type PPOMetrics, Tensor, TensorDict, defineEnv, make, spec } from "lockstep-rl";
import { expect, it } from "vitest";

type Weights = Record<"actor" | "critic" | "logStd", number[]>;

interface Case {
  algorithm: "PPO" | "A2C";
  action: keyof typeof ACTIONS;
  sharedTrunk: boolean;
  weights: Weights;
  updates: { batch: Record<string, number[]>; log: Record<string, number>; weights: Weights }[];
}

const trace = JSON.parse(readFileSync(new URL("../traces/sb3/on-policy.json", import.meta.url), "utf8")) as {
  cases: Case[];
  standardized: Case;
};
const [STEPS, COPIES] = [6, 2];
const ACTIONS = {
  discrete: spec.discrete(3),
  multiDiscrete: spec.multiDiscrete([3, 2]),
  box: spec.box({ low: -1, high: 1, shape: [2] }),
};
const observation = spec.box({ shape: [2] });

/** Whatever is not set here has the same default in both libraries. */
async function agentFor({ algorithm, action, sharedTrunk, weights }: Case, normalizeAdvantages = false) {
  const rules = { reset: () => ({}), step: () => ({ reward: 0 }), observe: () => [0, 0] };
  const env = await make(defineEnv({ id: "Recorded-v0", observation, action: ACTIONS[action], ...rules }));
  const plain = { normalizeObservations: false, normalizeRewards: false, normalizeAdvantages };
  const options = { ...plain, hidden: [3], gamma: 0.9, entropyWeight: 0.05, sharedTrunk };
  const agent = await (algorithm === "PPO"
    ? PPO.create(env, { ...options, learningRate: 0.1, epochs: 2 })
    : A2C.create(env, options));
  agent.actor.parameters.values.set(weights.actor);
  agent.critic.parameters.values.set(weights.critic);
  return agent;
}

function batchOf(columns: Record<string, number[]>, action: Case["action"]): TensorDict {
  const batch = new TensorDict({}, [STEPS, COPIES]);
  for (const [key, values] of Object.entries(columns)) {
    const shape = [STEPS, COPIES, ...(values.length > STEPS * COPIES ? [2] : [])];
    if (key.endsWith("ated")) batch.set(key, new Tensor(Uint8Array.from(values), shape, "bool"));
    else if (key === "action" && action !== "box") batch.set(key, new Tensor(Int32Array.from(values), shape, "int32"));
    else batch.set(key, new Tensor(Float32Array.from(values), shape, "float32"));
  }
  return action === "box" ? batch.set("raw_action", batch.get("action")) : batch;
}

it.each(trace.cases)(
  "$algorithm has Stable-Baselines3's losses and weights: $action, shared trunk $sharedTrunk",
  async (recorded) => {
    const agent = await agentFor(recorded);
    for (const { batch, log, weights } of recorded.updates) {
      const ours = agent.update(batchOf(batch, recorded.action));
      expect([ours.valueLoss, -ours.entropy, ours.explainedVariance]).toBeCloseToAll([
        log.value_loss,
        log.entropy_loss,
        log.explained_variance,
      ]);
      if (agent instanceof PPO) {
        const { clipFraction, approxKl } = ours as PPOMetrics;
        // It logs the KL of the last epoch, and we the mean of both. That of the first is 0.
        expect([ours.policyLoss, clipFraction, 2 * approxKl]).toBeCloseToAll([
          log.policy_gradient_loss,
          log.clip_fraction,
          log.approx_kl,
        ]);
      } else expect([ours.policyLoss]).toBeCloseToAll([log.policy_loss]);
      expect(agent.actor.parameters.values).toBeCloseToAll(weights.actor);
      expect(agent.critic.parameters.values).toBeCloseToAll(weights.critic);
      expect(agent.policy.head.parameters.flatMap(({ values }) => [...values])).toBeCloseToAll(weights.logStd);
    }
  },
);

it("was recorded with clipped ratios, and with both kinds of ending", () => {
  for (const { updates } of trace.cases.filter(({ algorithm }) => algorithm === "PPO")) {
    const [{ log, batch }] = updates;
    expect(log.clip_fraction).toBeGreaterThan(0);
    expect([batch["next.terminated"].includes(1), batch["next.truncated"].includes(1)]).toEqual([true, true]);
  }
});

it("standardises advantages as it does, but for the divisor n in place of n - 1", async () => {
  const [{ batch, log }] = trace.standardized.updates;
  const { policyLoss } = (await agentFor(trace.standardized, true)).update(batchOf(batch, "discrete"));
  expect([policyLoss * Math.sqrt(1 - 1 / (STEPS * COPIES))]).toBeCloseToAll([log.policy_loss]);
});
