import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import {
  A2C,
  type Agent,
  Collector,
  DQN,
  type Env,
  EpsilonGreedy,
  NetworkPolicy,
  PPO,
  RecurrentPPO,
  SAC,
  TD3,
  TensorDict,
  make,
  tensor,
} from "lockstep-rl";
import { savePolicy } from "lockstep-rl/node";
import { describe, expect, it, vi } from "vitest";
import { loadTfjs } from "../../src/networks/tfjs.js";
import type { PolicyPlan } from "../../src/scaling/contract.js";
import { type PolicySource, createReplica, planPolicy, weightsOf } from "../../src/scaling/policy.js";
import { bitsOf } from "../support/bits.js";
import { scratchFolder } from "../support/scratch.js";
import { signed } from "../support/signed.js";

const small = { hidden: [8] };
const offPolicy = { ...small, learningStarts: 40, batchSize: 8, updatesPerStep: 0.1, bufferSize: 200 };
const sizes = { framesPerBatch: 32 };

/** Two collectors, bound once, stay equal while the agent learns from one of them. */
async function expectFollows(id: string, create: (env: Env) => Promise<Agent>, meddle?: (agent: Agent) => void) {
  const envs = await Promise.all([0, 1, 2, 3].map(() => make(id, { numEnvs: 4, maxSteps: 11 })));
  const agent = await create(envs[0]);
  const { policy } = agent;
  const replica = await createReplica(structuredClone(await planPolicy("test", policy)), envs[1]);
  const pairs = [false, true].map((greedy, k) => [
    new Collector(envs[2 * k], policy, { ...sizes, greedy }),
    new Collector(envs[2 * k + 1], replica.policy, { ...sizes, greedy }),
  ]);
  for (let round = 0; round < 4; round++) {
    replica.setWeights(weightsOf(policy));
    const [sampled, greedy] = pairs.map((pair) => pair.map((collector) => collector.collect()));
    expect(bitsOf(sampled[1])).toEqual(bitsOf(sampled[0]));
    expect(bitsOf(greedy[1])).toEqual(bitsOf(greedy[0]));
    agent.update(sampled[0]);
    meddle?.(agent);
  }
  replica.dispose();
}

describe("a replica acts bit for bit as the learner's policy does", () => {
  it.each<[string, string, (env: Env) => Promise<Agent>]>([
    ["PPO", "Pendulum-v1", (env) => PPO.create(env, small)],
    ["PPO on images", "Catch-v0", (env) => PPO.create(env, { ...small, epochs: 1 })],
    ["A2C", "CartPole-v1", (env) => A2C.create(env, small)],
    ["RecurrentPPO", "Pendulum-v1", (env) => RecurrentPPO.create(env, { ...small, cell: "lstm", units: 4 })],
    ["DQN", "CartPole-v1", (env) => DQN.create(env, { ...offPolicy, epsilon: (steps) => 30 / (30 + steps) })],
    ["SAC", "Pendulum-v1", (env) => SAC.create(env, offPolicy)],
    ["TD3", "Pendulum-v1", (env) => TD3.create(env, offPolicy)],
    ["TD3 with drift", "Pendulum-v1", (env) => TD3.create(env, { ...offPolicy, noise: "ornstein-uhlenbeck" })],
  ])("%s", (_name, id, create) => expectFollows(id, create));

  it("on the tfjs executor, with a constraint, and statistics that change", async () => {
    vi.spyOn(console, "warn").mockImplementation(() => undefined);
    const { core, layers: tf } = await loadTfjs();
    const norm = tf.layers.batchNormalization();
    const kernelConstraint = tf.constraints.maxNorm({ maxValue: 0.3 });
    const actor = tf.sequential({
      layers: [tf.layers.dense({ units: 6, inputShape: [3], kernelConstraint }), norm, tf.layers.dense({ units: 1 })],
    });
    await expectFollows(
      "Pendulum-v1",
      (env) => PPO.create(env, { ...small, actor, epochs: 1 }),
      () => norm.nonTrainableWeights.forEach((weight) => weight.write(core.add(weight.read(), 0.25))),
    );
  });
});

it("gives a copy of the weights, and takes only those of the same form", async () => {
  const env = await make("CartPole-v1", { numEnvs: 4 });
  const [agent, twin, wider] = await Promise.all(
    [8, 8, 9].map((units, seed) => PPO.create(env, { hidden: [units], seed })),
  );
  const first = agent.policy.getWeights();
  const before = bitsOf(first);
  agent.update(env.rollout(8, agent.policy));
  expect(bitsOf(first)).toEqual(before);

  const { revision } = twin.policy;
  twin.policy.setWeights(agent.policy.getWeights());
  expect(twin.policy.revision).not.toBe(revision);
  expect(() => twin.policy.setWeights(wider.policy.getWeights())).toThrow(/"network" must be float32 \[58\], but is/);
  expect(() => twin.policy.setWeights(first.exclude("features"))).toThrow(/only one of the two has "features.0.mean"/);
  expect(bitsOf(twin.policy.getWeights())).toEqual(bitsOf(agent.policy.getWeights()));
});

