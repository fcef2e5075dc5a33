import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { ACTIVATIONS, type Arena, NONE, type Offset } from "../../src/kernels/kernels.js";
import { createRng } from "../../src/random/streams.js";
import { IMPLEMENTATIONS } from "../support/kernels.js";

type Name = keyof typeof ACTIVATIONS;
const VALUE: Record<Name, (x: number) => number> = { linear: (x) => x, relu: (x) => Math.max(0, x), tanh: Math.tanh };
const SLOPE: Record<Name, (y: number) => number> = {
  linear: () => 1,
  relu: (y) => Math.sign(y),
  tanh: (y) => 1 - y * y,
};

const rng = createRng(0);
const random = (count: number): Float32Array => Float32Array.from({ length: count }, () => 2 * rng() - 1);
const table = (rows: number, columns: number, at: (i: number, j: number) => number): number[] =>
  Array.from({ length: rows * columns }, (_, n) => at(Math.floor(n / columns), n % columns));

function sum(count: number, term: (i: number) => number): number {
  let total = 0;
  for (let i = 0; i < count; i++) total += term(i);
  return total;
}

const activations = fc.constantFrom<Name>("linear", "relu", "tanh");
const length = fc.oneof(fc.integer({ min: 1, max: 5 }), fc.integer({ min: 1, max: 70 }));
const long = fc.integer({ min: 250, max: 530 });
const shapes = fc.oneof(
  { arbitrary: fc.tuple(length, length, length), weight: 4 },
  fc.tuple(long, length, length),
  fc.tuple(length, long, length),
  fc.tuple(length, length, long),
  fc.tuple(fc.integer({ min: 1, max: 5 }), fc.integer({ min: 4094, max: 4099 }), fc.integer({ min: 1, max: 5 })),
);

