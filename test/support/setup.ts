import fc from "fast-check";
import { expect } from "vitest";

fc.configureGlobal({ seed: 1 });

expect.extend({
  toBeCloseToAll(received: ArrayLike<number>, expected: ArrayLike<number>, tolerance: number = 1e-5) {
    const [got, wanted] = [Array.from(received), Array.from(expected)];
    const at = wanted.findIndex((value, i) => !(Math.abs(got[i] - value) <= tolerance * Math.max(1, Math.abs(value))));
    return {
      pass: got.length === wanted.length && at < 0,
      message: () =>
        got.length === wanted.length
          ? `expected element ${at} to be within ${tolerance} of ${wanted[at]}, but it is ${got[at]}`
          : `expected ${wanted.length} elements, but there are ${got.length}`,
    };
  },
});

declare module "vitest" {
  interface Assertion {
    /** Each element is within `tolerance` of the expected one; relative to it where that is larger than 1. */
    toBeCloseToAll(expected: ArrayLike<number>, tolerance?: number): void;
  }
}
