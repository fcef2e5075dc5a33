import fc from "fast-check";
import { type DType, type Tensor, TensorDict, tensor } from "lockstep-rl";

/** The naive model: nested arrays, whose elements at the batch's depth are whole rows. */
export type Grid = number | Grid[];

export const at = (grid: Grid, position: readonly number[]): Grid =>
  position.reduce((part, k) => (part as Grid[])[k], grid);

export function build(shape: readonly number[], cell: (position: number[]) => Grid, above: number[] = []): Grid {
  if (above.length === shape.length) return cell(above);
  return Array.from({ length: shape[above.length] }, (_, k) => build(shape, cell, [...above, k]));
}

/** Every position, in row-major order. */
export const positions = (shape: readonly number[]): number[][] =>
  shape.reduce<number[][]>((found, length) => found.flatMap((above) => range(length).map((k) => [...above, k])), [[]]);

export const range = (length: number): number[] => Array.from({ length }, (_, k) => k);

export const flat = (grid: Grid): number[] => (typeof grid === "number" ? [grid] : grid.flatMap(flat));

export const filled = (grid: Grid, value: number): Grid =>
  typeof grid === "number" ? value : grid.map((part) => filled(part, value));

export const toTensor = (grid: Grid, shape: readonly number[], dtype: DType): Tensor =>
  tensor(flat(grid), { dtype, shape });

/** The last is long enough to be copied in bulk. */
export const LEAVES = [
  { key: ["x"], rest: [], dtype: "float32" },
  { key: ["next", "done"], rest: [1], dtype: "bool" },
  { key: ["agents", "a.b"], rest: [2, 3], dtype: "int32" },
  { key: ["__proto__", "constructor"], rest: [0], dtype: "float64" },
  { key: ["pixels"], rest: [33], dtype: "uint8" },
] as const;

export const NAMES = ["time", "env", "trial"];

/** A TensorDict and, for each of LEAVES, its model. `salt` varies the values. */
export function example(
  batchSize: readonly number[],
  salt = 0,
  names: (string | null)[] = NAMES.slice(0, batchSize.length),
): { td: TensorDict; grids: Grid[] } {
  const td = new TensorDict({ empty: {} }, batchSize, names).set(
    "agents",
    new TensorDict({}, [...batchSize, 2], [...names, "agent"]),
  );
  const grids = LEAVES.map(({ key, rest, dtype }) => {
    let count = salt * 101;
    const modulus = { bool: 2, uint8: 251, int32: Infinity, float32: Infinity, float64: Infinity }[dtype];
    const grid = build([...batchSize, ...rest], () => ++count % modulus);
    td.set(key, toTensor(grid, [...batchSize, ...rest], dtype));
    return grid;
  });
  return { td, grids };
}

const length = fc.oneof(
  { weight: 9, arbitrary: fc.integer({ min: 1, max: 3 }) },
  { weight: 1, arbitrary: fc.constant(0) },
);

export const batchSizes = (minLength = 0) => fc.array(length, { minLength, maxLength: 3 });

/** A batch size, one of its axes, and that axis as a position, a negative position or a name. */
export const batchesWithAxis = batchSizes(1).chain((batch) =>
  fc.nat(batch.length - 1).chain((axis) =>
    fc.record({
      batch: fc.constant(batch),
      axis: fc.constant(axis),
      dim: fc.constantFrom<number | string>(axis, axis - batch.length, NAMES[axis]),
    }),
  ),
);