describe.each(IMPLEMENTATIONS)("%s kernels", (_, createArena) => {
  /**
   * Runs a kernel on arrays that lie unaligned between stretches of NaN, the last at the arena's very end. A stray
   * read then spoils the result, and a stray write is caught here.
   */
  async function run<Key extends string>(
    arrays: Record<Key, ArrayLike<number>>,
    work: (kernels: Arena["kernels"], at: Record<Key, Offset>) => void,
  ): Promise<Record<Key, Float32Array>> {
    const GAP = 17;
    const keys = Object.keys(arrays) as Key[];
    const { floats, kernels } = await createArena(sum(keys.length, (i) => GAP + arrays[keys[i]].length));
    floats.fill(NaN);
    const at = {} as Record<Key, Offset>;
    const after = {} as Record<Key, Float32Array>;
    let end = 0;
    for (const key of keys) {
      at[key] = end + GAP;
      end = at[key] + arrays[key].length;
      after[key] = floats.subarray(at[key], end);
      after[key].set(arrays[key]);
    }
    const gaps = (): Int32Array[] => keys.map((key) => new Int32Array(floats.slice(at[key] - GAP, at[key]).buffer));
    // Arithmetic on a NaN keeps its bits, so each gets bits of its own.
    const bits = new Int32Array(floats.buffer, floats.byteOffset, floats.length);
    for (const key of keys) for (let i = at[key] - GAP; i < at[key]; i++) bits[i] = 0x7fc00000 + i;
    const before = gaps();
    work(kernels, at);
    expect(gaps()).toEqual(before);
    return after;
  }

  async function dense(x: Float32Array, w: Float32Array, bias: Float32Array, name: Name): Promise<Float32Array> {
    const [outputs, inputs] = [bias.length, w.length / bias.length];
    const rows = x.length / inputs;
    const { y } = await run({ y: random(rows * outputs), bias, x, w }, (kernels, at) => {
      kernels.dense(at.y, at.x, at.w, at.bias, rows, inputs, outputs, ACTIVATIONS[name]);
    });
    return y;
  }

  async function activate(x: ArrayLike<number>, name: Name): Promise<Float32Array> {
    const { y } = await run({ y: random(x.length), x }, (kernels, at) => {
      kernels.activate(at.y, at.x, x.length, ACTIVATIONS[name]);
    });
    return y;
  }

  it("computes a dense layer of any shape, with or without a bias", async () => {
    await fc.assert(
      fc.asyncProperty(shapes, activations, fc.boolean(), async ([rows, inputs, outputs], name, hasBias) => {
        const [x, w, bias] = [random(rows * inputs), random(inputs * outputs), random(outputs)];
        const { y } = await run({ y: random(rows * outputs), bias, x, w }, (kernels, at) => {
          kernels.dense(at.y, at.x, at.w, hasBias ? at.bias : NONE, rows, inputs, outputs, ACTIVATIONS[name]);
        });
        const expected = table(rows, outputs, (r, o) =>
          VALUE[name]((hasBias ? bias[o] : 0) + sum(inputs, (i) => x[r * inputs + i] * w[i * outputs + o])),
        );
        expect(y).toBeCloseToAll(expected, 1e-4);
      }),
      { numRuns: 200 },
    );
  });

  it("gives a row the same bits in any batch and at any place", async () => {
    await fc.assert(
      fc.asyncProperty(shapes, activations, fc.nat(), fc.nat(), async ([rows, inputs, outputs], name, a, b) => {
        const [x, w, bias] = [random(rows * inputs), random(inputs * outputs), random(outputs)];
        const first = a % rows;
        const end = first + 1 + (b % (rows - first));
        const whole = await dense(x, w, bias, name);
        const part = await dense(x.subarray(first * inputs, end * inputs), w, bias, name);
        expect(part.join()).toBe(whole.subarray(first * outputs, end * outputs).join());
      }),
    );
  });

  it("gives rows with many zeros the bits that each gets alone, and lets no zero hide NaN or infinity", async () => {
    const between = (min: number, max: number) => fc.integer({ min, max });
    const sizes = fc.tuple(between(16, 40), between(16, 140), between(60, 140));
    const odd = fc.constantFrom(1, NaN, Infinity, -Infinity);
    await fc.assert(
      fc.asyncProperty(sizes, fc.constantFrom(0.5, 0.8, 1), odd, fc.boolean(), async ([m, k, n], zeros, value, inW) => {
        const x = random(m * k).map((v) => (rng() < zeros ? 0 * v : v));
        const [w, bias] = [random(k * n), random(n)];
        const spoilt = inW ? w : x;
        spoilt[Math.floor(rng() * spoilt.length)] = value;
        const [y, dx] = [random(m * n), random(m * n)];
        const after = await run({ y, yAlone: y, dx, dxAlone: dx, bias, x, w }, (kernels, at) => {
          kernels.dense(at.y, at.x, at.w, at.bias, m, k, n, ACTIVATIONS.linear);
          kernels.denseInputGradient(at.dx, at.x, at.w, m, n, k);
          for (let i = 0; i < m; i++) {
            kernels.dense(at.yAlone + i * n, at.x + i * k, at.w, at.bias, 1, k, n, ACTIVATIONS.linear);
            kernels.denseInputGradient(at.dxAlone + i * n, at.x + i * k, at.w, 1, n, k);
          }
        });
        expect(after.y.findIndex((v, i) => !Object.is(v, after.yAlone[i]))).toBe(-1);
        expect(after.dx.findIndex((v, i) => !Object.is(v, after.dxAlone[i]))).toBe(-1);
      }),
      { numRuns: 60 },
    );
  });

  it("keeps a NaN in its own row, through every activation", async () => {
    await fc.assert(
      fc.asyncProperty(length, length, length, activations, fc.nat(), async (rows, inputs, outputs, name, place) => {
        const x = random(rows * inputs);
        x[place % x.length] = NaN;
        const y = await dense(x, random(inputs * outputs), random(outputs), name);
        const row = Math.floor((place % x.length) / inputs);
        expect(y.map((value) => Number(Number.isNaN(value)))).toBeCloseToAll(
          table(rows, outputs, (r) => Number(r === row)),
        );
      }),
    );
  });

  it("adds the gradients of weights and bias to those that are there", async () => {
    await fc.assert(
      fc.asyncProperty(shapes, fc.boolean(), async ([rows, inputs, outputs], hasBias) => {
        const [x, dy, dw, dBias] = [rows * inputs, rows * outputs, inputs * outputs, outputs].map(random);
        const after = await run({ dw, dBias, x, dy }, (kernels, at) => {
          kernels.denseWeightGradient(at.dw, hasBias ? at.dBias : NONE, at.x, at.dy, rows, inputs, outputs);
        });
        expect(after.dw).toBeCloseToAll(
          table(
            inputs,
            outputs,
            (i, o) => dw[i * outputs + o] + sum(rows, (r) => x[r * inputs + i] * dy[r * outputs + o]),
          ),
          1e-4,
        );
        expect(after.dBias).toBeCloseToAll(
          table(1, outputs, (_, o) => dBias[o] + (hasBias ? sum(rows, (r) => dy[r * outputs + o]) : 0)),
          1e-4,
        );
      }),
      { numRuns: 200 },
    );
  });

  it("computes the gradient of a dense layer's inputs", async () => {
    await fc.assert(
      fc.asyncProperty(shapes, async ([rows, inputs, outputs]) => {
        const [dy, w] = [random(rows * outputs), random(inputs * outputs)];
        const { dx } = await run({ dx: random(rows * inputs), dy, w }, (kernels, at) => {
          kernels.denseInputGradient(at.dx, at.dy, at.w, rows, inputs, outputs);
        });
        const expected = table(rows, inputs, (r, i) => sum(outputs, (o) => dy[r * outputs + o] * w[i * outputs + o]));
        expect(dx).toBeCloseToAll(expected, 1e-4);
      }),
      { numRuns: 200 },
    );
  });

  it("applies an activation and its slope to any number of values", async () => {
    await fc.assert(
      fc.asyncProperty(length, activations, async (count, name) => {
        const [x, gradient] = [random(count), random(count)];
        const y = await activate(x, name);
        expect(y).toBeCloseToAll(x.map(VALUE[name]));
        const after = await run({ gradient, y }, (kernels, at) => {
          kernels.activationGradient(at.gradient, at.y, count, ACTIVATIONS[name]);
        });
        expect(after.gradient).toBeCloseToAll(gradient.map((g, i) => g * SLOPE[name](y[i])));
      }),
    );
  });

  it("has a tanh within 2e-6 of the true one, relatively, that stays between -1 and 1", async () => {
    const x = Float32Array.from({ length: 400_000 }, (_, i) => (i % 2 ? (i - 200_000) / 16_000 : 10 ** (-i / 15_000)));
    const y = await activate(x, "tanh");
    expect(y.reduce((worst, value, i) => Math.max(worst, Math.abs(value / Math.tanh(x[i]) - 1)), 0)).toBeLessThan(2e-6);
    expect(y.every((value) => Math.abs(value) <= 1)).toBe(true);
  });

  it("takes extreme values and NaN through activations", async () => {
    const x = [0, 1e30, -1e30, Infinity, -Infinity, NaN];
    expect([...(await activate(x, "tanh"))]).toEqual([0, 1, -1, 1, -1, NaN]);
    expect([...(await activate(x, "relu"))]).toEqual([0, Math.fround(1e30), 0, Infinity, 0, NaN]);
  });

  it("does not hide a NaN gradient behind a ReLU that is off", async () => {
    const { gradient } = await run({ gradient: [NaN, 3], y: [0, 0] }, (kernels, at) => {
      kernels.activationGradient(at.gradient, at.y, 2, ACTIVATIONS.relu);
    });
    expect([...gradient]).toEqual([NaN, 0]);
  });

  it("adds one array to another, and moves one a share of the way to another", async () => {
    await fc.assert(
      fc.asyncProperty(length, fc.constantFrom(0, 0.005, 0.5, 1), async (count, share) => {
        const [y, x] = [random(count), random(count)];
        const after = await run({ added: y, moved: y, x }, (kernels, at) => {
          kernels.add(at.added, at.x, count);
          kernels.approach(at.moved, at.x, count, share);
        });
        expect(after.added).toEqual(y.map((old, i) => old + x[i]));
        expect(after.moved).toBeCloseToAll(y.map((old, i) => (1 - share) * old + share * x[i]));
      }),
    );
  });

  it("sums squares that float32 could not hold", async () => {
    await fc.assert(
      fc.asyncProperty(length, async (count) => {
        const x = random(count).map((value) => value * 1e30);
        await run({ x }, (kernels, at) => {
          expect(kernels.sumOfSquares(at.x, count) / sum(count, (i) => x[i] ** 2)).toBeCloseTo(1, 12);
        });
      }),
    );
  });

  it("takes Adam's step and clears the gradients", async () => {
    await fc.assert(
      fc.asyncProperty(length, async (count) => {
        const [values, g, m, v] = [random(count), random(count), random(count), random(count).map(Math.abs)];
        const after = await run({ values, g, m, v }, (kernels, at) => {
          kernels.adam(at.values, at.g, at.m, at.v, count, 0.5, 0.8, 0.9, 0.1, 0.01);
        });
        const mean = m.map((old, i) => 0.8 * old + 0.2 * 0.5 * g[i]);
        const square = v.map((old, i) => 0.9 * old + 0.1 * (0.5 * g[i]) ** 2);
        expect(after.m).toBeCloseToAll(mean);
        expect(after.v).toBeCloseToAll(square);
        expect(after.values).toBeCloseToAll(
          values.map((old, i) => old - (0.1 * mean[i]) / (Math.sqrt(square[i]) + 0.01)),
        );
        expect(after.g).toEqual(new Float32Array(count));
      }),
    );
  });

  it("lets Adam's moments decay to zero without becoming denormal", async () => {
    const after = await run({ values: [0], g: [0], m: [1], v: [1] }, (kernels, at) => {
      // 0.9^900 is 7e-42, which float32 holds only as a denormal.
      for (let step = 0; step < 900; step++) kernels.adam(at.values, at.g, at.m, at.v, 1, 1, 0.9, 0.9, 0.1, 1e-8);
    });
    expect([after.m[0], after.v[0]]).toEqual([0, 0]);
  });
});

describe("a WebAssembly arena", () => {
  it("refuses a size that it cannot address", async () => {
    const [[, createWasmArena]] = IMPLEMENTATIONS;
    await expect(createWasmArena(2 ** 30)).rejects.toThrow(/must fit in 2 GiB, but this one needs 4.0 GiB/);
  });
});
