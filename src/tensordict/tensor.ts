import { InputError } from "../checks/errors.js";
import { show, suggest } from "../checks/words.js";
import {
  ARRAY_TYPES,
  type ArrayOf,
  DTYPES,
  type DType,
  type Device,
  type TypedArray,
  allocate,
  copyOf,
  deviceOf,
  dtypeOf,
  fits,
} from "./dtype.js";
import { type Rows, allRows, isPositions, place, readRows, rowsAt, rowsGathered, rowsMasked } from "./rows.js";
import {
  type Shape,
  around,
  axesAfterSqueeze,
  checkShape,
  formatShape,
  padded,
  picked,
  resolveExpansion,
  resolveOrder,
  resolvePieces,
  resolvePosition,
  resolveRange,
  resolveShape,
  sameShape,
  sizeOf,
  spliced,
  swapped,
} from "./shape.js";
import { copyStrided, stridesOf } from "./strided.js";
import { type Scalar, type Write, checkScalar, checkWritable, commit, markPicked } from "./writes.js";

/** A value, or arrays of values nested to any depth. */
export type Nested<T> = T | Nested<T>[];

/** What a tensor can be made from. */
export type Values = number | boolean | TypedArray | readonly Values[];

/** One position, which drops the dimension, or a list of positions, which keeps it. Negatives count from the end. */
export type Index = number | ArrayLike<number> | Tensor;

const PRINTED_VALUES = 12;

/** An n-dimensional array: one contiguous row-major typed array and its shape. It needs no disposal. */
export class Tensor<D extends DType = DType> {
  /** Wraps `data` without copying it. {@link tensor} copies and converts. */
  constructor(
    readonly data: ArrayOf[D],
    readonly shape: Shape,
    readonly dtype: D,
  ) {
    if (!(data instanceof ARRAY_TYPES[dtype]) || data.length !== sizeOf(shape)) {
      throw new InputError(
        `A ${dtype} ${formatShape(shape)} tensor needs a ${ARRAY_TYPES[dtype].name} of ${sizeOf(shape)} elements, ` +
          `but got ${data.length} in a ${data.constructor.name}. tensor(values, { dtype, shape }) converts them.`,
      );
    }
  }

  /** The values as nested arrays: booleans for a bool tensor, numbers for any other. */
  toArray(): Nested<D extends "bool" ? boolean : number> {
    let at = 0;
    const build = (dim: number): Nested<number | boolean> => {
      if (dim < this.shape.length) return Array.from({ length: this.shape[dim] }, () => build(dim + 1));
      return this.dtype === "bool" ? this.data[at++] !== 0 : this.data[at++];
    };
    return build(0) as Nested<D extends "bool" ? boolean : number>;
  }

  get device(): Device {
    return deviceOf(this.data);
  }

  /** A copy, by default on the same device. */
  clone(device = this.device): Tensor<D> {
    if (device === "private") return this.wrap(copyOf(this.data), this.shape);
    const data = allocate(this.dtype, this.data.length, device);
    data.set(this.data);
    return this.wrap(data, this.shape);
  }

  /** The same memory in another shape. One dimension may be -1. */
  reshape(shape: Shape): Tensor<D> {
    return this.wrap(this.data, resolveShape(this.shape, shape));
  }

  /** The same memory without `dim`, which must have length 1, or without every dimension of length 1. */
  squeeze(dim?: number): Tensor<D> {
    return this.reshape(picked(this.shape, axesAfterSqueeze(this.shape, dim === undefined ? dim : this.axisOf(dim))));
  }

  /** The same memory with a new dimension of length 1 at `dim`. */
  unsqueeze(dim: number): Tensor<D> {
    return this.reshape(spliced(this.shape, resolvePosition(dim, this.shape.length + 1, "Dimension"), 0, 1));
  }

  /** Picks along `dim`. One position of dimension 0 shares this tensor's memory; anything else is a copy. */
  index(index: Index, dim = 0): Tensor<D> {
    const axis = this.axisOf(dim);
    if (typeof index !== "number" || axis > 0) return this.read(rowsAt(this.shape, positionsOf(index), axis));
    const at = resolvePosition(index, this.shape[0], "Index");
    return this.slice(at, at + 1).reshape(this.shape.slice(1));
  }

  /** Positions `start` up to `end` of `dim`. A slice of dimension 0 shares this tensor's memory; others are copies. */
  slice(start: number, end?: number, dim = 0): Tensor<D> {
    const axis = this.axisOf(dim);
    const { length, inner } = around(this.shape, axis);
    const [from, to] = resolveRange(start, end, length);
    const shape = spliced(this.shape, axis, 1, to - from);
    if (axis === 0) return this.wrap(this.data.subarray(from * inner, to * inner), shape);
    return this.restride(shape, stridesOf(this.shape), from * inner);
  }

  /** Slices of one size, of which the last may be shorter, or of the listed sizes. Memory is as for {@link slice}. */
  split(sizes: number | readonly number[], dim = 0): Tensor<D>[] {
    return resolvePieces(sizes, this.shape[this.axisOf(dim)]).map(([from, to]) => this.slice(from, to, dim));
  }

