import { InputError } from "../checks/errors.js";
import { quoteAll, show } from "../checks/words.js";
import { type ArrayOf, type DType, type TypedArray, fits, isFloat } from "../tensordict/dtype.js";
import { type Path, formatKey } from "../tensordict/key.js";
import { type Shape, formatShape } from "../tensordict/shape.js";
import { type Nested, Tensor, isList } from "../tensordict/tensor.js";
import type { Entry, TensorDict } from "../tensordict/tensordict.js";
import { CompositeSpec, type Spec } from "./composite.js";
import type { LeafSpec } from "./leaf.js";

type Scalar<D> = [D] extends ["bool"] ? boolean : number;
type Arrays<T, S> = S extends readonly []
  ? T
  : S extends readonly [number, ...infer Rest]
    ? Arrays<T, Rest>[]
    : Nested<T>;
type Lists<T> = ArrayLike<T | Lists<T>>;
type Accepted<T, S> = S extends readonly []
  ? T
  : S extends readonly [number]
    ? ArrayLike<T>
    : Shape extends S
      ? T | Lists<T>
      : Lists<T>;

/** One copy's value of a spec as plain JavaScript: a number, nested arrays, or an object for a composite. */
export type Infer<S> =
  S extends CompositeSpec<infer F>
    ? { -readonly [K in keyof F]: Infer<F[K]> }
    : S extends LeafSpec<infer D, infer Dims>
      ? Arrays<Scalar<D>, Dims>
      : never;

/** As {@link Infer}, for a value that you supply: typed arrays and flat arrays serve too. */
export type InferInput<S> =
  S extends CompositeSpec<infer F>
    ? { readonly [K in keyof F]: InferInput<F[K]> }
    : S extends LeafSpec<infer D, infer Dims>
      ? Accepted<number | ("bool" extends D ? boolean : never), Dims>
      : never;

/** All copies' values of a spec: a typed array, or an object of them for a composite. */
export type InferArrays<S> =
  S extends CompositeSpec<infer F>
    ? { readonly [K in keyof F]: InferArrays<F[K]> }
    : S extends LeafSpec<infer D>
      ? ArrayOf[D]
      : never;

/** The typed arrays of `entry`, nested as it is. */
export function arraysOf(entry: Entry): unknown {
  if (entry instanceof Tensor) return entry.data;
  return Object.fromEntries(entry.entries().map(([name, child]) => [name, arraysOf(child)]));
}

/** Binds to a batch `entry` and returns a function that reads one copy as a fresh plain value. */
export function plainReader(entry: Entry): (copy: number) => unknown {
  if (!(entry instanceof Tensor)) {
    const fields = entry.entries().map(([name, child]) => [name, plainReader(child)] as const);
    return (copy) => Object.fromEntries(fields.map(([name, read]) => [name, read(copy)]));
  }
  const { data, shape, dtype } = entry;
  const read = (row: number, dim: number): unknown => {
    if (dim === shape.length) return dtype === "bool" ? data[row] !== 0 : data[row];
    const items: unknown[] = [];
    for (let k = 0; k < shape[dim]; k++) items.push(read(row * shape[dim] + k, dim + 1));
    return items;
  };
  return (copy) => read(copy, 1);
}

export type PlainWriter = (copy: number, value: unknown) => void;

/**
 * Binds to a batch `entry` and returns a function that stores one copy's plain value. It refuses whatever a typed array
 * would silently pad, cut, wrap or turn into NaN.
 *
 * @param origin - Opens the message, as in `Corridor-v0: observe()`.
 * @param firstCopy - The number that messages give the first row.
 */
export function plainWriter(spec: Spec, entry: Entry, origin: string, path: Path, firstCopy = 0): PlainWriter {
  const refuse = (copy: number, expected: string, value: unknown): InputError =>
    new InputError(
      `${origin} must give ${formatKey(path)} as ${expected}, but copy ${firstCopy + copy} has ${show(value)}.`,
    );
  if (spec instanceof CompositeSpec) {
    const names = Object.keys(spec.fields);
    const writers = names.map((name) =>
      plainWriter(spec.fields[name], (entry as TensorDict).get([name]), origin, [...path, name], firstCopy),
    );
    return (copy, value) => {
      if (typeof value !== "object" || value === null || isList(value)) {
        throw refuse(copy, `an object with keys ${quoteAll(names)}`, value);
      }
      for (let k = 0; k < names.length; k++) writers[k](copy, (value as Record<string, unknown>)[names[k]]);
    };
  }
  const { data } = entry as Tensor;
  const { shape, size, dtype } = spec;
  // Floats may leave their bounds, which often are only estimates. Whole numbers may index a table, so they may not.
  const allows = isFloat(dtype)
    ? () => true
    : (value: number, at: number) => fits(value, dtype) && spec.allows(value, at % size);
  const store = storer(data, shape, size, allows);
  return (copy, value) => {
    const fitted = store(value, 0, copy * size) && !spec.rowFault?.(data, copy * size);
    if (!fitted) throw refuse(copy, expectation(spec, dtype), value);
  };
}

function expectation(spec: LeafSpec, dtype: DType): string {
  const kind = dtype === "bool" ? "boolean" : isFloat(dtype) ? "number" : "whole number";
  const range = isFloat(dtype) || (dtype === "bool" && !spec.rowFault) ? "" : ` with ${spec.range()}`;
  return spec.shape.length === 0
    ? `one ${kind}${range}`
    : `an array of ${kind}s of shape ${formatShape(spec.shape)}${range}`;
}

/** Returns a function that stores `value`, nested from dimension `dim` on or flat, and tells whether it fitted. */
function storer(data: TypedArray, shape: Shape, size: number, allows: (value: number, at: number) => boolean) {
  const storeOne = (item: unknown, at: number): boolean => {
    const value = typeof item === "boolean" ? Number(item) : item;
    if (typeof value !== "number" || !allows(value, at)) return false;
    data[at] = value;
    return true;
  };
  return function store(value: unknown, dim: number, at: number, span = size): boolean {
    if (dim === shape.length) return storeOne(value, at);
    if (!isList(value)) return false;
    if (value.length === span && !isList(value[0])) {
      for (let k = 0; k < span; k++) if (!storeOne(value[k], at + k)) return false;
      return true;
    }
    if (value.length !== shape[dim]) return false;
    const step = span / shape[dim];
    for (let k = 0; k < shape[dim]; k++) if (!store(value[k], dim + 1, at + k * step, step)) return false;
    return true;
  };
}
