import type { Kernels } from "./kernels.js";

/** The kernels that take nearly all the time, by the numbers under which the addon and helper threads know them. */
export const COMMANDS = {
  dense: 0,
  denseWeightGradient: 1,
  denseInputGradient: 2,
  activate: 3,
  activationGradient: 4,
  add: 5,
  sumOfSquares: 6,
  adam: 7,
} as const;

export type HotKernels = Pick<Kernels, keyof typeof COMMANDS>;

/** A function of the addon: it checks a command against the arena, and runs it. */
export type NativeRun = (floats: Float32Array, command: number, ...args: number[]) => number;

export function nativeKernels(run: NativeRun, floats: Float32Array): HotKernels {
  const bound = (command: number): ((...args: number[]) => number) => run.bind(undefined, floats, command);
  const weightGradient = bound(COMMANDS.denseWeightGradient);
  return {
    dense: bound(COMMANDS.dense),
    denseWeightGradient: (dw, dBias, x, dy, rows, inputs, outputs, xWidth = inputs) =>
      weightGradient(dw, dBias, x, dy, rows, inputs, outputs, xWidth),
    denseInputGradient: bound(COMMANDS.denseInputGradient),
    activate: bound(COMMANDS.activate),
    activationGradient: bound(COMMANDS.activationGradient),
    add: bound(COMMANDS.add),
    sumOfSquares: bound(COMMANDS.sumOfSquares),
    adam: bound(COMMANDS.adam),
  };
}
