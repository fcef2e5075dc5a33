import * as tf from "@tensorflow/tfjs-core";
import { Tensor, TensorDict, TensorDictStack, cat, fromTf, stack, tensor, toTf, zeros } from "lockstep-rl";
import { describe, expect, expectTypeOf, it } from "vitest";
import { loadTfjs } from "../../src/networks/tfjs.js";

const ints = (values: number[] | number[][]) => tensor(values, { dtype: "int32" });
const sample = () =>
  new TensorDict(
    {
      x: tensor([1, 2, 3, 4], { shape: [2, 2] }),
      next: {
        n: ints([
          [5, 6],
          [7, 8],
        ]),
      },
    },
    [2, 2],
    ["time", "env"],
  );

describe("a tensor", () => {
  const grid = () => tensor([1, 2, 3, 4, 5, 6], { shape: [2, 3] });

  it("has the operations of a TensorDict", () => {
    expect(
      grid()
        .split(2, -1)
        .map((part) => part.toArray()),
    ).toEqual([
      [
        [1, 2],
        [4, 5],
      ],
      [[3], [6]],
    ]);
    expect(
      grid()
        .unbind(1)
        .map((part) => part.toArray()),
    ).toEqual([
      [1, 4],
      [2, 5],
      [3, 6],
    ]);
    expect(
      grid()
        .gather(ints([[2], [0]]), 1)
        .toArray(),
    ).toEqual([[3], [4]]);
    expect(
      grid()
        .maskedSelect(tensor([false, true]))
        .toArray(),
    ).toEqual([[4, 5, 6]]);
    expect(grid().transpose(0, -1).toArray()).toEqual([
      [1, 4],
      [2, 5],
      [3, 6],
    ]);
    expect([grid().unsqueeze(-1).shape, zeros([1, 2, 1]).squeeze().shape, zeros([1, 2, 1]).squeeze(-1).shape]).toEqual([
      [2, 3, 1],
      [2],
      [1, 2],
    ]);
    expect(cat([grid(), zeros([2, 1])], 1).toArray()).toEqual([
      [1, 2, 3, 0],
      [4, 5, 6, 0],
    ]);
    expect(
      grid()
        .setAt([0, -1], 9, 1)
        .setAt(tensor([false, true]), 0)
        .toArray(),
    ).toEqual([
      [9, 2, 9],
      [0, 0, 0],
    ]);
  });

  it("equals one with NaN in the same place, but not one of another dtype or shape", () => {
    expect(tensor([NaN, 0]).equals(tensor([NaN, -0]))).toBe(true);
    expect([tensor([1]).equals(ints([1])), tensor([1]).equals(tensor(1)), tensor(1).equals(1)]).toEqual([
      false,
      false,
      false,
    ]);
  });

  it("clones a Buffer, whose slice() would share memory", () => {
    const bytes = Buffer.from([1]);
    new Tensor(bytes, [1], "uint8").clone().copyFrom(2);
    expect(bytes[0]).toBe(1);
  });
});

describe("writes", () => {
  it("reach the whole by index and key in either order, or throw", () => {
    const td = sample();
    td.get("x").index(0).setAt(0, 10);
    td.index(1).get("x").setAt(0, 30);
    td.index(1).select("x").setAt(1, 40);
    expect(td.get("x").toArray()).toEqual([
      [10, 2],
      [30, 40],
    ]);
    expect(() => td.index(0, "env").copyFrom(0)).toThrow("would not see the write");
    expect(() => td.get("x").index([0]).setAt(0, 0)).toThrow("would not see the write");
    expect(() => td.index(0).update({ y: zeros([2]) })).toThrow("the whole would not see it");
    expect(() => td.split(1)[0].renameKey("x", "y")).toThrow("the whole would not see it");
    expect(td.transpose(0, 1).clone().setAt(0, 0).get("x").toArray()).toEqual([
      [0, 0],
      [2, 40],
    ]);
  });

  it("read all keys before they write any", () => {
    const td = new TensorDict({ a: tensor([1]), b: tensor([2]) }, [1]);
    expect(td.copyFrom(new TensorDict({ a: td.get("b"), b: td.get("a") }, [1])).toObject()).toEqual({ a: [2], b: [1] });
  });
});

const row = (entries: Record<string, Tensor>) => new TensorDict({ x: zeros([2]), ...entries }, [2]);

