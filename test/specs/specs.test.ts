import { type Infer, type Spec, TensorDict, createRng, defineEnv, spec, tensor, zeros } from "lockstep-rl";
import { describe, expect, expectTypeOf, it } from "vitest";
import { momentsOf } from "../../src/objectives/moments.js";
import { ints } from "../support/envs.js";

const nested = spec.composite({
  a: spec.discrete(3),
  b: spec.composite({ c: spec.box({ low: 0, high: 1, shape: [2] }) }),
});

const SPECS: Record<string, Spec> = {
  bounded: spec.box({ low: [-1, 0.1], high: [1, 0.1000001] }),
  unbounded: spec.box({ shape: [2, 2] }),
  "above only": spec.box({ low: 1e30 }),
  "below only": spec.box({ high: -3, dtype: "float64" }),
  widest: spec.box({ low: -Number.MAX_VALUE, high: Number.MAX_VALUE, dtype: "float64" }),
  "wider than its dtype": spec.box({ low: -1e300, high: 1e300 }),
  pixels: spec.box({ shape: [3], dtype: "uint8" }),
  integers: spec.box({ low: 0.5, dtype: "int32" }),
  flags: spec.box({ shape: [2], dtype: "bool" }),
  discrete: spec.discrete(5),
  "one-hot": spec.oneHot(3),
  "multi-discrete": spec.multiDiscrete([3, 1, 2]),
  binary: spec.binary(2),
  nested,
};

describe.each(Object.entries(SPECS))("%s", (_name, subject) => {
  it("samples finite values inside itself", () => {
    const samples = subject.sample(createRng(0), [1000]);
    const leaves = samples instanceof TensorDict ? samples.leaves().map(([, leaf]) => leaf) : [samples];
    expect(leaves.every((leaf) => leaf.data.every(Number.isFinite))).toBe(true);
    expect(subject.contains(samples)).toBe(true);
  });

  it("survives JSON", () => {
    expect(spec.fromJSON(JSON.parse(JSON.stringify(subject)))).toEqual(subject);
  });
});

it("samples uniformly between bounds, both ends of whole numbers included", () => {
  const floats = spec.box({ low: 2, high: 4 }).sample(createRng(0), [20_000]);
  expect(Object.values(momentsOf(floats.data))).toBeCloseToAll([3, 1 / 3], 0.01);
  expect(new Set(spec.box({ low: -1, high: 1, dtype: "int32" }).sample(createRng(0), [100]).data)).toEqual(
    new Set([-1, 0, 1]),
  );
});

describe("validate", () => {
  it("refuses a wrong dtype, shape or value, and NaN", () => {
    const box = spec.box({ low: 0, high: 1, shape: [2] });
    expect(box.contains(tensor([[0, 1]]))).toBe(true);
    expect([ints([0, 1]), tensor([0]), tensor([0, 2]), [0, 1]].map((value) => box.contains(value))).toEqual([
      false,
      false,
      false,
      false,
    ]);
    expect([NaN, Infinity].map((value) => spec.box().contains(tensor(value)))).toEqual([false, false]);
  });

  it("allows a float32 written at its bound", () => {
    expect(spec.box({ low: -0.1, high: 0.1 }).contains(tensor([-0.1, 0.1]))).toBe(true);
  });

  it("names the key and the copy", () => {
    const value = nested.zero([3]);
    value.get("b.c").data[5] = 2;
    expect(() => nested.validate(value)).toThrow(
      '"b.c" must be float32 [3, 2] with values 0 to 1, but copy 2 has 2 in element 1.',
    );
    expect(() => nested.validate(value.exclude("a"))).toThrow('"a" must be int32 [3], but it is missing.');
  });
});

describe("project", () => {
  it("moves each element to the nearest allowed value", () => {
    const value = new TensorDict(
      {
        a: tensor([-4, 1.6]),
        b: {
          c: tensor([
            [-1, 0.5],
            [Infinity, 1],
          ]),
        },
      },
      [2],
    );
    expect(nested.project(value)).toEqual(
      new TensorDict(
        {
          a: ints([0, 2]),
          b: {
            c: tensor([
              [0, 0.5],
              [1, 1],
            ]),
          },
        },
        [2],
      ),
    );
  });

  it("refuses NaN", () => {
    expect(() => spec.box().project(tensor([0, NaN]))).toThrow("copy 1 has NaN");
  });
});

it("makes zeros with the batch in front", () => {
  expect(nested.zero([4]).get("b.c")).toEqual(zeros([4, 2]));
});

it.each([
  [() => spec.box({ low: 2, high: 1 }), "no float32 lies between low (2) and high (1)"],
  [() => spec.box({ low: NaN }), "no float32 lies between low (NaN)"],
  [() => spec.box({ low: [0, 0], shape: [3] }), '"low" must be a number or have shape [3], but has [2]'],
  [() => spec.box({ min: 0 } as never), 'unknown option "min"'],
  [() => spec.discrete(0), "at least 1, but got 0"],
  [() => spec.composite({ a: { b: spec.discrete(2) } } as never), '"a" must be a spec'],
])("refuses a bad declaration %#", (attempt, message) => {
  expect(attempt).toThrow(message);
});

it("gives its types to a definition", () => {
  expectTypeOf<Infer<typeof nested>>().toEqualTypeOf<{ a: number; b: { c: number[] } }>();
  const definition = defineEnv({
    id: "Typed-v0",
    observation: nested,
    action: spec.box({ low: [0, 0], high: 1 }),
    params: { slip: 0.1, icy: true },
    reset: () => ({ x: 0 }),
    step(state, action, { params }) {
      expectTypeOf(state).toEqualTypeOf<{ x: number }>();
      expectTypeOf(action).toEqualTypeOf<number[]>();
      expectTypeOf(params).toEqualTypeOf<{ readonly slip: number; readonly icy: boolean }>();
      return { reward: 0 };
    },
    // @ts-expect-error -- "b" is missing
    observe: () => ({ a: 0 }),
  });
  expect(definition.observation).toBe(nested);
});
