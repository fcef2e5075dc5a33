import {
  type Agent,
  Collector,
  type CollectorOptions,
  DQN,
  type Env,
  MemoryStorage,
  Monitor,
  PPO,
  RecurrentPPO,
  ReplayBuffer,
  SAC,
  StepCounter,
  TD3,
  TensorDict,
  TransformedEnv,
  VecNorm,
  make,
  tensor,
} from "lockstep-rl";
import { ParallelCollector } from "lockstep-rl/node";
import { expect, it } from "vitest";
import { Transform } from "../../src/transforms/transform.js";
import { bitsOf } from "../support/bits.js";
import { scratchFolder } from "../support/scratch.js";
import { gameAt, inThisThread, onThreads } from "./support.js";

const maze = gameAt("../parallel/games/maze.ts");
const FIVE = { numEnvs: 5, seed: 3, maxSteps: 11 };

async function expectSame(ours: Collector | ParallelCollector, theirs: Collector): Promise<TensorDict> {
  const [batch, expected] = [await ours.collect(), theirs.collect()];
  expect(Object.entries(bitsOf(batch))).toEqual(Object.entries(bitsOf(expected)));
  expect([batch.names, ours.frames, ours.episodes, ours.policyVersion]).toEqual([
    expected.names,
    theirs.frames,
    theirs.episodes,
    theirs.policyVersion,
  ]);
  return batch;
}

const offPolicy = { hidden: [8], learningStarts: 80, batchSize: 8 };
const AGENTS: [string, string, (env: Env) => Promise<Agent>][] = [
  ["PPO", "Pendulum-v1", (env) => PPO.create(env, { hidden: [8], normalizeObservations: true })],
  ["RecurrentPPO", "CartPole-v1", (env) => RecurrentPPO.create(env, { units: 4, hidden: [4], hiddenAfter: [] })],
  ["DQN", "CartPole-v1", (env) => DQN.create(env, { ...offPolicy, epsilon: { start: 1, end: 0, steps: 120 } })],
  ["SAC", "Pendulum-v1", (env) => SAC.create(env, offPolicy)],
  ["TD3", "Pendulum-v1", (env) => TD3.create(env, offPolicy)],
];

it.each(AGENTS)("gives Collector's batches while %s learns", async (_, id, create) => {
  for (const workers of [1, 2, 3]) {
    const [env, twin] = [await make(id, FIVE), await make(id, FIVE)];
    const agent = await create(env);
    const options = { framesPerBatch: 40, trackPolicyVersion: true };
    const { collector } = await inThisThread(env, agent.policy, { ...options, workers }, { keepsState: workers !== 2 });
    const reference = new Collector(twin, agent.policy, options);
    for (let k = 0; k < 4; k++) agent.update(await expectSame(collector, reference));
    expect(collector.policyVersion).toBeGreaterThan(0);
    agent.dispose();
  }
});

it("does so on threads, with transforms, in both kinds of loop, and resumes with other workers", async () => {
  const create = (): Promise<Env> =>
    make("Pendulum-v1", { ...FIVE, transforms: [new StepCounter(), { name: "NoopReset", options: { noops: 3 } }] });
  const [env, twin] = [await create(), await create()];
  const agent = await PPO.create(env, { hidden: [8] });
  const options = { framesPerBatch: 40, totalFrames: 70, trackPolicyVersion: true };
  const collector = await onThreads(env, agent.policy, { ...options, workers: 3 });
  const reference = new Collector(twin, agent.policy, options);
  for (const batch of collector) {
    expect(bitsOf(batch)).toEqual(bitsOf(reference.collect()));
    agent.update(batch);
  }
  expect(collector.frames).toBe(80);
  await expectSame(collector, reference);

  const { collector: resumed } = await inThisThread(await create(), agent.policy, { ...options, workers: 2 });
  const plain = new Collector(await create(), agent.policy, options);
  const [ours, theirs] = [collector.snapshot(), reference.snapshot()];
  const clocks = ["shared.clock", "shared.collector.clock"];
  expect(bitsOf(ours.exclude(...clocks))).toEqual(bitsOf(theirs.exclude(...clocks)));
  await collector.collect();
  for (const [target, snapshot] of [
    [plain, ours],
    [resumed, ours],
    [collector, theirs],
  ] as const) {
    target.restore(snapshot);
    reference.restore(theirs);
    await expectSame(target, reference);
  }
  expect(bitsOf(resumed.snapshot())).toEqual(bitsOf(collector.snapshot()));
});

