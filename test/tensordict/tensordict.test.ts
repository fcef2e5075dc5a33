import { TensorDict, stack, tensor, zeros } from "lockstep-rl";
import { describe, expect, it } from "vitest";

const sample = () =>
  new TensorDict(
    {
      x: tensor([
        [1, 2, 3],
        [4, 5, 6],
      ]),
      next: { y: tensor([10, 20, 30, 40, 50, 60], { dtype: "int32", shape: [2, 3, 1] }) },
    },
    [2, 3],
    ["time", "env"],
  );

describe("keys", () => {
  it("nest by dots, or by an array where a name holds a dot", () => {
    const td = new TensorDict({}, [1]).set("a.b", tensor([1])).set(["a.b"], tensor([2]));
    expect([td.get("a.b").toArray(), td.get(["a", "b"]).toArray(), td.get(["a.b"]).toArray()]).toEqual([[1], [1], [2]]);
    expect(td.keys()).toEqual(["a", "a.b"]);
    expect([td.has("a"), td.has("a.c"), td.has("a.b.c")]).toEqual([true, false, false]);
  });

  it("treat the names of Object's members like any other", () => {
    const td = new TensorDict({}, [1]).set("__proto__.polluted", tensor([1]));
    expect([td.has("constructor"), td.clone().has("__proto__.polluted"), "polluted" in {}]).toEqual([
      false,
      true,
      false,
    ]);
  });

  it("are listed when one is missing", () => {
    expect(() => sample().get("next.z")).toThrow(
      'there is no key "next.z". Did you mean "next.y"? Keys: "x", "next.y".',
    );
  });

  it("are selected and excluded without touching the original", () => {
    const td = sample();
    expect(
      td
        .select("next.y")
        .leaves()
        .map(([path]) => path),
    ).toEqual([["next", "y"]]);
    expect(
      td
        .exclude("next.y", "absent")
        .leaves()
        .map(([path]) => path),
    ).toEqual([["x"]]);
    td.select("next").set("next.z", zeros([2, 3]));
    expect(td).toEqual(sample());
  });
});

describe("set", () => {
  it("checks the batch size, and leaves nothing behind when it refuses", () => {
    const td = sample();
    expect(() => td.set("a.b", zeros([3, 2]))).toThrow(
      '"a.b" must start with the batch size [2, 3], but has shape [3, 2].',
    );
    expect(() => td.set("a", { b: zeros([2]) })).toThrow('"a.b" must start with the batch size');
    expect(() => td.set("x.y", zeros([2, 3]))).toThrow('because "x" is a tensor');
    expect(() => td.set("a", [1, 2] as never)).toThrow("Wrap it: tensor(values, { dtype }).");
    expect(() => td.set("next.self", td)).toThrow("would contain itself");
    expect(td).toEqual(sample());
  });

  it("never loses a write by index and key, in either order", () => {
    const td = sample();
    td.get("x").index(0).data[0] = 7;
    td.index(1).get("x").data[0] = 8;
    expect(td.get("x").index(0, 1).toArray()).toEqual([7, 8]);
    expect(() => td.index(0).set("x", zeros([3]))).toThrow("the whole would not see it");
    expect(() =>
      td
        .slice(0, 1)
        .get("next")
        .set("y", zeros([1, 3])),
    ).toThrow("the whole would not see it");
    expect(
      td
        .index(0)
        .clone()
        .set("x", zeros([3]))
        .get("x")
        .toArray(),
    ).toEqual([0, 0, 0]);
  });
});

describe("batch dimensions", () => {
  it("are indexed and sliced by position or name", () => {
    const copy = sample().index(-1, "env");
    expect([copy.batchSize, copy.names, copy.get("next.y").toArray()]).toEqual([[2], ["time"], [[30], [60]]]);
    expect(sample().slice(1, 3, "env").get("x").toArray()).toEqual([
      [2, 3],
      [5, 6],
    ]);
    expect(sample().index([1, 1]).names).toEqual(["time", "env"]);
    expect(() => sample().index(0, "agent")).toThrow('no batch dimension is named "agent". Names: "time", "env".');
  });

  it("are reshaped under every key", () => {
    const rows = sample().reshape([-1]);
    expect([rows.batchSize, rows.names, rows.get("next.y").shape]).toEqual([[6], [null], [6, 1]]);
  });

  it("may go deeper in a nested TensorDict", () => {
    const td = new TensorDict({ agents: new TensorDict({ x: zeros([2, 5]) }, [2, 5], [null, "agent"]) }, [2], ["env"]);
    expect(td.get<TensorDict>("agents").names).toEqual(["env", "agent"]);
    expect(td.index(0).get<TensorDict>("agents").batchSize).toEqual([5]);
    expect(stack([td, td, td]).select("agents.x").get<TensorDict>("agents").batchSize).toEqual([3, 2, 5]);
  });

  it("are added by stack", () => {
    const whole = stack(
      [0, 1, 2].map((at) => sample().index(at, 1)),
      1,
      "env",
    );
    expect(whole).toEqual(sample());
    expect(whole.get("next").names).toEqual(["time", "env"]);
  });
});

it("clones to memory of its own", () => {
  const td = sample();
  td.clone().get("next.y").data.fill(0);
  expect(td).toEqual(sample());
  expect(td.clone().set("x", zeros([2, 3]))).not.toEqual(td);
});

it("prints as a tree", () => {
  expect(String(sample()).split("\n")).toEqual([
    "TensorDict [time: 2, env: 3] {",
    "  x: float32 [2, 3]",
    "  next: TensorDict [time: 2, env: 3] {",
    "    y: int32 [2, 3, 1]",
    "  }",
    "}",
  ]);
});