it.each<[string, (td: TensorDict) => unknown]>([
  ['At "next.n": setAt: int32 cannot hold 0.5.', (td) => td.setAt(0, 0.5)],
  ["setAt: needs int32 [2], but got float32 [2].", (td) => td.setAt(0, row({ "next.n": zeros([2]) }))],
  ['setAt: there is no key "y".', (td) => td.setAt(0, row({ y: zeros([2]) }))],
  ["setAt: needs batch size [1, 2], but got [2].", (td) => td.setAt([0], row({}))],
  ["setAt: needs a TensorDict", (td) => td.setAt(0, zeros([2]) as never)],
  ["Index 2 is out of range", (td) => td.setAt([0, 2], 0)],
  ["a mask covers the leading dimensions", (td) => td.setAt(tensor([true, true]), 0, "env")],
  ['named ["time", "env"] on one side and ["env", "time"]', (td) => td.copyFrom(td.transpose(0, 1))],
  ["cat: the batch dimensions are named", (td) => cat([td, td.transpose(0, 1)])],
  ["stack: the batch dimensions are named", (td) => stack([td, td.transpose(0, 1)])],
  ["cat: members must be alike outside dimension 0", (td) => cat([td, td.slice(0, 1, 1)])],
  ["cat: needs at least one member", () => cat([])],
  ["maskedSelect() takes a mask", (td) => td.index(tensor([true, false]))],
  [
    "A mask must be a bool tensor with the leading dimensions of [2, 2], but got bool [1].",
    (td) => td.maskedSelect(tensor([true])),
  ],
  ["A mask must be a tensor", (td) => td.maskedFill([true, false] as never, 0)],
  ['where: there is no key "y"', (td) => td.where(tensor(true), sample().set("y", zeros([2, 2])))],
  ['in the other: there is no key "x"', (td) => td.where(tensor(true), td.exclude("x"))],
  ["the index must be an int32 tensor", (td) => td.gather(ints([[0]]), "env")],
  ["the sizes must add up to 2", (td) => td.split([1, 2])],
  ["at least 1, but got 0", (td) => td.split(0)],
  ["must have length 1", (td) => td.squeeze("env")],
  ["distinct names", (td) => td.unsqueeze(0, "env")],
  ["each of the 2 dimensions once", (td) => td.permute(["env", 1])],
  ["Cannot expand [2, 2] to [2, 4]", (td) => td.expand([2, 4])],
  ["pad: int32 cannot hold NaN", (td) => td.pad(1, 0, 0, NaN)],
  ["pad: needs two whole numbers", (td) => td.pad(-1, 0)],
  ['apply: the result for "x" must be a tensor', (td) => td.apply(() => undefined as never)],
  ['"x" must start with the batch size [2, 2]', (td) => td.apply((leaf) => leaf.index(0))],
  ['"z" must start with the batch size', (td) => td.update(new TensorDict({ x: zeros([2, 2]), z: zeros([3]) }))],
  ['"next.n" is in use', (td) => td.renameKey("x", "next.n")],
  [
    "would both need the key",
    (td) =>
      td
        .exclude()
        .set(["next.n"], zeros([2, 2]))
        .flattenKeys(),
  ],
  [
    'would both need the key "x"',
    (td) =>
      td
        .exclude()
        .set(["x.y"], zeros([2, 2]))
        .unflattenKeys(),
  ],
  ['dtypes: there is no key "y"', () => TensorDict.fromObject({ x: 1 }, [], { dtypes: { y: "int32" } })],
  ['At "a.b": tensor: element 0 is "1"', () => TensorDict.fromObject({ a: { b: "1" as never } })],
])("refuses, and changes nothing: %s", (message, act) => {
  const td = sample();
  expect(() => act(td)).toThrow(message);
  expect(td).toEqual(sample());
});

it("updates with the other's tensors, but not its nested TensorDicts", () => {
  const other = new TensorDict({ info: { a: zeros([2, 2]) } }, [2, 2]);
  const td = sample()
    .update(other)
    .update({ "info.b": zeros([2, 2]) });
  expect(td.get("info.a")).toBe(other.get("info.a"));
  expect([td.get("info").keys(), other.get("info").keys()]).toEqual([["a", "b"], ["a"]]);
});

