import {
  CatTensors,
  Clip,
  DTypeCast,
  DeviceCast,
  Exclude,
  FiniteCheck,
  FlattenObservation,
  ObservationNorm,
  Permute,
  Rename,
  Select,
  type Spec,
  Squeeze,
  TensorDict,
  type Transform,
  TransformedEnv,
  Unsqueeze,
  defineEnv,
  make,
  spec,
  tensor,
} from "lockstep-rl";
import { describe, expect, it } from "vitest";
import { counter, flat, walker } from "../support/envs.js";
import { Scripted } from "../support/scripted.js";

const nested = (...transforms: Transform[]) => new TransformedEnv(new Scripted({ observation: "nested" }), transforms);
const keysOf = (td: TensorDict) =>
  td
    .leaves()
    .map(([path]) => path.join("."))
    .sort();
const rows = (observation: number[]) =>
  new TensorDict({ observation: tensor(observation, { dtype: "float64" }) }, [observation.length]);

const PARTS = spec.composite({ push: spec.box({ low: [-1, 2, -5], high: [1, 3, -4] }), gear: spec.discrete(3) });

/** An environment that shows zeros, and lists the actions that reach it. */
async function listening(transforms: Transform[], action: Spec = PARTS, observation: Spec = spec.box()) {
  const heard: unknown[] = [];
  const zero = (of: Spec): unknown =>
    "fields" in of
      ? Object.fromEntries(Object.entries(of.fields).map(([name, field]) => [name, zero(field)]))
      : of.zero().toArray();
  const definition = defineEnv({
    id: "Listener-v0",
    observation,
    action,
    reset: () => ({}),
    step: (_, given) => ({ reward: heard.push(given) }),
    observe: () => zero(observation) as never,
  });
  return { env: await make(definition, { transforms }), heard };
}

describe("Exclude and Select", () => {
  it("end episodes as before without the flags", async () => {
    const transforms = [new Select({ keys: ["observation", "action"], keepReward: false, keepDone: false })];
    const rollout = (await make(counter, { params: { length: 2 }, transforms })).rollout(4);
    expect(keysOf(rollout)).toEqual(["action", "next.observation", "observation"]);
    expect(flat(rollout, "observation")).toEqual([0, 1, 0, 1]);
  });

  it("drop a stored key that only the root has", () => {
    const batch = nested().rollout(2);
    const result = new Exclude({ keys: ["log_prob", "observation"] }).apply(
      batch.set("log_prob", batch.get("next.reward")),
    );
    expect(keysOf(result)).toEqual(["action", "next.done", "next.reward", "next.terminated", "next.truncated"]);
    expect(result.names).toEqual(["time", "env"]);
  });

  it.each([
    new Exclude({ keys: ["action.push", "observation", "action.absent"], inverse: true }),
    new Select({ keys: ["action.gear", "observation"], inverse: true }),
  ])("give the environment the allowed value nearest zero for a dropped part: %s", async (transform) => {
    const { env, heard } = await listening([transform]);
    expect(env.actionSpec.toJSON()).toEqual(spec.composite({ gear: spec.discrete(3) }).toJSON());
    const rollout = env.rollout(1, (td) => td.set("action.gear", tensor([2], { dtype: "int32" })));
    expect(heard).toEqual([{ push: [0, 2, -4], gear: 2 }]);
    expect(rollout.has("next.observation")).toBe(true);
    expect(() => transform.apply(rollout)).toThrow("needs a running environment");
  });

  it("refuse to drop the whole action, or to select a part that it lacks", async () => {
    await expect(listening([new Exclude({ keys: ["action"], inverse: true })])).rejects.toThrow(
      'must still take "action"',
    );
    await expect(listening([new Select({ keys: ["action.gears"], inverse: true })])).rejects.toThrow(
      'Did you mean "action.gear"',
    );
  });
});

describe("Rename", () => {
  it("renames a part of the action", async () => {
    const { env, heard } = await listening([
      new Rename({ inKeys: ["action.gear"], outKeys: ["action.box.shift"], inverse: true }),
    ]);
    env.rollout(1, (td) =>
      td.set("action", { push: tensor([[1, 2, -5]]), box: { shift: tensor([1], { dtype: "int32" }) } }),
    );
    expect(heard).toEqual([{ push: [1, 2, -5], gear: 1 }]);
  });

  it("never overwrites a key, nor moves one out of the action", async () => {
    expect(() => nested(new Rename({ inKeys: ["observation.b"], outKeys: ["observation.arm"] }))).toThrow(
      '"observation.arm" is taken',
    );
    expect(() => nested(new Rename({ inKeys: ["observation.b", "observation.grid"], outKeys: ["x", "x"] }))).toThrow(
      '"x" is taken',
    );
    await expect(
      listening([new Rename({ inKeys: ["action.gear"], outKeys: ["gear"], inverse: true })]),
    ).rejects.toThrow('must lie in "action"');
  });

  it("takes __proto__ for a plain key", () => {
    const rollout = nested(new Rename({ inKeys: ["observation.b"], outKeys: ["__proto__"] })).rollout(2);
    expect(flat(rollout, "__proto__")).toEqual(flat(nested().rollout(2), "observation.b"));
  });
});

