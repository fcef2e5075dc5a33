import { describe, expect, it } from "vitest";
import { Parameters, RMSprop } from "../../src/networks/index.js";

describe("RMSprop", () => {
  it.each([Infinity, 0.5])("follows torch's formula, with gradients clipped to %d", async (maxGradNorm) => {
    const values = [1, -2, 0.5, 3, 0, 7];
    const squares = values.map(() => 0);
    const parameters = await Parameters.of(values);
    const optimiser = new RMSprop([parameters], { alpha: 0.9, epsilon: 0.01, maxGradNorm });
    for (let step = 1; step <= 5; step++) {
      const gradients = values.map((_, i) => Math.sin(step * i));
      const norm = Math.hypot(...gradients);
      parameters.gradients.set(gradients);
      expect(optimiser.step(0.1)).toBeCloseTo(norm, 5);
      gradients.forEach((raw, i) => {
        const g = raw * Math.min(1, maxGradNorm / (norm + 1e-6));
        squares[i] = 0.9 * squares[i] + 0.1 * g * g;
        values[i] -= (0.1 * g) / (Math.sqrt(squares[i]) + 0.01);
        expect(parameters.values[i]).toBeCloseTo(values[i], 5);
        expect(parameters.secondMoments[i]).toBeCloseTo(squares[i], 6);
      });
    }
    expect(parameters.steps).toBe(5);
    expect([...parameters.gradients, ...parameters.firstMoments]).toEqual(new Array(12).fill(0));
  });

  it("refuses a NaN gradient, and changes nothing but the gradients", async () => {
    const parameters = await Parameters.of([1, 2]);
    parameters.gradients.set([NaN, 1]);
    expect(() => new RMSprop([parameters]).step(0.1)).toThrow("RMSprop: the norm of the gradients is NaN");
    const { values, gradients, secondMoments, steps } = parameters;
    expect([...values, ...gradients, ...secondMoments, steps]).toEqual([1, 2, 0, 0, 0, 0, 0]);
  });

  it("refuses bad options and learning rates", () => {
    expect(() => new RMSprop([], { alpha: 1 })).toThrow(/RMSprop.*alpha/);
    expect(() => new RMSprop([]).step(-1)).toThrow("RMSprop: the learning rate must be a finite number from 0");
  });
});