  /** Every position of `dim`. Memory is as for {@link index}. */
  unbind(dim = 0): Tensor<D>[] {
    return Array.from({ length: this.shape[this.axisOf(dim)] }, (_, at) => this.index(at, dim));
  }

  /** A copy in which, for `dim` 1, [i, j] is this tensor's [i, index[i, j]]. Dimensions that `index` lacks stay whole. */
  gather(index: Tensor, dim = 0): Tensor<D> {
    return this.read(rowsGathered(this.shape, checkTensor("gather: the index", index), this.axisOf(dim)));
  }

  /** A copy of the rows at which `mask` is true. The mask covers the leading dimensions, which become one. */
  maskedSelect(mask: Tensor): Tensor<D> {
    return this.read(rowsOfMask(this.shape, mask));
  }

  /** A copy with two dimensions exchanged. */
  transpose(dimA: number, dimB: number): Tensor<D> {
    return this.permute(swapped(this.shape.length, this.axisOf(dimA), this.axisOf(dimB)));
  }

  /** A copy whose dimension `k` is this tensor's `dims[k]`. */
  permute(dims: readonly number[]): Tensor<D> {
    const order = resolveOrder(dims, this.shape.length, (dim) => this.axisOf(dim));
    return this.restride(picked(this.shape, order), picked(stridesOf(this.shape), order));
  }

  /** A copy, repeated along new leading dimensions and along those of length 1. A -1 keeps a dimension. */
  expand(shape: Shape): Tensor<D> {
    const full = resolveExpansion(this.shape, shape);
    const strides = stridesOf(this.shape).map((stride, dim) => (this.shape[dim] === 1 ? 0 : stride));
    return this.restride(full, [...full.slice(strides.length).fill(0), ...strides]);
  }

  /** A copy with `before` and `after` more positions along `dim`, which hold `value`. */
  pad(before: number, after: number, dim = 0, value: Scalar = 0): Tensor<D> {
    const axis = this.axisOf(dim);
    const result = zeros(padded(this.shape, before, after, axis), this.dtype);
    result.data.fill(checkScalar("pad", value, this.dtype));
    place(result, this.data, axis, before, this.shape[axis]);
    return result;
  }

  /** A copy with `value` where `mask`, which covers the leading dimensions, is true. {@link setAt} works in place. */
  maskedFill(mask: Tensor, value: Scalar): Tensor<D> {
    const result = this.clone("private");
    commit([result.planWrite("maskedFill", rowsOfMask(this.shape, mask), value)]);
    return result;
  }

  /** A copy with this tensor's values where `mask`, which covers the leading dimensions, is true, and `other`'s elsewhere. */
  where(mask: Tensor, other: Tensor): Tensor<D> {
    const rows = rowsOfMask(this.shape, mask);
    const result = zeros(this.shape, this.dtype);
    commit([result.planWrite("where", allRows(this.shape), checkTensor("where: the other", other))]);
    commit([result.planWrite("where", rows, this.read(rows))]);
    return result;
  }

  /** Writes in place to what `index(index, dim)` would pick or, given a bool tensor, to what `maskedSelect` would. */
  setAt(index: Index, value: Tensor | Scalar, dim = 0): this {
    commit([this.planWrite("setAt", rowsOf(this.shape, index, dim), value)]);
    return this;
  }

  /** Writes in place to every element. */
  copyFrom(value: Tensor | Scalar): this {
    commit([this.planWrite("copyFrom", allRows(this.shape), value)]);
    return this;
  }

  /** Whether `other` is a tensor of the same dtype, shape and values. NaN equals NaN. */
  equals(other: unknown): boolean {
    if (!(other instanceof Tensor) || other.dtype !== this.dtype || !sameShape(other.shape, this.shape)) return false;
    const [ours, theirs] = [this.data, (other as Tensor).data];
    for (let at = 0; at < ours.length; at++) {
      if (ours[at] !== theirs[at] && !Object.is(ours[at], theirs[at])) return false;
    }
    return true;
  }

  /**
   * Checks a write without making it, so that several can be made all or not at all.
   *
   * @internal
   */
  planWrite(where: string, rows: Rows, value: unknown): Write {
    checkWritable(where, this.data);
    if (!(value instanceof Tensor)) return { target: this.data, rows, source: checkScalar(where, value, this.dtype) };
    const { data, dtype, shape } = value as Tensor;
    if (dtype !== this.dtype || !sameShape(shape, rows.shape)) {
      const wanted = describe({ dtype: this.dtype, shape: rows.shape });
      throw new InputError(`${where}: needs ${wanted}, but got ${describe({ dtype, shape })}.`);
    }
    return { target: this.data, rows, source: data };
  }

  /** The dtype, the shape and the first values. */
  toString(): string {
    const spell = (value: number): string =>
      this.dtype === "bool" ? String(value !== 0) : String(Number.isInteger(value) ? value : +value.toPrecision(4));
    const values = Array.from(this.data.subarray(0, PRINTED_VALUES), spell);
    if (this.data.length > PRINTED_VALUES) values.push("...");
    return `Tensor(${describe(this)}: ${values.join(", ")})`;
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toString();
  }