describe("a factory", () => {
  const factory = fileURLToPath(new URL("policies/threshold.ts", import.meta.url));
  const open = async (source: PolicySource) => {
    const env = await make("CartPole-v1", { numEnvs: 2 });
    const plan = JSON.parse(JSON.stringify(await planPolicy("test", source))) as PolicyPlan;
    return { env, replica: await createReplica(plan, env) };
  };
  const written = (text: string): PolicySource => {
    const file = join(scratchFolder(), "policy.mjs");
    writeFileSync(file, text);
    return { factory: file };
  };
  const limit = new TensorDict({ limit: tensor([-9]) });

  it("gets its options, and then weights", async () => {
    const { env, replica } = await open({ factory, options: { limit: Infinity } });
    const collector = new Collector(env, replica.policy, { framesPerBatch: 4 });
    expect([...collector.collect().get("action").data]).toEqual([0, 0, 0, 0]);
    replica.setWeights(limit);
    expect([...collector.collect().get("action").data]).toEqual([1, 1, 1, 1]);
  });

  it("does not drop weights that its policy cannot take", async () => {
    const { replica } = await open({ factory, options: { limit: 0, fixed: true } });
    replica.setWeights(new TensorDict({}));
    expect(() => replica.setWeights(limit)).toThrow(/Give it setWeights/);
  });

  it("may return a loaded policy, which takes the learner's weights", async () => {
    const agent = await DQN.create(await make("CartPole-v1", { numEnvs: 2 }), offPolicy);
    const dir = scratchFolder();
    await savePolicy(agent.policy, dir);
    const source = written(
      'import { loadPolicy } from "lockstep-rl/node"; export default (env, dir) => loadPolicy(dir);',
    ) as { factory: string };
    const { env, replica } = await open({ ...source, options: dir });
    agent.update(env.rollout(50));
    replica.setWeights(weightsOf(agent.policy));
    expect(bitsOf((replica.policy as NetworkPolicy).getWeights())).toEqual(
      bitsOf(weightsOf(agent.policy).exclude("exploration")),
    );
  });

  it.each([
    ["export const policy = 1;", /default export must be a function/],
    ["export default () => 3;", /must return a module .* but returned 3/],
  ])("is refused: %s", (text, message) => expect(open(written(text))).rejects.toThrow(message));
});

it("refuses to plan what is code", async () => {
  const { policy } = await PPO.create(await make("CartPole-v1"), small);
  class Mine extends EpsilonGreedy {}
  const { features, network, head, actionSpec } = policy;
  const exploring = new NetworkPolicy(features, network, head, actionSpec, [new Mine({ epsilon: 1 })]);
  for (const source of [() => 0, new EpsilonGreedy({ epsilon: 1 }), exploring, "./policy.ts", null])
    await expect(planPolicy("test", source as PolicySource)).rejects.toThrow(/\{ factory: "\.\/policy\.ts" \}/);
  await expect(planPolicy("test", { factory: "./a.ts", options: { f: () => 0 } })).rejects.toThrow(/plain data/);
  await expect(planPolicy("test", { factroy: "./a.ts" } as never)).rejects.toThrow(/Did you mean "factory"/);
});

it("takes a plan as data, and a layer's name as no more than a name", async () => {
  const env = await make("CartPole-v1");
  const plan = await planPolicy("test", (await PPO.create(env, small)).policy);
  if (plan.kind !== "network") throw new Error("expected a network");
  const bad: unknown[] = [
    null,
    { kind: "script" },
    { kind: "factory", module: 7 },
    { ...plan, weights: [1] },
    { ...plan, weights: plan.weights.subarray(4) },
    { ...plan, exploration: [{ name: "constructor", options: {} }] },
  ];
  for (const one of bad) await expect(createReplica(one as PolicyPlan, env)).rejects.toThrow(/damaged/);
  for (const name of ["Lambda", "constructor", "__proto__"]) {
    const model = plan.model.replace('"class_name":"Dense"', `"class_name":"${name}"`);
    await expect(createReplica({ ...plan, model: signed(model) }, env)).rejects.toThrow(/cannot be loaded/);
  }
});
