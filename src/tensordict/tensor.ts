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
  deviceOf,
  dtypeOf,
  fits,
} from "./dtype.js";
import {
  type Shape,
  around,
  checkOrder,
  checkShape,
  formatShape,
  resolvePosition,
  resolveRange,
  resolveShape,
  sizeOf,
  spliced,
  swapped,
} from "./shape.js";
import { copyStrided, stridesOf } from "./strided.js";

/** A value, or arrays of values nested to any depth. */
export type Nested<T> = T | Nested<T>[];

/** What a tensor can be made from. */
export type Values = number | boolean | TypedArray | readonly Values[];

/** One position, which drops the dimension, or a list of positions, which keeps it. Negatives count from the end. */
export type Index = number | ArrayLike<number>;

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
    if (device === "private") return this.wrap(this.data.slice(), this.shape);
    const data = allocate(this.dtype, this.data.length, device);
    data.set(this.data);
    return this.wrap(data, this.shape);
  }

  /** The same memory in another shape. One dimension may be -1. */
  reshape(shape: Shape): Tensor<D> {
    return this.wrap(this.data, resolveShape(this.shape, shape));
  }

  /** Picks along `dim`. One position of dimension 0 shares this tensor's memory; anything else is a copy. */
  index(index: Index, dim = 0): Tensor<D> {
    const axis = resolvePosition(dim, this.shape.length, "Dimension");
    const { outer, length, inner } = around(this.shape, axis);
    if (typeof index === "number") {
      const at = resolvePosition(index, length, "Index");
      return this.slice(at, at + 1, axis).reshape(spliced(this.shape, axis, 1));
    }
    const picks = Array.from(index, (at) => resolvePosition(at, length, "Index"));
    const data = allocate(this.dtype, outer * picks.length * inner);
    for (let o = 0, to = 0; o < outer; o++) {
      for (const at of picks) {
        for (let from = (o * length + at) * inner, end = from + inner; from < end;) data[to++] = this.data[from++];
      }
    }
    return this.wrap(data, spliced(this.shape, axis, 1, picks.length));
  }

  /** Positions `start` up to `end` of `dim`. A slice of dimension 0 shares this tensor's memory; others are copies. */
  slice(start: number, end?: number, dim = 0): Tensor<D> {
    const axis = resolvePosition(dim, this.shape.length, "Dimension");
    const { length, inner } = around(this.shape, axis);
    const [from, to] = resolveRange(start, end, length);
    if (axis === 0)
      return this.wrap(this.data.subarray(from * inner, to * inner), spliced(this.shape, 0, 1, to - from));
    const picks = Array.from({ length: to - from }, (_, k) => from + k);
    return this.index(picks, axis);
  }

  /** A copy with two dimensions exchanged. */
  transpose(dimA: number, dimB: number): Tensor<D> {
    return this.permute(swapped(this.shape.length, this.axisOf(dimA), this.axisOf(dimB)));
  }

  /** A copy whose dimension `k` is this tensor's `dims[k]`. */
  permute(dims: readonly number[]): Tensor<D> {
    const order = dims.map((dim) => this.axisOf(dim));
    checkOrder(order, this.shape.length);
    const pick = (list: Shape): number[] => order.map((axis) => list[axis]);
    const result = zeros(pick(this.shape), this.dtype);
    copyStrided(result.data, result.shape, this.data, pick(stridesOf(this.shape)));
    return result;
  }

  private axisOf(dim: number): number {
    return resolvePosition(dim, this.shape.length, "Dimension");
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

  private wrap(data: TypedArray, shape: Shape): Tensor<D> {
    return new Tensor(data as ArrayOf[D], shape, this.dtype);
  }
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
