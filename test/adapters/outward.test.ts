import {
  StepCounter,
  defineEnv,
  make,
  spec,
  toDmEnv,
  toGym,
  toGymVector,
  toGymnasium,
  toGymnasiumVector,
} from "lockstep-rl";
import { describe, expect, expectTypeOf, it, vi } from "vitest";
import { walker } from "../support/envs.js";
import { climb, trace } from "./climb.js";

describe("as the real peers", () => {
  it("gives Gymnasium's five values", async () => {
    const env = toGymnasium(await make(climb));
    expect(env.reset()).toEqual([0, {}]);
    expectTypeOf(env.reset()[0]).toEqualTypeOf<number>();
    trace.actions.forEach(([action], t) => {
      const result = env.step(action);
      expect(result).toEqual(trace.five[t]);
      if (result[2] || result[3]) env.reset();
    });
  });

  it("gives the old four", async () => {
    const env = toGym(await make(climb));
    expect(env.reset()).toBe(0);
    trace.actions.forEach(([action], t) => {
      const result = env.step(action);
      expect(result).toEqual(trace.four[t]);
      if (result[2]) env.reset();
    });
  });

  it("gives a same-step SyncVectorEnv's values and infos", async () => {
    const env = toGymnasiumVector(await make(climb, { numEnvs: 2 }));
    expect(env.reset()).toEqual([[0, 0], {}]);
    expect(trace.actions.map((actions) => env.step(actions))).toEqual(trace.vector);
  });

  it("gives dm_env's time steps, and restarts before a reset and after LAST", async () => {
    const env = toDmEnv(await make(climb));
    const steps = [env.step(2)];
    for (const [action] of trace.actions) {
      const now = env.step(action);
      steps.push(now, ...(now.last() ? [env.step(2)] : []));
    }
    const fields = steps.map(({ stepType, reward, discount, observation }) => ({
      step_type: stepType,
      reward,
      discount,
      observation,
    }));
    expect(fields).toEqual(trace.timeSteps);
    expect([steps[0].first(), steps[1].mid(), steps[1].last()]).toEqual([true, true, false]);
  });
});

it("keeps the terminal observation in a VecEnv's info", async () => {
  const env = toGymVector(await make(climb, { numEnvs: 2 }));
  env.reset();
  env.step([2, 0]);
  expect(env.step([2, 1])).toEqual([
    [0, 1],
    [1, 0.5],
    [true, false],
    [{ left: -1, "TimeLimit.truncated": false, terminal_observation: 4 }, { left: 2 }],
  ]);
});

it("shows the mask of the new episode after a same-step reset", async () => {
  const env = toGymVector(await make(walker, { numEnvs: 3 }));
  env.reset();
  for (let t = 0; t < 30; t++) {
    const [{ senses }, , , infos] = env.step([1, 1, 1]);
    const masks = senses.noise.map((noise) => [noise < 0.5, true, noise >= 0.5]);
    expect(infos.map((info) => info.action_mask)).toEqual(masks);
    expect(env.actionMasks()).toEqual(masks);
  }
});

it("resets only the copies in reset_mask", async () => {
  const env = toGymnasiumVector(await make(climb, { numEnvs: 2 }));
  env.reset();
  env.step([1, 2]);
  expect(env.reset({ options: { reset_mask: [true, false] } })[0]).toEqual([0, 2]);
});

it("puts masks and the keys of transforms in info", async () => {
  const env = toGymnasium(await make(walker, { transforms: [new StepCounter()] }));
  expect(env.reset()[1]).toMatchObject({ step_count: 0, action_mask: { 1: true } });
  expect(env.step(1)[4]).toMatchObject({ step_count: 1, action_mask: { 1: true } });
});

it("repeats an episode from a seed", async () => {
  const [modern, old] = [toGymnasium(await make(walker)), toGym(await make(walker))];
  const [first] = modern.reset({ seed: 4 });
  old.seed(4);
  expect(old.reset()).toEqual(first);
  expect(old.reset()).not.toEqual(first);
});

it("describes spaces and specs with the peers' fields", async () => {
  const action = spec.composite({ keys: spec.binary(2), pad: spec.multiDiscrete([3, 2]), tool: spec.oneHot(2) });
  const observation = spec.box({ low: -1, high: 2, shape: [2, 2] });
  const rules = { reset: () => 0, step: () => ({ reward: 0 }), observe: () => [0, 0, 0, 0] };
  const env = await make(defineEnv({ id: "Pad-v0", observation, action, ...rules }), { numEnvs: 1 });
  const { observationSpace, actionSpace } = toGymnasium(env);
  expect(observationSpace).toMatchObject(trace.spaces.Box);
  expect(actionSpace.spaces).toMatchObject({ keys: { type: "MultiBinary", n: 2 }, pad: { nvec: [3, 2] } });
  expect(actionSpace.contains(actionSpace.sample())).toBe(true);
  expect(observationSpace.contains([3, 0, 0, 0])).toBe(false);
  expect(actionSpace.spaces?.pad.sample([0, 1, 0, 1, 0])).toEqual([1, 0]);
  expect(toDmEnv(env).actionSpec().pad).toMatchObject({ minimum: [0, 0], maximum: [2, 1] });
  expect(toDmEnv(env).actionSpec().tool.generateValue()).toEqual([true, false]);
  expect(toDmEnv(await make(climb)).actionSpec()).toMatchObject({ numValues: 3, minimum: 0, maximum: 2, shape: [] });

  const vector = toGymnasiumVector(env);
  vector.reset();
  vector.step({ keys: [[1, 0]], pad: [[2, 1]], tool: [[0, 1]] });
  expect(env.stage.port.input.get("action.pad").toArray()).toEqual([[2, 1]]);
});

it("passes render and close on", async () => {
  const env = await make(climb);
  const close = vi.spyOn(env, "close");
  const outer = toDmEnv(env);
  outer.reset();
  expect(outer.render()).toBe("height 0");
  outer.close();
  expect(close).toHaveBeenCalledOnce();
});

it("refuses misuse, and moves nothing", async () => {
  const env = toGymnasium(await make(climb));
  expect(() => env.step(0)).toThrow("Call reset()");
  env.reset();
  expect(() => env.step(1.5)).toThrow("one whole number with values 0 to 2, but copy 0 has 1.5");
  expect([env.step(2)[0], env.step(2)[0]]).toEqual([2, 4]);
  expect(() => env.step(0)).toThrow("the episode has ended");
  const many = await make(climb, { numEnvs: 2 });
  expect(() => toGymnasium(many)).toThrow("use toGymnasiumVector");
  expect(() => toGymnasiumVector(many).step([1, 1, 1])).toThrow("for each of 2 copies");
  expect(() => toDmEnv(make(climb) as never)).toThrow("await");
});