it.each<Partial<CollectorOptions>>([
  { maxFramesPerTraj: 3, initRandomFrames: 31 },
  { resetEachBatch: true, reuseBatch: true },
  { truncateBatchEnd: true, greedy: true },
  { splitTrajectories: true, postprocess: (batch) => batch.exclude("action") },
])("honours %o, resets and parameters", async (given) => {
  for (const keepsState of [true, false]) {
    const create = async (): Promise<Env> => {
      const inner = await make(maze, { numEnvs: 5, params: { pay: [0.1, 0.2, 0.3, 0.7, 1e-9] }, transforms: [] });
      inner.reset(undefined, { seed: "another" });
      return new TransformedEnv(inner, [new StepCounter()]);
    };
    const [env, twin] = [await create(), await create()];
    const agent = await PPO.create(env, { hidden: [4] });
    const options = { framesPerBatch: 30, ...given };
    const { collector } = await inThisThread(env, agent.policy, { ...options, workers: 3 }, { keepsState });
    const reference = new Collector(twin, agent.policy, options);
    const changes: ((one: Collector | ParallelCollector) => void)[] = [
      () => undefined,
      (one) => one.env.setParams({ name: ["a", "bb", "c", "d", "eee"] }),
      (one) => one.reset({ copies: [1, 4], seed: 9 }),
      (one) => {
        one.env.setParams({ pay: 2 });
        one.restore(one.snapshot());
      },
      (one) => one.updatePolicy(),
    ];
    for (const change of changes) {
      [collector, reference].forEach(change);
      await expectSame(collector, reference);
    }
    agent.dispose();
  }
});

it("fills a replay buffer as Collector does, through a frozen VecNorm", async () => {
  const norm = new VecNorm();
  const [env, twin] = await Promise.all([0, 1].map(() => make("CartPole-v1", { ...FIVE, transforms: [norm] })));
  for (const one of [env, twin]) one.rollout(5);
  norm.freeze();
  const [ours, theirs] = [0, 1].map(() => new ReplayBuffer({ storage: new MemoryStorage({ capacity: 100 }) }));
  const { collector } = await inThisThread(env, undefined, { framesPerBatch: 50, workers: 2, replay: ours });
  await expectSame(collector, new Collector(twin, undefined, { framesPerBatch: 50, replay: theirs }));
  expect(bitsOf(ours.sample(20))).toEqual(bitsOf(theirs.sample(20)));
  norm.unfreeze();
  await expect(collector.collect()).rejects.toThrow(/VecNorm learns from all copies/);
});

