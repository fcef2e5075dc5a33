import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { ACTIVATIONS, type Kernels, NONE, type Offset } from "../../src/kernels/kernels.js";
import { createArena } from "../../src/kernels/arena.js";
import { createRng } from "../../src/random/streams.js";

const createWasmArena = (size: number) => createArena(size, { name: "wasm" });

const rng = createRng(0);
const random = (count: number, zeros = 0): Float32Array =>
  Float32Array.from({ length: count }, () => (rng() < zeros ? (rng() < 0.5 ? 0 : -0) : 2 * rng() - 1));

/** Each element's start plus all of its terms, added in order in float32. */
function sums(
  [rows, columns, depth]: number[],
  start: (i: number, j: number) => number,
  term: (i: number, j: number, p: number) => number,
): Float32Array {
  return Float32Array.from({ length: rows * columns }, (_, at) => {
    const [i, j] = [Math.floor(at / columns), at % columns];
    let sum = start(i, j);
    for (let p = 0; p < depth; p++) sum = Math.fround(sum + Math.fround(term(i, j, p)));
    return sum;
  });
}

/** Runs a kernel on arrays that lie end to end, and expects exactly `result` in the first and no change in the rest. */
async function check(
  arrays: Float32Array[],
  work: (kernels: Kernels, at: Offset[]) => void,
  result: Float32Array,
): Promise<void> {
  const at = [0];
  for (const array of arrays) at.push(at[at.length - 1] + array.length);
  const { floats, kernels } = await createWasmArena(at[arrays.length]);
  arrays.forEach((array, k) => floats.set(array, at[k]));
  const expected = floats.slice();
  expected.set(result);
  work(kernels, at);
  expect(floats.findIndex((value, k) => !Object.is(value, expected[k]))).toBe(-1);
}

function checkDense(x: Float32Array, w: Float32Array, bias: Float32Array): Promise<void> {
  const [n, k] = [bias.length, w.length / bias.length];
  const m = x.length / k;
  return check(
    [random(m * n), bias, w, x],
    (kernels, at) => kernels.dense(at[0], at[3], at[2], at[1], m, k, n, ACTIVATIONS.linear),
    sums(
      [m, n, k],
      (_, j) => bias[j],
      (i, j, p) => x[i * k + p] * w[p * n + j],
    ),
  );
}

const between = (min: number, max: number): fc.Arbitrary<number> => fc.integer({ min, max });
const shapes = fc.oneof(
  { arbitrary: fc.tuple(between(14, 40), between(30, 100), between(14, 140)), weight: 5 },
  fc.tuple(between(510, 520), between(32, 36), between(16, 70)),
);
const shares = fc.constantFrom(0, 0.35, 0.5, 0.7, 0.99, 1);
const RUNS = { numRuns: 25 };

describe("products with many zeros", () => {
  it("give a dense layer the bits of the whole sum", async () => {
    await fc.assert(
      fc.asyncProperty(shapes, shares, ([m, n, k], zeros) =>
        checkDense(random(m * k, zeros), random(k * n), random(n)),
      ),
      RUNS,
    );
  });

  it("give the gradient of the weights the bits of the whole sum", async () => {
    await fc.assert(
      fc.asyncProperty(shapes, shares, ([m, n, k], zeros) => {
        const [dw, dy, x] = [random(m * n), random(k * n), random(k * m, zeros)];
        return check(
          [dw, dy, x],
          (kernels, at) => kernels.denseWeightGradient(at[0], NONE, at[2], at[1], k, m, n),
          sums(
            [m, n, k],
            (i, j) => dw[i * n + j],
            (i, j, p) => x[p * m + i] * dy[p * n + j],
          ),
        );
      }),
      RUNS,
    );
  });

  it("give the gradient of the inputs the bits of the whole sum", async () => {
    await fc.assert(
      fc.asyncProperty(shapes, shares, ([m, n, k], zeros) => {
        const [w, dy] = [random(n * k), random(m * k, zeros)];
        return check(
          [random(m * n), w, dy],
          (kernels, at) => kernels.denseInputGradient(at[0], at[2], at[1], m, n, k),
          sums(
            [m, n, k],
            () => 0,
            (i, j, p) => dy[i * k + p] * w[j * k + p],
          ),
        );
      }),
      RUNS,
    );
  });

  it("hide no NaN or infinity, in a weight or an input", async () => {
    const odd = fc.constantFrom(NaN, Infinity, -Infinity);
    await fc.assert(
      fc.asyncProperty(shapes, odd, fc.boolean(), ([m, n, k], value, inWeights) => {
        const [x, w] = [random(m * k, 0.7), random(k * n)];
        const spoilt = inWeights ? w : x;
        spoilt[Math.floor(rng() * spoilt.length)] = value;
        return checkDense(x, w, random(n));
      }),
      RUNS,
    );
  });

  it("add zeros to a bias of -0, as a single row does", async () => {
    await checkDense(new Float32Array(16 * 16), random(16 * 32), new Float32Array(32).fill(-0));
  });
});
