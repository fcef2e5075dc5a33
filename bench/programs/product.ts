import { createRng } from "lockstep-rl";
import type * as Arenas from "../../src/kernels/arena.js";
import { ACTIVATIONS, NONE } from "../../src/kernels/kernels.js";
import { assertKernels } from "./kernels.js";
import { given, rate } from "./measure.js";

const { widths, rows, seed } = given as { widths: number[]; rows: number; seed: number };
// The kernels are not public, so they come from the built package by path.
const { ArenaPlan } = (await import(new URL("../../dist/kernels/arena.js", import.meta.url).href)) as typeof Arenas;

const figures: Record<string, number> = {};
for (const width of widths) {
  const plan = new ArenaPlan();
  const [x, y, dx, dy, w, dw] = [rows, rows, rows, rows, width, width].map((height) => plan.reserve(height * width));
  const { name, floats, kernels } = await plan.create();
  assertKernels({ kernels: name });
  const rng = createRng(seed);
  floats.set(floats.map(() => rng() - 0.5));
  const products = {
    forward: () => {
      kernels.dense(y, x, w, NONE, rows, width, width, ACTIVATIONS.linear);
    },
    weights: () => {
      kernels.denseWeightGradient(dw, NONE, x, dy, rows, width, width);
    },
    inputs: () => {
      kernels.denseInputGradient(dx, dy, w, rows, width, width);
    },
  };
  for (const [product, multiply] of Object.entries(products)) {
    const work = (): number => {
      for (let k = 0; k < 10; k++) multiply();
      return 10 * 2 * rows * width * width;
    };
    rate(work, 0.1);
    figures[`${product}${width}`] = rate(work, 0.3) / 1e9;
  }
}
console.log(JSON.stringify(figures));