describe("shapes", () => {
  it("joins a nested observation by name, with each part's bounds", async () => {
    const env = await make(walker, { transforms: [new CatTensors()] });
    const joined = spec.box({ low: [-Infinity, -Infinity, 0, 0], high: [Infinity, Infinity, 1, 1] });
    expect(env.observationSpec.toJSON()).toEqual(joined.toJSON());
    const raw = (await make(walker)).reset();
    const parts = ["position", "senses.noise", "senses.side"].flatMap((key) => flat(raw, `observation.${key}`));
    expect(flat(env.reset(), "observation")).toEqual(parts);
  });

  it("moves each bound with its element", async () => {
    const observation = spec.box({
      low: 0,
      high: [
        [1, 2, 3],
        [4, 5, Infinity],
      ],
    });
    const { env } = await listening([new Permute({ dims: [1, 0] }), new FlattenObservation()], PARTS, observation);
    expect(env.observationSpec.toJSON()).toEqual(spec.box({ low: 0, high: [1, 4, 2, 5, 3, Infinity] }).toJSON());
  });

  it.each([
    [new CatTensors(), /"observation.grid" is float32 \[2, 1, 3\], but .* Put FlattenObservation first/],
    [new CatTensors({ inKeys: ["observation.b", "observation.arm"] }), '"observation" is taken'],
    [new Squeeze({ dim: 0 }), "dimension 0 must have length 1"],
    [
      new Unsqueeze({ dim: 2 }),
      /"observation.arm.angle" is float32 \[2\], so dimension 2 is out of range: use -2 to 1/,
    ],
    [new Permute({ dims: [0, 0, 1] }), "Name each of its 3 dimensions once"],
    [new FlattenObservation({ firstDim: 2, lastDim: 0 }), "comes after"],
  ])("refuses an unfit spec: %s", (transform, message) => {
    expect(() => nested(transform)).toThrow(message);
  });
});

describe("DTypeCast", () => {
  it.each([
    ["uint8", 256],
    ["uint8", -1],
    ["int32", 0.5],
    ["int32", NaN],
    ["bool", 2],
    ["float32", 1e39],
  ] as const)("refuses what %s cannot hold: %d", (dtype, value) => {
    expect(() => new DTypeCast({ dtype }).apply(rows([1, value]))).toThrow(
      `has ${value} in row 1, which ${dtype} cannot hold`,
    );
  });

  it("casts only the dtype that `from` names", async () => {
    const td = (await make(walker, { transforms: [new DTypeCast({ from: "float32", dtype: "float64" })] })).reset();
    expect(
      td
        .select("observation")
        .leaves()
        .map(([, leaf]) => leaf.dtype)
        .sort(),
    ).toEqual(["float64", "float64", "int32"]);
  });

  it("keeps a float32 action at its bound inside the float64 one", async () => {
    const action = spec.box({ low: -0.1, high: 0.1, shape: [2], dtype: "float64" });
    const { env, heard } = await listening([new DTypeCast({ dtype: "float32", inverse: true })], action);
    env.rollout(1, (td) => td.set("action", tensor([[-0.1, 0.1]])));
    expect(heard).toEqual([[-0.1, 0.1]]);
  });

  it("refuses to offer fractions for a whole action", () => {
    expect(() => nested(new DTypeCast({ dtype: "float32", inverse: true }))).toThrow("could be a fraction");
  });
});

describe("DeviceCast", () => {
  const devices = (td: TensorDict) => [...new Set(td.leaves().map(([, leaf]) => leaf.device))];
  const [shared, back] = [new DeviceCast({ device: "shared" }), new DeviceCast({ device: "private" })];

  it("moves every result, there and back", () => {
    const env = nested(shared);
    expect(devices(env.rollout(6))).toEqual(["shared"]);
    expect(devices(env.step(env.reset().set("action", env.sampleAction())))).toEqual(["shared"]);
    expect(devices(back.apply(env.rollout(6)))).toEqual(["private"]);
    expect(devices(nested(shared, back).rollout(6))).toEqual(["private"]);
  });

  it("moves only the keys that it is given", () => {
    const rollout = nested(new DeviceCast({ device: "shared", inKeys: ["observation"] })).rollout(2);
    expect(devices(rollout.select("observation", "next.observation"))).toEqual(["shared"]);
    expect(devices(rollout.exclude("observation", "next.observation"))).toEqual(["private"]);
  });
});

describe("FiniteCheck", () => {
  it("finds an overflow that a later transform would hide", async () => {
    const [blowUp, hide] = [new ObservationNorm({ scale: 2e38 }), new Clip({ high: 1 })];
    expect(flat((await make(counter, { transforms: [blowUp, hide] })).rollout(3), "observation")).toEqual([0, 1, 1]);
    const env = await make(counter, { transforms: [blowUp, new FiniteCheck(), hide] });
    expect(() => env.rollout(3)).toThrow('FiniteCheck: "observation" must be finite, but copy 0 has Infinity');
  });

  it("names the position in a stored batch, under any key", () => {
    const batch = nested()
      .rollout(2)
      .set(
        "log_prob",
        tensor([
          [0, 0, 0],
          [0, 0, NaN],
        ]),
      );
    expect(() => new FiniteCheck().apply(batch)).toThrow('"log_prob" must be finite, but has NaN at [1, 2]');
    expect(keysOf(new FiniteCheck({ inKeys: ["reward"] }).apply(batch))).toEqual(keysOf(batch));
    expect(() => new FiniteCheck({ inKeys: ["rewards"] }).apply(batch)).toThrow('there is no key "rewards"');
  });
});
