import {
  ActionMask,
  Collector,
  FrameSkip,
  InitTracker,
  NoopReset,
  type NoopResetOptions,
  Primer,
  RewardScaling,
  RewardSum,
  type TensorDict,
  type Transform,
  type TransformConfig,
  TransformedEnv,
  make,
  spec,
  stepMdp,
  tensor,
} from "lockstep-rl";
import { expect, it } from "vitest";
import { acting, counter, flat, walker } from "../support/envs.js";
import { Scripted } from "../support/scripted.js";

const column = (batch: TensorDict, copy: number, key: string) => flat(batch.index(copy, "env"), key);
const hidden = { specs: { hidden: spec.box() } };

it("FrameSkip stops each copy at its own end, with its last observation and its sum", async () => {
  const params = { length: [1, 6, Infinity], pay: [1, 2, 3] };
  const batch = (await make(counter, { numEnvs: 3, params, transforms: [new FrameSkip({ n: 4 })] })).rollout(3);
  expect(flat(batch, "next.observation")).toEqual([1, 4, 4, 1, 6, 8, 1, 4, 12]);
  expect(flat(batch, "next.reward")).toEqual([1, 8, 12, 1, 4, 12, 1, 8, 12]);
  expect(flat(batch, "next.terminated")).toEqual([1, 0, 0, 1, 1, 0, 1, 0, 0]);
});

it("FrameSkip nests, stops at a time limit, and moves only the copies of _step", async () => {
  const transforms = [new FrameSkip({ n: 2 }), new FrameSkip({ n: 3 })];
  const env = await make(counter, { numEnvs: 2, maxSteps: 5, transforms });
  const next = env.step(acting(env.reset()).set("_step", tensor([false, true]))).get("next");
  expect(["observation", "reward", "truncated"].flatMap((key) => flat(next, key))).toEqual([0, 5, 0, 5, 0, 1]);
});

it("FrameSkip repeats no action that has become forbidden", async () => {
  const env = await make(walker, { numEnvs: 8, transforms: [new ActionMask(), new FrameSkip({ n: 3 })] });
  const batch = env.rollout(20);
  const [before, after] = ["observation.position", "next.observation.position"].map((key) => flat(batch, key));
  const moves = flat(batch, "action").flatMap((action, row) =>
    action === 1 ? [] : [Math.round(Math.abs(after[2 * row] - before[2 * row]))],
  );
  expect(new Set(moves)).toEqual(new Set([1, 2, 3]));
});

it("NoopReset draws 1 to noops for each copy, whatever the number of copies", async () => {
  const starts = async (numEnvs: number) =>
    flat((await make(counter, { numEnvs, transforms: [new NoopReset({ noops: 4 })] })).reset(), "observation");
  const many = await starts(60);
  expect(new Set(many)).toEqual(new Set([1, 2, 3, 4]));
  expect(await starts(5)).toEqual(many.slice(0, 5));
});

it("NoopReset starts a copy again that ends during its no-ops, and leaves the others their own", async () => {
  const starts = async (length: number[]) =>
    (await make(counter, { numEnvs: 2, params: { length }, transforms: [new NoopReset({ noops: 9 })] })).rollout(30);
  const [short, long] = [await starts([3, 12]), await starts([50, 12])];
  expect(new Set(column(short, 0, "observation"))).toEqual(new Set([1, 2]));
  expect(column(short, 1, "observation")).toEqual(column(long, 1, "observation"));
});

it("NoopReset gives up on an episode that never outlasts its no-ops", async () => {
  const env = await make(counter, { params: { length: 1 }, transforms: [new NoopReset()] });
  expect(() => env.reset()).toThrow("copy 0 ended during its no-ops 1000 times in a row");
});

it("NoopReset leaks no reward, and leaves actions and other copies as they were", async () => {
  const transforms = [
    new NoopReset({ noops: 2, random: false }),
    new RewardScaling({ outKeys: ["last_reward"] }),
    new RewardSum(),
  ];
  const env = await make(counter, { numEnvs: 2, params: { pay: 5 }, transforms });
  const td = env.reset(stepMdp(env.step(acting(env.reset(), 2))).set("_reset", tensor([true, false])));
  expect(["observation", "last_reward", "episode_reward"].flatMap((key) => flat(td, key))).toEqual([2, 3, 0, 5, 0, 5]);
  const kept = await make(counter, { params: { length: 3 }, transforms });
  const setsOnce = {
    bind({ td: buffers }: { td: TensorDict }) {
      buffers.get("action").data.fill(2);
      return () => undefined;
    },
  };
  expect(flat(kept.rollout(3, setsOnce), "action")).toEqual([2, 2, 2]);
});

