import { describe, expect, it, onTestFinished } from "vitest";
import { ACTIVATIONS, type Arena, type Kernels } from "../../src/kernels/kernels.js";
import { createRng } from "../../src/random/streams.js";
import { IMPLEMENTATIONS } from "../support/kernels.js";

/** Rows, inputs and outputs: small weights, large weights, uneven shares, and a thin layer. */
const SHAPES = [
  [1024, 64, 64],
  [64, 256, 256],
  [301, 131, 150],
  [3001, 70, 1],
];

/** A layer's arrays, end to end. */
function layerOf([rows, inputs, outputs]: number[]) {
  let size = 0;
  const next = (count: number): number => (size += count) - count;
  const [x, dx] = [0, 0].map(() => next(rows * inputs));
  const [y, dy] = [0, 0].map(() => next(rows * outputs));
  const weights = (inputs + 1) * outputs;
  const [w, dw, m, v] = [0, 0, 0, 0].map(() => next(weights));
  const [bias, dBias] = [w + inputs * outputs, dw + inputs * outputs];
  return {
    size,
    fill({ floats }: Arena): void {
      const rng = createRng(1);
      for (let i = 0; i < size; i++) floats[i] = (i < v ? rng() - 0.5 : rng()) / 4;
    },
    pass(kernels: Kernels): void {
      kernels.dense(y, x, w, bias, rows, inputs, outputs, ACTIVATIONS.tanh);
      kernels.activationGradient(dy, y, rows * outputs, ACTIVATIONS.tanh);
      kernels.denseWeightGradient(dw, dBias, x, dy, rows, inputs, outputs);
      kernels.denseInputGradient(dx, dy, w, rows, inputs, outputs);
    },
    step(kernels: Kernels): number {
      const squares = kernels.sumOfSquares(dw, weights);
      kernels.adam(w, dw, m, v, weights, 0.5, 0.9, 0.99, 0.01, 1e-5);
      return squares;
    },
    /** Where the results end that involve no sum over rows. */
    rowsEnd: w,
  };
}

const firstDifference = (a: Float32Array, b: Float32Array): number => a.findIndex((x, i) => !Object.is(x, b[i]));
const largestDifference = (a: Float32Array, b: Float32Array): number =>
  a.reduce((most, x, i) => Math.max(most, Math.abs(x - b[i])), 0);

describe.each(IMPLEMENTATIONS)("%s kernels on threads", (_, createArena) => {
  async function arenaFor(layer: ReturnType<typeof layerOf>, threads: number): Promise<Arena> {
    const arena = await createArena(layer.size, threads);
    onTestFinished(() => arena.release?.());
    layer.fill(arena);
    return arena;
  }

  it.each([2, 3])("compute what one thread does, on %i", async (threads) => {
    for (const layer of SHAPES.map(layerOf)) {
      const arenas = [await arenaFor(layer, 1), await arenaFor(layer, threads)];
      const [one, many] = arenas.map(({ floats }) => floats.subarray(0, layer.size));
      for (const { kernels } of arenas) layer.pass(kernels);
      expect(firstDifference(one.subarray(0, layer.rowsEnd), many)).toBe(-1);
      expect(largestDifference(one, many)).toBeLessThan(1e-4);
      const [alone, shared] = arenas.map(({ kernels }) => layer.step(kernels));
      expect(shared / alone).toBeCloseTo(1, 4);
      expect(largestDifference(one, many)).toBeLessThan(1e-4);
    }
  });

  it("give the same bits whether a helper is starting, awake, asleep or gone", async () => {
    const layer = layerOf(SHAPES[0]);
    const arena = await arenaFor(layer, 2);
    const start = arena.floats.slice();
    function result(): Float32Array {
      arena.floats.set(start);
      layer.pass(arena.kernels);
      layer.step(arena.kernels);
      return arena.floats.slice(0, layer.size);
    }
    const first = result();
    for (let round = 0; round < 12; round++) {
      if (round % 3 === 0) await new Promise((resolve) => setTimeout(resolve, 40));
      if (round === 11) arena.release?.();
      expect(firstDifference(result(), first)).toBe(-1);
    }
  });

  it("give a pass that is set aside the bits of one thread", async () => {
    const layer = layerOf(SHAPES[2]);
    const [one, two] = [await arenaFor(layer, 1), await arenaFor(layer, 2)];
    if (!two.aside) throw new Error("An arena on two threads can set work aside.");
    for (let round = 0; round < 4; round++) {
      layer.pass(one.kernels);
      layer.pass(two.aside.kernels);
      two.aside.start();
      await new Promise((resolve) => setTimeout(resolve, 40 * (round % 2)));
      two.aside.finish();
      expect(firstDifference(one.floats.subarray(0, layer.size), two.floats)).toBe(-1);
    }
  });
});
