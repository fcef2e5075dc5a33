import {
  type TransformHooks,
  type Layer,
  RewardSign,
  RewardSum,
  StepCounter,
  TensorDict,
  Transform,
  make,
  spec,
  stepMdp,
  tensor,
} from "lockstep-rl";
import { expect, it } from "vitest";
import { acting, counter, flat, walker } from "../support/envs.js";

it("RewardSign keeps the sign, and narrows the spec", async () => {
  const env = await make(counter, { numEnvs: 3, params: { pay: [-2.5, 0, 0.1] }, transforms: [new RewardSign()] });
  expect(flat(env.rollout(1), "next.reward")).toEqual([-1, 0, 1]);
  expect(env.outputSpec.get("reward")).toEqual(spec.box({ low: -1, high: 1 }));
});

it("transforms apply in the order of the list", async () => {
  const sums = [
    [new RewardSign(), new RewardSum()],
    [new RewardSum(), new RewardSign()],
  ].map(async (transforms) =>
    flat((await make(counter, { params: { pay: 3 }, transforms })).rollout(2), "next.episode_reward"),
  );
  expect(await Promise.all(sums)).toEqual([
    [1, 2],
    [3, 6],
  ]);
});

it("counts and sums every episode in full", async () => {
  const env = await make(counter, { params: { length: 5 }, transforms: [new StepCounter(), new RewardSum()] });
  const batch = env.rollout(15);
  const [ends, starts] = [batch.index([4, 9, 14]), batch.index([0, 5, 10])];
  expect([flat(ends, "next.step_count"), flat(ends, "next.episode_reward")]).toEqual([
    [5, 5, 5],
    [5, 5, 5],
  ]);
  expect([flat(starts, "step_count"), flat(starts, "episode_reward")]).toEqual([
    [0, 0, 0],
    [0, 0, 0],
  ]);
});

it("a partial reset clears the counts and sums of those copies only", async () => {
  const env = await make(counter, {
    numEnvs: 2,
    params: { pay: [2, 3] },
    transforms: [new StepCounter(), new RewardSum()],
  });
  let td = env.reset();
  for (let t = 0; t < 3; t++) td = stepMdp(env.step(acting(td)));
  expect([flat(td, "step_count"), flat(td, "episode_reward")]).toEqual([
    [3, 3],
    [6, 9],
  ]);
  td = env.reset(new TensorDict({ _reset: tensor([true, false]) }, [2]));
  expect([flat(td, "step_count"), flat(td, "episode_reward")]).toEqual([
    [0, 3],
    [0, 9],
  ]);
});

it("StepCounter truncates at its limit, keeps an earlier one, and sets done with it", async () => {
  const short = await make(counter, { transforms: [new StepCounter({ maxSteps: 2 })] });
  const batch = short.rollout(4);
  expect(["terminated", "truncated", "done"].map((key) => flat(batch, `next.${key}`))).toEqual([
    [0, 0, 0, 0],
    [0, 1, 0, 1],
    [0, 1, 0, 1],
  ]);
  const long = await make(counter, { maxSteps: 2, transforms: [new StepCounter({ maxSteps: 3 })] });
  expect(flat(long.rollout(4), "next.truncated")).toEqual([0, 1, 0, 1]);
});

it("StepCounter's end is as final as the environment's own", async () => {
  const env = await make(counter, { transforms: [new StepCounter({ maxSteps: 1 })] });
  const td = acting(env.reset());
  env.step(td);
  expect(() => env.step(td)).toThrow("copy 0 has finished its episode");
});

it("keeps done = terminated or truncated, and the data inside the spec", async () => {
  const env = await make(walker, {
    numEnvs: 8,
    transforms: [new RewardSign(), new StepCounter({ maxSteps: 4 }), new RewardSum()],
  });
  const next = env.rollout(40).get("next");
  const truncated = flat(next, "truncated");
  expect(flat(next, "done")).toEqual(flat(next, "terminated").map((flag, row) => flag | truncated[row]));
  expect(env.outputSpec.contains(next)).toBe(true);
});

it("one transform serves two environments without mixing them", async () => {
  const transforms = [new StepCounter()];
  const [a, b] = await Promise.all([make(counter, { transforms }), make(counter, { transforms })]);
  const td = acting(a.reset());
  b.rollout(5);
  expect(flat(a.step(td), "next.step_count")).toEqual([1]);
});

it("refuses a transform that would break the meaning of done", async () => {
  class SetsDone extends Transform {
    bind(layer: Layer): TransformHooks {
      layer.outputs.write("done", spec.box({ dtype: "bool" }));
      return {};
    }
  }
  await expect(make(counter, { transforms: [new SetsDone()] })).rejects.toThrow(
    '"done" always means terminated or truncated',
  );
});
