import fc from "fast-check";
import { Tensor, stack, tensor, zeros } from "lockstep-rl";
import { describe, expect, it } from "vitest";

describe("tensor", () => {
  it("takes its shape from the nesting, and its dtype from the values", () => {
    expect(
      tensor([
        [1, 2, 3],
        [4, 5, 6],
      ]),
    ).toMatchObject({ shape: [2, 3], dtype: "float32" });
    expect(tensor(Int32Array.of(1, 2))).toMatchObject({ shape: [2], dtype: "int32" });
    expect(tensor([true, false]).toArray()).toEqual([true, false]);
    expect(tensor(7).toArray()).toBe(7);
    expect(tensor([]).shape).toEqual([0]);
    expect(tensor([1, 2, 3, 4], { shape: [-1, 2] }).toArray()).toEqual([
      [1, 2],
      [3, 4],
    ]);
  });

  it("copies what it is given", () => {
    const source = Float32Array.of(1);
    const made = tensor(source);
    source[0] = 2;
    expect(made.toArray()).toEqual([1]);
  });

  it.each([
    [() => tensor([[1], [2, 3]]), "every row of dimension 1 must have length 1"],
    [() => tensor([0, 256], { dtype: "uint8" }), "element 1 is 256, which uint8 cannot hold"],
    [() => tensor([1.5], { dtype: "int32" }), "element 0 is 1.5"],
    [() => tensor(["1"] as never), 'element 0 is "1"'],
    [() => tensor([1], { dtype: "int64" as never }), 'Unknown dtype "int64". Did you mean "int32"?'],
    [() => tensor([1, 2, 3], { shape: [2, -1] }), "Cannot reshape [3] to [2, -1]"],
    [() => new Tensor(new Float32Array(3), [2], "float32"), "needs a Float32Array of 2 elements"],
    [() => zeros([2]).index(2), "Index 2 is out of range: use -2 to 1."],
  ])("refuses bad input %#", (attempt, message) => {
    expect(attempt).toThrow(message);
  });

  it("prints its layout and first values", () => {
    expect(String(tensor([[0.123456, 2]]))).toBe("Tensor(float32 [1, 2]: 0.1235, 2)");
  });
});

describe("against nested arrays", () => {
  const cases = fc.array(fc.integer({ min: 1, max: 4 }), { minLength: 1, maxLength: 4 }).chain((shape) => {
    const size = shape.reduce((a, b) => a * b);
    const source = tensor(
      Array.from({ length: size }, (_, k) => k),
      { shape },
    );
    return fc.tuple(
      fc.constant(source),
      fc.nat(shape.length - 1),
      fc.integer({ min: -5, max: 5 }),
      fc.integer({ min: -5, max: 5 }),
    );
  });
  const along = (value: unknown, dim: number, change: (items: unknown[]) => unknown): unknown =>
    dim === 0 ? change(value as unknown[]) : (value as unknown[]).map((item) => along(item, dim - 1, change));

  it("indexes and slices any dimension", () => {
    fc.assert(
      fc.property(cases, ([source, dim, a, b]) => {
        const [i, j] = [a, b].map((at) => at % source.shape[dim]);
        expect(source.index(i, dim).toArray()).toEqual(along(source.toArray(), dim, (items) => items.at(i)));
        expect(source.index([j, i, j], dim).toArray()).toEqual(
          along(source.toArray(), dim, (items) => [j, i, j].map((at) => items.at(at))),
        );
        expect(source.slice(a, b, dim).toArray()).toEqual(along(source.toArray(), dim, (items) => items.slice(a, b)));
      }),
    );
  });

  it("stacks the pieces of any dimension back into the whole", () => {
    fc.assert(
      fc.property(cases, ([source, dim]) => {
        expect(
          stack(
            Array.from({ length: source.shape[dim] }, (_, at) => source.index(at, dim)),
            dim,
          ),
        ).toEqual(source);
      }),
    );
  });
});
