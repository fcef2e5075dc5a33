import { describe, expect, it } from "vitest";
import { loadAddon } from "../../src/kernels/addon.js";
import { COMMANDS } from "../../src/kernels/commands.js";
import { NATIVE_PATHS } from "../support/kernels.js";

const SIZE = 100;

/** For each kernel: good arguments, and the length of the array at each of the first few. */
const CALLS: Record<keyof typeof COMMANDS, [args: number[], lengths: number[]]> = {
  dense: [
    [0, 0, 0, 0, 2, 3, 5, 1],
    [10, 6, 15, 5],
  ],
  denseWeightGradient: [
    [0, 0, 0, 0, 2, 3, 5, 4],
    [15, 5, 7, 10],
  ],
  denseInputGradient: [
    [0, 0, 0, 2, 3, 5],
    [6, 10, 15],
  ],
  activate: [
    [0, 0, 7, 1],
    [7, 7],
  ],
  activationGradient: [
    [0, 0, 7, 1],
    [7, 7],
  ],
  add: [
    [0, 0, 7],
    [7, 7],
  ],
  sumOfSquares: [[0, 7], [7]],
  adam: [
    [0, 0, 0, 0, 7, 1, 0.9, 0.9, 0.1, 0.1],
    [7, 7, 7, 7],
  ],
};
const CASES = Object.entries(CALLS).map(
  ([name, call]) => [name, COMMANDS[name as keyof typeof CALLS], ...call] as const,
);

describe.skipIf(NATIVE_PATHS.length === 0)("the addon", () => {
  const load = async () => Object.values((await loadAddon()).paths)[0];
  const replaced = (args: readonly number[], at: number, value: number): number[] =>
    args.map((old, k) => (k === at ? value : old));

  it.each(CASES)("lets each array of %s end with the arena, and no later", async (_, command, args, lengths) => {
    const run = await load();
    lengths.forEach((length, at) => {
      const floats = new Float32Array(SIZE).fill(1);
      expect(() => run(floats, command, ...replaced(args, at, SIZE - length + 1))).toThrow(/past the end of the arena/);
      expect(floats.every((value) => value === 1)).toBe(true);
      expect(() => run(floats, command, ...replaced(args, at, SIZE - length))).not.toThrow();
    });
  });

  it.each(CASES)("refuses offsets and sizes for %s that are no whole numbers", async (_, command, args, lengths) => {
    const run = await load();
    for (let at = 0; at <= lengths.length; at++) {
      for (const value of [-2, 0.5, NaN, Infinity, 2 ** 31, 2 ** 32, 2 ** 64]) {
        expect(() => run(new Float32Array(SIZE), command, ...replaced(args, at, value))).toThrow(/not a whole number/);
      }
    }
    expect(() => run(new Float32Array(SIZE), command)).toThrow(RangeError);
  });

  it("refuses sizes whose product would wrap round, and what it does not know", async () => {
    const run = (await load()).bind(undefined, new Float32Array(SIZE));
    expect(() => run(COMMANDS.dense, 0, 0, 0, -1, 2 ** 16, 2 ** 16, 2 ** 16, 0)).toThrow(/past the end/);
    expect(() => run(COMMANDS.dense, 0, 0, 0, -1, 1, 0, 1, 0)).toThrow(/no inputs or no outputs/);
    expect(() => run(COMMANDS.activate, 0, 0, 1, 3)).toThrow(/no such activation/);
    expect(() => run(8, 0, 0, 1)).toThrow(/no such kernel/);
    expect(() => run(COMMANDS.add, 0, "0" as unknown as number, 1)).toThrow(/not a number/);
  });

  it("refuses an arena that is no array, or has been detached", async () => {
    const run = await load();
    const detached = new Float32Array(SIZE);
    structuredClone(detached, { transfer: [detached.buffer] });
    for (const arena of [detached, [1, 2], undefined]) {
      expect(() => run(arena as Float32Array, COMMANDS.add, 0, 0, 1)).toThrow(/must be a Float32Array/);
    }
  });

  it("leaves JavaScript its denormals", async () => {
    const floats = Float32Array.of(2 ** -126);
    (await load())(floats, COMMANDS.sumOfSquares, 0, 1);
    floats[0] /= 4;
    expect(floats[0]).toBe(2 ** -128);
  });
});
