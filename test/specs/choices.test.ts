import {
  type Infer,
  type Spec,
  TensorDict,
  TensorDictStack,
  createRng,
  defineEnv,
  make,
  maskSpecOf,
  spec,
  stack,
  tensor,
} from "lockstep-rl";
import { describe, expect, expectTypeOf, it } from "vitest";
import { Features } from "../../src/agents/features.js";
import { ints } from "../support/envs.js";

const bools = (values: number[] | number[][]) => tensor(values, { dtype: "bool" });
const hot = spec.oneHot(3);
const multi = spec.multiDiscrete([3, 2]);

function game(action: Spec, mask?: number[], observation: Spec = spec.box(), shown: unknown = 0) {
  const rules = { reset: () => 0, step: () => ({ reward: 0 }), observe: () => shown as never };
  return make(defineEnv({ id: "Game-v0", observation, action, ...rules, actionMask: mask && (() => mask) }), {
    numEnvs: 2,
  });
}

function distinct({ data }: { data: ArrayLike<number> }, size: number): string[] {
  const all = Array.from(data);
  return [
    ...new Set(Array.from({ length: all.length / size }, (_, row) => all.slice(row * size, (row + 1) * size).join(""))),
  ].sort();
}

it("infers plain types", () => {
  expectTypeOf<Infer<typeof hot>>().toEqualTypeOf<boolean[]>();
  expectTypeOf<Infer<typeof multi>>().toEqualTypeOf<number[]>();
  expectTypeOf<Infer<ReturnType<typeof spec.binary>>>().toEqualTypeOf<boolean[]>();
});

it("samples every allowed value", () => {
  const rng = createRng(0);
  expect(distinct(hot.sample(rng, [200]), 3)).toEqual(["001", "010", "100"]);
  expect(distinct(multi.sample(rng, [200]), 2)).toEqual(["00", "01", "10", "11", "20", "21"]);
  expect(distinct(spec.binary(2).sample(rng, [200]), 2)).toEqual(["00", "01", "10", "11"]);
});

it("refuses sizes that count nothing", () => {
  expect(() => spec.oneHot(0)).toThrow("at least 1");
  expect(() => spec.binary(1.5)).toThrow("at least 1");
  expect(() => spec.multiDiscrete([2, 0])).toThrow("size 1");
  expect(() => spec.multiDiscrete(3 as never)).toThrow("such as [3, 2]");
});

it("holds each element of a multi-discrete to its own size", () => {
  expect(() => multi.validate(ints([2, 2]))).toThrow("values 0 to 1, but it has 2 in element 1");
  expect(multi.project(tensor([7, -0.4])).toArray()).toEqual([2, 0]);
});

describe("one-hot", () => {
  it.each([
    [[0, 0, 0], "0 set"],
    [[1, 0, 1], "2 set"],
  ])("refuses %j everywhere", async (row, words) => {
    const value = bools([[0, 1, 0], row]);
    expect(hot.contains(value)).toBe(false);
    expect(() => hot.decode(value)).toThrow(`copy 1 has ${words}`);
    const env = await game(hot);
    expect(() => env.step(env.reset().set("action", value))).toThrow(`copy 1 has ${words}`);
    const seen = await game(hot, undefined, hot, row);
    expect(() => seen.reset()).toThrow("exactly one of 3 flags set");
  });

  it("guards a single flag too", async () => {
    const env = await game(spec.oneHot(1));
    expect(() => env.step(env.reset().set("action", bools([[1], [0]])))).toThrow("0 set");
  });

  it("projects to the largest, encodes and decodes", () => {
    expect(
      hot
        .decode(
          hot.project(
            tensor([
              [-3, -1, -2],
              [0, 0, 0],
              [0.6, 0.7, 9],
            ]),
          ),
        )
        .toArray(),
    ).toEqual([1, 0, 2]);
    expect(() => hot.project(tensor([0, NaN, 1]))).toThrow("NaN");
    expect(hot.encode(ints([2, 0]))).toEqual(
      bools([
        [0, 0, 1],
        [1, 0, 0],
      ]),
    );
    expect(() => hot.encode(ints([3]))).toThrow("values 0 to 2");
  });
});

