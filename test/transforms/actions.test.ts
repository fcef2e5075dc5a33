import fc from "fast-check";
import {
  ActionDiscretizer,
  ActionMask,
  ClipActions,
  type Copies,
  DiscreteActionProjection,
  Env,
  RescaleAction,
  type Spec,
  TensorDict,
  type Transform,
  TransformedEnv,
  make,
  spec,
  tensor,
} from "lockstep-rl";
import { expect, it } from "vitest";
import { acting, counter, flat, ints, walker } from "../support/envs.js";

/** Shows the action that it got. */
class Echo extends Env {
  constructor(action: Spec, numEnvs: number) {
    super({ id: "Echo-v0", observation: action, action }, { numEnvs });
  }

  protected resetCopies(): void {
    // There is no state.
  }

  protected stepCopies(copies: Copies): void {
    const { input, output } = this.stage.port;
    for (const [path, leaf] of input.leaves())
      for (const i of copies)
        output
          .get(["observation", ...path.slice(1)])
          .index(i)
          .data.set(leaf.index(i).data);
  }
}

function echo(action: Spec, numEnvs: number, ...transforms: Transform[]): Env {
  const env = new TransformedEnv(new Echo(action, numEnvs), transforms);
  env.reset();
  return env;
}

const step = (env: Env, action: Parameters<TensorDict["set"]>[1]) =>
  env.step(new TensorDict({}, [env.numEnvs]).set("action", action));
const box = spec.box({ low: [-1, 0], high: [1, 4] });
const car = spec.composite({ steer: spec.box({ low: 0, high: 10 }), gear: spec.discrete(2) });

it("ClipActions clips for the environment, records the policy's own action, and still refuses NaN", () => {
  const env = echo(box, 1, new ClipActions());
  const transition = step(env, tensor([[-7, 9]]));
  expect([flat(transition, "action"), flat(transition, "next.observation")]).toEqual([
    [-7, 9],
    [-1, 4],
  ]);
  expect(env.actionSpec).toEqual(spec.box({ shape: [2] }));
  expect(() => step(env, tensor([[NaN, 0]]))).toThrow("copy 0 has NaN");
});

it("RescaleAction hits both bounds exactly, and never leaves them", () => {
  const bounds = fc.uniqueArray(fc.integer({ min: -1e6, max: 1e6 }), { minLength: 2, maxLength: 2 });
  const range = bounds.map((pair) => pair.map((value) => value / 997).sort((a, b) => a - b));
  fc.assert(
    fc.property(range, range, fc.constantFrom("float32", "float64"), ([low, high], [from, to], dtype) => {
      const inner = spec.box({ low, high, dtype });
      const env = echo(inner, 2, new RescaleAction({ low: from, high: to }));
      expect(flat(step(env, tensor([from, to], { dtype })), "next.observation")).toEqual([...inner.low, ...inner.high]);
      expect(inner.contains(env.rollout(5).get("next.observation"))).toBe(true);
    }),
    { seed: 0, numRuns: 40 },
  );
});

it("works on the parts of a nested action that fit, and renames them", () => {
  const plain = step(echo(car, 1, new RescaleAction()), { steer: tensor([0.5]), gear: ints([1]) });
  expect([flat(plain, "next.observation.steer"), flat(plain, "next.observation.gear")]).toEqual([[7.5], [1]]);
  const keys = { inKeys: ["action.steer"], outKeys: ["action.wheel.notch"] };
  const env = echo(car, 1, new ActionDiscretizer({ numIntervals: 5, ...keys }));
  expect(env.actionSpec).toEqual(
    spec.composite({ gear: spec.discrete(2), wheel: spec.composite({ notch: spec.discrete(5) }) }),
  );
  expect(flat(step(env, { wheel: { notch: ints([4]) }, gear: ints([0]) }), "next.observation.steer")).toEqual([9]);
});

it.each<[Spec, Transform, string]>([
  [spec.discrete(2), new ClipActions(), '"action" must be a box of floats'],
  [spec.box({ low: 0 }), new RescaleAction(), "with finite bounds"],
  [box, new RescaleAction({ low: 1 }), '"low" must be below "high"'],
  [box, new RescaleAction({ low: [0, 0, 0] }), "each of the 2 elements"],
  [car, new ClipActions({ inKeys: ["action.gear"] }), '"action.gear" must be a box'],
  [car, new ClipActions({ inKeys: ["action.stear"] }), 'Did you mean "action.steer"?'],
  [car, new ClipActions({ inKeys: ["action.steer"], outKeys: ["action.gear"] }), 'cannot set "action.gear"'],
  [car, new ClipActions({ inKeys: ["action.steer"], outKeys: ["steer"] }), 'cannot set "steer"'],
  [box, new ActionDiscretizer({ numIntervals: [2] }), "has 2 elements"],
  [box, new ActionDiscretizer({ numIntervals: 1e5, joint: true }), "fewer than 2^31 cells"],
  [spec.discrete(4), new DiscreteActionProjection({ maxActions: 3 }), "at least the 4 choices"],
  [box, new ActionMask({ mask: [1] }), "put an ActionDiscretizer first"],
  [spec.discrete(2), new ActionMask({ mask: [1] }), "each of 2 choices"],
  [spec.discrete(2), new ActionMask(), 'no key "action_mask"'],
  [spec.discrete(1), new ActionMask({ inKey: "done" }), "a reset does not set"],
])("refuses to build case %#", (action, transform, message) => {
  expect(() => echo(action, 1, transform)).toThrow(message);
});

