import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { type MlpOptions, mlp } from "../../src/networks/mlp.js";
import { orthogonal } from "../../src/networks/orthogonal.js";
import { Streams } from "../../src/random/streams.js";
import { core } from "./reference.js";

/** The products of a matrix's rows, or of its columns if they are fewer, must be gain² I. */
function expectOrthogonal(values: Float32Array, [rows, columns]: number[], gain: number): void {
  core.tidy(() => {
    const matrix = core.tensor2d(values, [rows, columns]);
    const products = core.matMul(matrix, matrix, rows > columns, rows <= columns);
    expect(products.dataSync()).toBeCloseToAll(core.mul(core.eye(Math.min(rows, columns)), gain ** 2).dataSync());
  });
}

async function weightsOf(options: Partial<MlpOptions>): Promise<Float32Array[]> {
  return (await mlp({ inputs: 8, outputs: 8, hidden: [8, 8], ...options }))
    .getWeights()
    .map((w) => w.dataSync<"float32">());
}

describe("orthogonal", () => {
  it("is orthogonal in any shape", async () => {
    const length = fc.integer({ min: 1, max: 70 });
    await fc.assert(
      fc.asyncProperty(length, length, fc.nat(), async (rows, columns, seed) => {
        expectOrthogonal(await orthogonal(rows, columns, 1.5, new Streams(seed, "test")), [rows, columns], 1.5);
      }),
      {
        examples: [
          [300, 300, 0],
          [1, 1, 0],
        ],
      },
    );
  });
});

describe("mlp", () => {
  it("has the gain √2 in hidden layers, its own in the last, and zero biases", async () => {
    const model = await mlp({ inputs: 4, outputs: 2, hidden: [20, 9], activation: "relu", outputGain: 0.5 });
    expect(model.layers.map((layer) => layer.getConfig().activation)).toEqual(["relu", "relu", "linear"]);
    for (const [i, shape] of [
      [4, 20],
      [20, 9],
      [9, 2],
    ].entries()) {
      const [kernel, bias] = model.layers[i].getWeights().map((weight) => weight.dataSync<"float32">());
      expectOrthogonal(kernel, shape, i < 2 ? Math.SQRT2 : 0.5);
      expect(bias).toEqual(new Float32Array(shape[1]));
    }
  });

  it("repeats itself for a seed, 0 included, and differs between seeds and layers", async () => {
    const weights = await weightsOf({ seed: 0 });
    expect(await weightsOf({ seed: 0 })).toEqual(weights);
    expect(await weightsOf({ seed: 1 })).not.toEqual(weights);
    expect(weights[0]).not.toEqual(weights[2]);
  });

  it("refuses bad options, and at once a size that cannot fit", async () => {
    await expect(weightsOf({ hidden: [64, 0] })).rejects.toThrow(/"hidden.1" must be at least 1/);
    await expect(weightsOf({ hidden: [1e5, 1e5] })).rejects.toThrow(/the limit is 100000000/);
  });
});