it("converts plain objects, in which __proto__ is a plain key", () => {
  const json = '{"__proto__":{"a.b":[true]},"constructor":[16777217],"none":{}}';
  const td = TensorDict.fromObject(JSON.parse(json) as never, [1], {
    names: ["env"],
    dtypes: { constructor: "int32" as const },
  });
  expect([td.names, td.get(["__proto__", "a.b"]).dtype, JSON.stringify(td.toObject())]).toEqual([
    ["env"],
    "bool",
    json,
  ]);
  expect(Object.getPrototypeOf(td.toObject())).toBe(Object.prototype);
});

it("converts tf tensors by copying", async () => {
  await loadTfjs();
  const td = sample().set(["__proto__", "a.b"], zeros([2, 2], "bool"));
  const before = tf.memory().numTensors;
  const converted = toTf(td, tf);
  td.get("x").copyFrom(0);
  fromTf(converted).copyFrom(0);
  expect((converted.x as tf.Tensor).arraySync()).toEqual([
    [1, 2],
    [3, 4],
  ]);
  expect(fromTf(converted, [2, 2]).equals(td.update(sample()))).toBe(true);
  tf.dispose(converted);
  expect(tf.memory().numTensors).toBe(before);
  expect(() => fromTf(converted)).toThrow('At "x": fromTf: the tf tensor has been disposed of');
  tf.tidy(() => {
    expect(fromTf(toTf(tensor([255], { dtype: "uint8" }), tf))).toEqual(ints([255]));
    expect(fromTf(toTf(tensor(0.1, { dtype: "float64" }), tf)).toArray()).toBe(Math.fround(0.1));
    expect(() => fromTf(tf.tensor(["a"]))).toThrow("but got string");
  });
});

describe("a stack of unlike TensorDicts", () => {
  const members = () => [
    new TensorDict({ reward: tensor([1, 2]), seen: zeros([2, 3]), own: zeros([2]) }, [2]),
    new TensorDict({ reward: tensor([3, 4]), seen: zeros([2, 5]) }, [2]),
  ];

  it("is where stack() points, whose type stays TensorDict", () => {
    expect(() => stack(members())).toThrow("new TensorDictStack(members) keeps each member's own keys and shapes.");
    expectTypeOf(stack([sample()])).toEqualTypeOf<TensorDict>();
    expect(() => new TensorDictStack([sample(), members()[0]])).toThrow("members need one batch size");
  });

  it("gives its members, and the tensors that they have in common", () => {
    const given = members();
    const both = new TensorDictStack(given, -1);
    expect(both.index(-1)).toBe(given[1]);
    expect(both.unbind()[0]).toBe(given[0]);
    expect([both.keys(), both.get("reward").toArray()]).toEqual([
      ["reward", "seen"],
      [
        [1, 3],
        [2, 4],
      ],
    ]);
    expect(() => both.get("seen")).toThrow(
      'member 0 has float32 [2, 3], and member 1 has float32 [2, 5]. Get each member\'s with index(i).get("seen").',
    );
    expect(() => both.get("own")).toThrow("member 1 has no such key");
    expect(() => both.get("rewad")).toThrow('Did you mean "reward"?');
    expect(() => both.get("reward", "int32")).toThrow("must be int32");
    expect(() => both.get("reward").copyFrom(0)).toThrow("would not see the write");
  });

  it("sets in all members or in none", () => {
    const both = new TensorDictStack(members().reverse());
    expect(() => both.set("own.x", zeros([2, 2]))).toThrow('"own" is a tensor');
    expect(() => both.set("x", zeros([3, 2]))).toThrow("starts with the batch size [2, 2]");
    expect(both.members).toEqual(members().reverse());
    expect(() => new TensorDictStack([both.index(0), both.index(0)]).set("x", zeros([2, 2]))).toThrow("twice");
    expect(both.set("info", sample()).index(1).get("info.next.n").toArray()).toEqual([7, 8]);
  });

  it("selects, excludes, clones and prints", () => {
    const both = new TensorDictStack(members());
    both.clone().index(0).copyFrom(9);
    expect([both.equals(new TensorDictStack(members())), both.equals(both.exclude("own"))]).toEqual([true, false]);
    expect(String(both.select("own"))).toBe(
      "TensorDictStack [2, 2] along 0 {\n  0: TensorDict [2] {\n    own: float32 [2]\n  }\n  1: TensorDict [2] {}\n}",
    );
  });
});