it("makes a new version of the weights only when a value has changed", async () => {
  const env = await make("CartPole-v1", FIVE);
  const agent = await DQN.create(env, { hidden: [4], learningStarts: 1000 });
  const { collector, calls } = await inThisThread(env, agent.policy, { framesPerBatch: 5, workers: 1 });
  await collector.collect();
  agent.update(await collector.collect());
  await collector.collect();
  expect(calls.map(({ weights }) => weights.version)).toEqual([1, 1, 2]);
  expect(collector.policyVersion).toBe(0);
  expect(() => collector.updatePolicy(new TensorDict())).toThrow(/only for a factory's policy/);
});

it("sends weights to a factory's policy", async () => {
  const policy = { factory: gameAt("games/lean.ts"), options: { action: 1 } };
  const options = { framesPerBatch: 5, workers: 2, trackPolicyVersion: true };
  const { collector } = await inThisThread(await make("CartPole-v1", FIVE), policy, options);
  expect([...(await collector.collect()).get("action").data]).toEqual([1, 1, 1, 1, 1]);
  const weights = new TensorDict({ action: tensor([0]) });
  collector.updatePolicy(weights);
  weights.get("action").data[0] = 1;
  const batch = await collector.collect();
  expect([...batch.get("action").data]).toEqual([0, 0, 0, 0, 0]);
  expect([...batch.get("collector.policy_version").data]).toEqual([1, 1, 1, 1, 1]);
});

it("runs an environment that cannot snapshot as it is, where runners keep their state", async () => {
  const [env, twin] = await Promise.all([0, 1].map(() => make(gameAt("games/opaque.ts"), FIVE)));
  const { collector } = await inThisThread(env, undefined, { framesPerBatch: 20, workers: 2 });
  const reference = new Collector(twin, undefined, { framesPerBatch: 20 });
  for (let k = 0; k < 2; k++) await expectSame(collector, reference);
  for (const one of [collector, reference]) one.reset({ seed: 1, copies: [3] });
  await expectSame(collector, reference);
  expect(() => collector.snapshot()).toThrow(/cannot snapshot/);
});

it("elsewhere starts new episodes for each order, the same ones for a rerun", async () => {
  const env = await make(gameAt("games/opaque.ts"), { numEnvs: 2 });
  const options = { framesPerBatch: 16, workers: 2 };
  const { collector, calls, runners } = await inThisThread(env, undefined, options, { keepsState: false });
  const batches = [await collector.collect(), await collector.collect(), await collector.collect()];
  const column = (batch: TensorDict, key: string): number[] => [...batch.index(1, 1).get(key).data];
  for (const [k, batch] of batches.entries()) {
    expect(column(batch, "next.truncated")).toEqual([0, 0, 0, 0, 0, 0, 0, 1]);
    expect(column(batch, "collector.traj_ids")).toEqual([0, 0, 0, 0, 0, 0, 1, 1].map((e) => (2 * k + e) * 1e6 + 1));
    expect(column(batch, "observation")[1]).toBe(0);
  }
  expect(new Set(batches.flatMap((batch) => [0, 2].map((at) => batch.get("observation").data[at]))).size).toBe(6);
  for (const { shard, order, weights, delivery } of calls.toReversed())
    expect(bitsOf(runners[shard].run(order, weights))).toEqual(bitsOf(delivery));
});

it("refuses what workers could not make, or would run differently", async () => {
  class Mine extends Transform {
    bind = (): object => ({});
  }
  class Shared extends Transform {
    bind: Transform["bind"] = (layer) => (layer.keep("sum", tensor([0])), {});
  }
  const options = { framesPerBatch: 5, workers: 2 };
  const create = async (transforms: Transform[], more?: object): Promise<unknown> =>
    ParallelCollector.create(await make("CartPole-v1", { ...FIVE, transforms }), undefined, { ...options, ...more });
  await expect(create([new Mine()])).rejects.toThrow(/"Mine" are code.*make\(env, { workers }\)/);
  await expect(create([new Shared()])).rejects.toThrow(/Shared keeps state that all copies share/);
  await expect(create([new VecNorm()])).rejects.toThrow(/Call freeze\(\)/);
  await expect(create([new Monitor({ path: scratchFolder() })])).rejects.toThrow(/Monitor/);
  await expect(create([], { mode: "async" })).rejects.toThrow(/workers \(2\) must divide numEnvs \(5\). Use 4 or 6/);
  await expect(create([], { workers: 0 })).rejects.toThrow(/"workers" must be at least 1/);
  await expect(create([], { redis: new URL("redis://:secret@host") })).rejects.toThrow(/^(?!.*secret).*"redis" must/);
});
