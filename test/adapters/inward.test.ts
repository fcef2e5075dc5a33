import {
  type AdapterOptions,
  type Env,
  type Spec,
  StepCounter,
  TensorDict,
  fromDmEnv,
  fromGym,
  fromGymnasium,
  make,
  register,
  spec,
  tensor,
  toDmEnv,
  toGym,
  toGymnasium,
} from "lockstep-rl";
import { describe, expect, it } from "vitest";
import { DefinedEnv } from "../../src/envs/defined-env.js";
import { acting, flat, ints, walker } from "../support/envs.js";
import { climb, trace } from "./climb.js";

/** In Gymnasium's shape. All instances write their observations into one array. */
class Drift {
  static readonly shared = [0, 0];
  observation_space = { shape: [2], dtype: "float64" };
  action_space = { n: 2 };
  state = { seed: 0, steps: 0 };
  closed = 0;
  reset({ seed }: { seed: number }) {
    this.state = { seed, steps: 0 };
    return [this.observe(), {}];
  }
  step() {
    this.state.steps++;
    return [this.observe(), 1, this.state.steps === 3, false, {}];
  }
  close() {
    this.closed++;
  }
  private observe() {
    return Object.assign(Drift.shared, [this.state.seed, this.state.steps]);
  }
}

const drift = (more: Partial<AdapterOptions<Drift, Drift["state"]>> = {}) =>
  fromGymnasium({ id: "Drift-v0", create: () => new Drift(), ...more });
const changed = (methods: object) => drift({ create: () => Object.assign(new Drift(), methods) });
const SPACES = { observation: { n: 5 }, action: { n: 3 } };

function script(): (td: TensorDict) => TensorDict {
  let t = 0;
  return (td) => acting(td, trace.actions[t++][0]);
}

describe("on the real peers' results", () => {
  const replay = (results: unknown[], first: unknown) => () => {
    const left = [...results];
    return { reset: () => first, step: () => left.shift() };
  };
  const later = trace.timeSteps.filter((step) => step.step_type !== 0);
  const bothFlags = trace.five.map(([, , , truncated]) => Number(truncated));
  const oneFlag = trace.five.map(([, , terminated, truncated]) => Number(truncated && !terminated));

  it.each([
    ["five values", fromGymnasium, replay(trace.five, [0, {}]), bothFlags],
    ["four values", fromGym, replay(trace.four, 0), oneFlag],
    ["time steps", fromDmEnv, replay(later, trace.timeSteps[0]), oneFlag],
  ])("reads %s", async (_name, adapt, create, truncated) => {
    const batch = (await make(adapt({ id: "Replay-v0", create, ...SPACES }))).rollout(9, script());
    expect(flat(batch, "next.observation")).toEqual(trace.five.map(([observation]) => observation));
    expect(flat(batch, "next.reward")).toEqual(trace.five.map(([, reward]) => reward));
    expect(flat(batch, "next.terminated")).toEqual(trace.five.map(([, , terminated]) => Number(terminated)));
    expect(flat(batch, "next.truncated")).toEqual(truncated);
  });

  it.each<[string, Spec]>([
    ["Box", spec.box({ low: -1, high: 2, shape: [2, 2] })],
    ["Discrete", spec.discrete(3)],
    ["MultiDiscrete", spec.multiDiscrete([3, 2])],
    ["MultiBinary", spec.binary(3)],
    ["Dict", spec.composite({ n: spec.discrete(2), shape: spec.box({ shape: [1], dtype: "uint8" }) })],
    ["Tuple", spec.composite({ 0: spec.discrete(3), 1: spec.binary(2) })],
    ["Array", spec.box({ shape: [2], dtype: "float64" })],
    ["BoundedArray", spec.box({ low: 0, high: [4, 5], dtype: "int32" })],
    ["DiscreteArray", spec.discrete(4)],
    ["dict", spec.composite({ low: spec.box() })],
  ])("reads a %s", async (name, expected) => {
    expect((await make(drift({ action: trace.spaces[name] }))).actionSpec.toJSON()).toEqual(expected.toJSON());
  });
});