it("ActionDiscretizer numbers a joint grid with the last element fastest", () => {
  const env = echo(box, 3, new ActionDiscretizer({ numIntervals: [2, 4], joint: true }));
  expect(env.actionSpec).toEqual(spec.discrete(8));
  expect(flat(step(env, ints([0, 1, 7])), "next.observation")).toEqual([-0.5, 0.5, -0.5, 1.5, 0.5, 3.5]);
});

it("ActionDiscretizer draws inside the interval, for each copy, and again after a restore", () => {
  const env = echo(spec.box({ low: 0, high: 4 }), 200, new ActionDiscretizer({ numIntervals: 4, sampling: "random" }));
  const snapshot = env.snapshot();
  const draw = () => flat(step(env, ints(new Array<number>(200).fill(2))), "next.observation");
  const got = draw();
  expect(got.every((value) => value >= 2 && value <= 3)).toBe(true);
  expect(Math.max(...got) - Math.min(...got)).toBeGreaterThan(0.9);
  env.restore(snapshot);
  expect(draw()).toEqual(got);
});

it("DiscreteActionProjection keeps the actions that exist, and replaces the others by allowed ones", () => {
  const received = (action: number, ...before: Transform[]) => {
    const env = echo(spec.discrete(3), 60, ...before, new DiscreteActionProjection({ maxActions: 5 }));
    return [...new Set(flat(env.step(acting(env.reset(), action)), "next.observation"))].sort();
  };
  expect(received(2)).toEqual([2]);
  expect(received(3)).toEqual([0, 1, 2]);
  expect(received(4, new ActionMask({ mask: [1, 0, 1] }))).toEqual([0, 2]);
  const hot = echo(spec.oneHot(2), 20, new DiscreteActionProjection({ maxActions: 6 }));
  expect(spec.oneHot(2).contains(hot.rollout(5).get("next.observation"))).toBe(true);
});

it("DiscreteActionProjection widens the mask alike in live and stored episodes", async () => {
  const transform = new DiscreteActionProjection({ maxActions: 5 });
  const [raw, live] = await Promise.all(
    [[], [transform]].map((transforms) => make(walker, { numEnvs: 3, transforms })),
  );
  const [stored, wanted] = [transform.apply(raw.rollout(12)), live.rollout(12)];
  for (const key of ["action", "action_mask", "next.action_mask"]) expect(stored.get(key)).toEqual(wanted.get(key));
  expect(wanted.get("action_mask").shape).toEqual([12, 3, 5]);
  expect(() => new DiscreteActionProjection({ maxActions: 2 }).apply(stored)).toThrow("at least the 3 choices");
});

it("ActionMask combines with the environment's mask", async () => {
  const batch = (await make(walker, { numEnvs: 4, transforms: [new ActionMask({ mask: [1, 1, 0] })] })).rollout(10);
  const noise = flat(batch, "observation.senses.noise");
  expect(flat(batch, "action_mask")).toEqual(noise.flatMap((value) => [Number(value < 0.5), 1, 0]));
  expect(flat(batch, "action")).not.toContain(2);
});

it("ActionMask refuses a forbidden action before any copy moves, unless that copy stays", async () => {
  const env = await make(counter, { numEnvs: 2, transforms: [new ActionMask({ mask: [true, false, true] })] });
  const td = env.reset().set("action", ints([0, 1]));
  expect(() => env.step(td)).toThrow('"action_mask" of copy 1 is [1, 0, 1], which forbids the action 1');
  expect(flat(env.step(td.set("_step", tensor([true, false]))), "next.observation")).toEqual([1, 0]);
});

it("ActionMask can replace a forbidden action, of every kind of choice", () => {
  const first = (action: Spec, mask: (0 | 1)[]) => echo(action, 1, new ActionMask({ mask, onForbidden: "first" }));
  const transition = step(first(spec.discrete(3), [0, 1, 1]), ints([0]));
  expect([flat(transition, "action"), flat(transition, "next.observation")]).toEqual([[0], [1]]);
  expect(flat(step(first(spec.oneHot(2), [0, 1]), tensor([[true, false]])), "next.observation")).toEqual([0, 1]);
  const picks = first(spec.multiDiscrete([2, 3]), [1, 1, 0, 1, 1]);
  expect(flat(step(picks, ints([[1, 0]])), "next.observation")).toEqual([1, 1]);
  const env = echo(spec.discrete(3), 40, new ActionMask({ mask: [0, 1, 1], onForbidden: "random" }));
  expect(new Set(flat(env.step(acting(env.reset())), "next.observation"))).toEqual(new Set([1, 2]));
});

it.each([new ClipActions(), new RescaleAction(), new ActionMask(), new ActionDiscretizer({ numIntervals: 2 })])(
  "%s says that it cannot run on a stored batch",
  (transform) => {
    expect(() => transform.apply(echo(box, 1).rollout(2))).toThrow("needs a running environment");
  },
);