describe.each([
  [spec.discrete(3), [1, 0, 1], ["0", "2"]],
  [hot, [1, 0, 1], ["001", "100"]],
  [multi, [1, 0, 1, 0, 1], ["01", "21"]],
])("a mask on %s", (subject, open, expected) => {
  const closed = open.map((flag, k) => (k < open.length - 3 ? flag : 0));

  it("limits samples, as one row or a row for each", () => {
    expect(maskSpecOf(subject)?.shape).toEqual([open.length]);
    expect(distinct(subject.sample(createRng(0), [10, 9], { mask: bools(open) }), subject.size)).toEqual(expected);
    expect(() => subject.sample(createRng(0), [2], { mask: bools([open, closed]) })).toThrow("row 1 no choice");
    expect(() => subject.sample(createRng(0), [2], { mask: tensor(open) })).toThrow("must be bool");
  });

  it("limits random actions", async () => {
    const env = await game(subject, open);
    expect(distinct(env.rollout(40).get("action", subject.dtype), subject.size)).toEqual(expected);
    expect(expected).toEqual(expect.arrayContaining(distinct(env.sampleAction() as never, subject.size)));
    const stuck = await game(subject, closed);
    expect(() => stuck.rollout(1)).toThrow("allows copy 0 no action");
  });
});

it("makes features of every kind, and normalises no flag", () => {
  const features = new Features(spec.composite({ multi, hot, keys: spec.binary(1) }), true);
  const observation = {
    multi: ints([
      [2, 0],
      [0, 1],
    ]),
    hot: hot.encode(ints([1, 0])),
    keys: bools([[1], [0]]),
  };
  const td = new TensorDict({ observation }, [2]);
  features.update(td, "test");
  expect(features.encode(td, new Float32Array(18).fill(7), "test").join("")).toBe("001100101" + "100011000");
});

describe("a stack", () => {
  const team = spec.stack([
    spec.composite({ x: spec.box({ low: 0, shape: [2] }) }),
    spec.composite({ x: hot, y: multi }),
  ]);

  it("samples inside itself, also after JSON", () => {
    const value = team.sample(createRng(0), [1000]);
    expect([value.batchSize, team.zero([3]).members[1].get("y").shape]).toEqual([
      [1000, 2],
      [3, 2],
    ]);
    const read = spec.fromJSON(JSON.parse(JSON.stringify(team)) as ReturnType<typeof team.toJSON>);
    expect([read.contains(value), String(read)]).toEqual([true, String(team)]);
  });

  it("names the member at fault, and projects each", () => {
    expect(() => team.validate(team.zero())).toThrow('member 1: "x"');
    expect(team.contains(team.project(team.zero([2])))).toBe(true);
    expect(() => team.validate(new TensorDictStack([new TensorDict()]))).toThrow("of 2 members, but it has 1");
    expect(() => spec.stack([hot as never])).toThrow("Wrap it");
  });

  it("takes alike members as one TensorDict", () => {
    const pair = spec.stack([2, 5].map((n) => spec.composite({ x: spec.discrete(n) })));
    const of = (...values: number[]) => stack(values.map((x) => new TensorDict({ x: ints(x) })));
    expect([pair.contains(of(1, 4)), pair.contains(of(4, 1))]).toEqual([true, false]);
  });
});

describe("fromJSON", () => {
  const box = (...shape: number[]) => ({ kind: "box", dtype: "uint8", shape, low: 0, high: 1 });
  const group = (...fields: unknown[]) => ({ kind: "composite", fields: fields.map((field, k) => [`f${k}`, field]) });
  const nest = (depth: number, width: number) =>
    Array.from({ length: depth }).reduce((inner) => group(...new Array<unknown>(width).fill(inner)), box());

  it.each([
    ["a huge box", box(1e6, 1e6), "elements in all"],
    ["many large boxes", group(box(3e7), box(3e7)), "elements in all"],
    ["a huge one-hot", { kind: "oneHot", n: 2e9 }, "at most"],
    ["deep nesting", nest(50_000, 1), "nest 32 deep"],
    ["wide nesting", nest(30, 2), "up to 10000 specs"],
    [
      "a repeated name",
      {
        kind: "composite",
        fields: [
          ["a", box()],
          ["a", box()],
        ],
      },
      "two fields",
    ],
    ["an unknown kind", { kind: "graph" }, "kind of spec"],
  ])("refuses %s", (_name, json, message) => {
    expect(() => spec.fromJSON(json)).toThrow(message);
  });
});