it("speaks tuples and a Discrete's start in their terms", async () => {
  const seen: unknown[] = [];
  const create = () => ({
    reset: () => [[1, [0, 0]], {}],
    step: (action: unknown) => (seen.push(action), [action, 0, false, false, {}]),
  });
  const { Tuple } = trace.spaces;
  const env = await make(fromGymnasium({ id: "Echo-v0", create, observation: Tuple, action: Tuple }));
  const batch = env.rollout(1, (td) => td.set("action", { 0: ints([0]), 1: tensor([[true, false]]) }));
  expect(seen).toEqual([[-1, [1, 0]]]);
  expect([flat(batch, "observation.0"), flat(batch, "next.observation.0")]).toEqual([[2], [0]]);
});

it("does not end an episode at a discount of 0 in its middle", async () => {
  const create = () => ({
    reset: () => ({ stepType: "FIRST", observation: 0 }),
    step: () => ({ stepType: "MID", reward: 1, discount: 0, observation: 1 }),
  });
  const info = spec.composite({ discount: spec.box() });
  const batch = (await make(fromDmEnv({ id: "Pause-v0", create, info, ...SPACES }), { maxSteps: 3 })).rollout(3);
  expect([flat(batch, "next.done"), flat(batch, "next.terminated")]).toEqual([
    [0, 0, 1],
    [0, 0, 0],
  ]);
  expect(flat(batch, "next.info.discount")).toEqual([0, 0, 0]);
});

describe("round trips", () => {
  const ours = (seed = 0) => new DefinedEnv(climb, { seed });

  it.each([
    ["Gymnasium", fromGymnasium, toGymnasium],
    ["Gym", fromGym, toGym],
    ["dm_env", fromDmEnv, toDmEnv],
  ])("through %s keep the data and the specs", async (name, from, to) => {
    const env = await make(from({ id: "Back-v0", create: () => to(ours()), info: climb.info }), { numEnvs: 3 });
    const direct = await make(climb, { numEnvs: 3 });
    // One flag cannot say that both endings came at once.
    const lost = name === "Gymnasium" ? [] : ["next.truncated"];
    expect(env.rollout(40).exclude(...lost)).toEqual(direct.rollout(40).exclude(...lost));
    expect(env.outputSpec.toJSON()).toEqual(direct.outputSpec.toJSON());
    env.reset();
    expect(env.render({ copy: 2 })).toBe("height 0");
  });

  it("keep nested observations and masks", async () => {
    const create = () => {
      const inner = toGymnasium(new DefinedEnv(walker));
      return { ...inner, reset: () => inner.reset() };
    };
    const env = await make(fromGymnasium({ id: "Back-v0", create, actionMask: ({ info }) => info.action_mask }));
    expect(env.rollout(50)).toEqual((await make(walker)).rollout(50));
  });
});

describe("seeds", () => {
  const firsts = (env: Env, seed?: number) =>
    flat(env.reset(undefined, { seed }), "observation").filter((_, k) => k % 2 === 0);

  it("differ between copies, runs and episodes, whatever the batch size", async () => {
    const [a, b, small] = await Promise.all(
      [
        [0, 4],
        [1, 4],
        [0, 2],
      ].map(([seed, numEnvs]) => make(drift(), { seed, numEnvs })),
    );
    const seeds = firsts(a);
    expect(new Set([...seeds, ...firsts(b), ...firsts(a)]).size).toBe(12);
    expect(firsts(small)).toEqual(seeds.slice(0, 2));
    expect(firsts(b, 0)).toEqual(seeds);
  });

  it("reach an object that takes one only when it is made", () => {
    let open = 0;
    const Seeded = fromDmEnv({
      id: "Seeded-v0",
      observation: spec.box({ shape: [2], dtype: "float64" }),
      action: { num_values: 2 },
      create: ({ seed }) => (
        open++,
        { reset: () => ({ stepType: 0, observation: [seed, 0] }), step: () => 0, close: () => open-- }
      ),
    });
    const [env, five] = [new Seeded({ numEnvs: 2 }), new Seeded({ numEnvs: 2, seed: 5 })];
    const expected = firsts(five);
    expect(firsts(env)).not.toEqual(expected);
    expect([firsts(env, 5), firsts(env, 5), open]).toEqual([expected, expected, 4]);
  });
});