  private axisOf(dim: number): number {
    return resolvePosition(dim, this.shape.length, "Dimension");
  }

  /** @internal */
  read(rows: Rows): Tensor<D> {
    const result = zeros(rows.shape, this.dtype);
    readRows(result.data, this.data, rows);
    markPicked(result.data, this.data);
    return result;
  }

  private restride(shape: Shape, strides: readonly number[], offset = 0): Tensor<D> {
    const result = zeros(shape, this.dtype);
    copyStrided(result.data, shape, this.data.subarray(offset), strides);
    markPicked(result.data, this.data);
    return result;
  }

  private wrap(data: TypedArray, shape: Shape): Tensor<D> {
    return new Tensor(data as ArrayOf[D], shape, this.dtype);
  }
}

export function checkTensor(what: string, value: unknown): Tensor {
  if (value instanceof Tensor) return value as Tensor;
  throw new InputError(`${what} must be a tensor, but got ${show(value)}. Wrap it: tensor(values, { dtype }).`);
}

/** An index as one position or a list. */
export function positionsOf(index: Index): number | ArrayLike<number> {
  if (typeof index === "number" || isList(index)) return index;
  const isTensor = index instanceof Tensor;
  if (isTensor && isPositions(index) && index.shape.length < 2) return index.shape.length ? index.data : index.data[0];
  throw new InputError(
    `An index is a position, or an array or int32 tensor of positions, but got ${isTensor ? describe(index) : show(index)}. ` +
      "maskedSelect() takes a mask, and gather() an index of more dimensions.",
  );
}

export function rowsOfMask(shape: Shape, mask: Tensor): Rows {
  return rowsMasked(shape, checkTensor("A mask", mask));
}

export function isMask(index: Index): index is Tensor<"bool"> {
  return index instanceof Tensor && index.dtype === "bool";
}

/** The rows that `setAt` writes. */
export function rowsOf(shape: Shape, index: Index, dim: number): Rows {
  if (!isMask(index)) return rowsAt(shape, positionsOf(index), resolvePosition(dim, shape.length, "Dimension"));
  if (dim !== 0)
    throw new InputError("setAt: a mask covers the leading dimensions, and takes no dimension of its own.");
  return rowsMasked(shape, index);
}

/** A dtype and shape as messages spell them: `float32 [256, 4]`. */
export function describe({ dtype, shape }: { dtype: DType; shape: Shape }): string {
  return `${dtype} ${formatShape(shape)}`;
}

export interface TensorOptions<D extends DType> {
  /** By default that of a typed array, bool for booleans, and float32 for numbers. */
  dtype?: D;
  /** By default that of the nesting. One dimension may be -1. */
  shape?: Shape;
}

/** Makes a tensor from a copy of `values`. A value that the dtype cannot hold is refused, not wrapped. */
export function tensor<D extends DType = DType>(values: Values, options: TensorOptions<D> = {}): Tensor<D> {
  const { shape, first } = nestingOf(values);
  const dtype = (options.dtype ?? dtypeOf(first) ?? (typeof first === "boolean" ? "bool" : "float32")) as D;
  const result = zeros(shape, dtype);
  const { data } = result;
  let at = 0;
  const fill = (item: unknown, dim: number): void => {
    if (dim === shape.length) {
      const value = typeof item === "boolean" ? Number(item) : item;
      if (typeof value !== "number" || !fits(value, dtype)) {
        throw new InputError(`tensor: element ${at} is ${show(item)}, which ${dtype} cannot hold.`);
      }
      data[at++] = value;
    } else if (isList(item) && item.length === shape[dim]) {
      for (let k = 0; k < shape[dim]; k++) fill(item[k], dim + 1);
    } else {
      throw new InputError(
        `tensor: every row of dimension ${dim} must have length ${shape[dim]}, but one is ${show(item)}.`,
      );
    }
  };
  fill(values, 0);
  return options.shape ? result.reshape(options.shape) : result;
}

/** A tensor of zeros. */
export function zeros<D extends DType = "float32">(
  shape: Shape,
  dtype: D = "float32" as D,
  device?: Device,
): Tensor<D> {
  checkShape(shape, "A shape");
  if (!DTYPES.includes(dtype)) throw new InputError(`Unknown dtype ${show(dtype)}. ${suggest(dtype, DTYPES)}`);
  return new Tensor(allocate(dtype, sizeOf(shape), device), [...shape], dtype);
}

/** Whether `value` is an array or a typed array. */
export function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || ArrayBuffer.isView(value);
}

/** The shape that the first elements suggest, and the first value or typed array. */
function nestingOf(values: unknown): { shape: number[]; first: unknown } {
  const shape: number[] = [];
  let first = values;
  for (; isList(first); first = first[0]) {
    shape.push(first.length);
    if (ArrayBuffer.isView(first)) break;
  }
  return { shape, first };
}