it("NoopReset's action is an option, which must fit the spec and the mask", () => {
  const received = (action: "discrete" | "box", options: NoopResetOptions, ...before: Transform[]) => {
    const base = new Scripted({ action, lengths: [99] });
    new TransformedEnv(base, [...before, new NoopReset({ noops: 1, random: false, ...options })]).reset();
    return base.received[0];
  };
  const mask = new ActionMask({ mask: [0, 1, 0, 1] });
  expect(received("box", {})).toEqual([0, 0]);
  expect(received("box", { action: [1, 3] })).toEqual([1, 3]);
  expect(received("discrete", {}, mask)).toEqual([1]);
  expect(new Set(received("discrete", { action: "random", noops: 30 }, mask))).toEqual(new Set([1, 3]));
  expect(() => received("discrete", { action: 2 }, mask)).toThrow("forbids the action 2");
  expect(() => received("discrete", { action: 4 })).toThrow("values 0 to 3");
  expect(() => received("box", { action: [1, 5] })).toThrow("the no-op is [1, 5]");
});

it("InitTracker marks the first step of each copy's episodes", async () => {
  const transforms = [new InitTracker({ outKey: "flags.first" })];
  const batch = (await make(counter, { numEnvs: 2, params: { length: [2, 3] }, transforms })).rollout(4);
  expect(flat(batch, "flags.first")).toEqual([1, 1, 0, 0, 1, 0, 0, 1]);
  expect(flat(batch, "next.flags.first")).not.toContain(1);
});

const remember = (td: TensorDict) => acting(td).set("next.hidden", tensor(flat(td, "hidden").map((h) => h + 1)));

it("Primer hands a policy's state on, within each episode, in rollouts and across a collector's batches", async () => {
  const transforms = [new Primer({ ...hidden, initial: 10 })];
  const env = await make(counter, { numEnvs: 2, params: { length: [2, 3] }, transforms });
  const wanted = [10, 10, 11, 11, 10, 12, 11, 10];
  const batch = env.rollout(4, remember);
  expect([flat(batch, "hidden"), flat(batch, "next.hidden")]).toEqual([wanted, wanted.map((h) => h + 1)]);
  const batches = [...new Collector(env, remember, { framesPerBatch: 2, totalFrames: 8 })];
  expect(batches.flatMap((one) => flat(one, "hidden"))).toEqual(wanted);
});

it("Primer keeps the state where a policy leaves it out or a copy stays, also after a restore", async () => {
  const env = await make(counter, { numEnvs: 2, transforms: [new Primer(hidden)] });
  let td = stepMdp(env.step(remember(env.reset())));
  td = stepMdp(env.step(remember(td).set("_step", tensor([true, false]))));
  const snapshot = env.snapshot();
  expect(flat(env.step(acting(td)), "next.hidden")).toEqual([2, 1]);
  env.step(remember(td));
  expect(flat(env.step(acting(env.restore(snapshot))), "next.hidden")).toEqual([2, 1]);
});

it("Primer draws nested state from its specs, anew at each reset", async () => {
  const memory = spec.composite({ cell: spec.box({ low: 1, high: 2, shape: [2] }) });
  const transforms = [new Primer({ specs: { "policy.memory": memory }, initial: "random" })];
  const batch = (await make(counter, { numEnvs: 2, params: { length: 2 }, transforms })).rollout(4);
  expect(memory.contains(batch.get("policy.memory"))).toBe(true);
  expect(new Set(flat(batch, "policy.memory.cell")).size).toBe(8);
});

it("Primer refuses a taken key, a start outside the spec, and what is no spec", async () => {
  const build = (primer: Primer) => make(counter, { transforms: [primer] });
  await expect(build(new Primer({ specs: { observation: spec.box() } }))).rejects.toThrow("environment's own key");
  await expect(build(new Primer({ specs: { h: spec.box({ low: 1 }) } }))).rejects.toThrow("cannot start as 0");
  await expect(build(new Primer({ ...hidden, initial: [1, 2] }))).rejects.toThrow("cannot start as [1, 2]");
  expect(() => new Primer({ specs: { h: 8 as never } })).toThrow("must give a spec for each key");
});

const live = [new NoopReset({ noops: 3 }), new FrameSkip({ n: 2 }), new Primer({ ...hidden, initial: "random" })];

it("a pipeline remade from JSON goes on from a snapshot as the original does", async () => {
  const transforms = [...live, new InitTracker()];
  const configs = JSON.parse(JSON.stringify(transforms)) as TransformConfig[];
  const first = await make(walker, { numEnvs: 3, seed: 1, transforms });
  const second = await make(walker, { numEnvs: 3, seed: 2, transforms: configs });
  first.rollout(3);
  second.restore(first.snapshot());
  expect(second.rollout(10)).toEqual(first.rollout(10));
});

it.each(live)("%s says that it cannot run on a stored batch", async (transform) => {
  const batch = (await make(counter)).rollout(2);
  expect(() => transform.apply(batch)).toThrow("needs a running environment");
});