it("is safe from objects that reuse an array, also in a partial reset", async () => {
  const env = await make(drift(), { numEnvs: 2 });
  const stepped = env.step(acting(env.reset()));
  const after = flat(env.reset(new TensorDict({ _reset: tensor([true, false]) })), "observation");
  const before = flat(stepped, "next.observation");
  expect([before[1], before[3], after[1], after[2], after[3]]).toEqual([1, 1, 0, before[2], 1]);
  expect(before[0]).not.toBe(before[2]);
});

it("takes an id and each copy's parameters", async () => {
  const create = ({ params }: { params: { pay: number } }) => ({
    reset: () => 0,
    step: () => [0, params.pay, false, {}],
  });
  register("adapters/Pay-v0", fromGym({ id: "Pay", params: { pay: 1 }, create, ...SPACES }));
  const env = await make("adapters/Pay", { numEnvs: 2, params: { pay: [2, 3] } });
  expect(flat(env.rollout(1), "next.reward")).toEqual([2, 3]);
  env.setParams({ pay: 5 });
  expect(flat(env.rollout(1), "next.reward")).toEqual([5, 5]);
});

describe("snapshots", () => {
  it("cover the objects' state, and share none between copies", () => {
    const Saved = drift({ getState: (object) => object.state, setState: (object, state) => (object.state = state) });
    const [env, other] = [new Saved(), new Saved({ numEnvs: 2, seed: 9 })];
    const [seed] = flat(env.step(acting(env.reset())), "next.observation");
    const shown = other.restore(env.snapshot(), { from: [0, 0] });
    expect(flat(other.step(acting(shown)), "next.observation")).toEqual([seed, 2, seed, 2]);
  });

  it("are refused without a way to the state, also under transforms", async () => {
    const env = await make(drift(), { transforms: [new StepCounter()] });
    expect(() => env.snapshot()).toThrow('Give fromGymnasium "getState" and "setState"');
    expect(() => env.restore(new TensorDict())).toThrow("getState");
    expect(() => drift({ getState: (object) => object.state })).toThrow("give both");
  });
});

it("closes every object once, also when making fails", async () => {
  const made: Drift[] = [];
  const Counted = drift({ create: () => made[made.push(new Drift()) - 1] });
  const env = await make(Counted, { numEnvs: 2 });
  env.close();
  env.close();
  await expect(make(Counted, { renderMode: "ansi" })).rejects.toThrow("cannot render");
  expect(made.map(({ closed }) => closed)).toEqual([1, 1, 1]);
});

it.each([[[[[1, 2, 3]]]], [{ data: Uint8ClampedArray.of(1, 2, 3, 255), width: 1, height: 1 }]])(
  "renders a picture",
  async (frame) => {
    const env = await make(changed({ render: () => frame }));
    env.reset();
    expect(env.render({ mode: "rgb_array" }).toArray()).toEqual([[[1, 2, 3]]]);
  },
);

const one = new Drift();
it.each([
  [changed({ reset: () => [0, 0] }), "For a bare observation, use fromGym"],
  [changed({ step: () => [[0, 0], 0, false, {}] }), "For four values, use fromGym"],
  [changed({ step: () => Promise.resolve() }), 'remove its "async"'],
  [changed({ step: () => [[0, 0], NaN, false, false, {}] }), '"reward" as a finite number'],
  [changed({ step: () => [[0], 0, false, false, {}] }), "shape [2], but copy 0 has [0]"],
  [changed({ step: () => JSON.parse("{") as unknown }), "step() of copy 0 threw"],
  [changed({ action_space: undefined }), "shows no action space"],
  [drift({ action: { shape: [1], dtype: "object" } }), "the action space: the dtype"],
  [drift({ action: { size: 2 } }), "must be a spec, or a space"],
  [drift({ create: () => one }), "a new object each time"],
  [drift({ create: () => Promise.resolve() as never }), "but gave a promise"],
])("explains a broken object (%#)", (Broken, message) => {
  expect(() => new Broken({ numEnvs: 2 }).rollout(1)).toThrow(message);
});
