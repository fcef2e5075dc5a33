import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import type { Rng } from "../random/streams.js";
import type { DType, TypedArray } from "../tensordict/dtype.js";
import { type Path, formatKey } from "../tensordict/key.js";
import { type Shape, formatShape, sameShape, sizeOf } from "../tensordict/shape.js";
import { Tensor, describe, zeros } from "../tensordict/tensor.js";
import { TensorDict, describeEntry } from "../tensordict/tensordict.js";
import type { SpecJSON } from "./json-form.js";

/** Where a checked value came from, for the message. */
export interface Place {
  /** Who is checking, such as an environment's id. */
  where?: string;
  path?: Path;
  /** The leading dimensions that the value must have. By default, any. */
  batchSize?: Shape;
}

/** The most elements that one copy's value may have. */
export const MAX_ELEMENTS = 2 ** 25;

/** What one tensor may hold. `shape` is that of one copy; a batch puts its dimensions in front. */
export abstract class LeafSpec<D extends DType = DType, S extends Shape = Shape> {
  abstract readonly kind: string;
  /** The number of elements of one copy. */
  readonly size: number;

  constructor(
    readonly dtype: D,
    readonly shape: S,
  ) {
    this.size = sizeOf(shape);
    if (this.size > MAX_ELEMENTS) {
      throw new InputError(
        `spec: one copy's value may have ${MAX_ELEMENTS} elements, but shape ${formatShape(shape)} has ${this.size}.`,
      );
    }
  }

  /** Writes one random value at `offset`. */
  abstract draw(data: TypedArray, offset: number, rng: Rng): void;

  /** Whether an element may have this value. */
  abstract allows(value: number, element: number): boolean;

  /** For a spec that also has a rule on whole values: what the one at `offset` has that breaks it, if anything. */
  rowFault?(data: TypedArray, offset: number): string | undefined;

  /** The allowed values in words, such as "values 0 to 1": for one element, or for all. */
  abstract range(element?: number): string;

  abstract toJSON(): SpecJSON;

  /** The allowed value closest to one that is not NaN. */
  protected abstract nearest(value: number, element: number): number;

  /** Zeros, whether or not the spec allows them. */
  zero(batchSize: Shape = []): Tensor<D> {
    return zeros([...batchSize, ...this.shape], this.dtype);
  }

  /** Random allowed values. They are finite even where the bounds are not. */
  sample(rng: Rng, batchSize: Shape = []): Tensor<D> {
    checkRng(rng);
    const result = this.zero(batchSize);
    for (let offset = 0; offset < result.data.length; offset += this.size) this.draw(result.data, offset, rng);
    return result;
  }

  /** Whether `value` has the dtype, ends in the shape, and holds only allowed values. */
  contains(value: unknown): boolean {
    return this.hasLayout(value) && value.dtype === this.dtype && this.firstFault(value) < 0;
  }

  /** Throws, naming the first fault, unless the spec {@link contains} `value`. */
  validate(value: unknown, place: Place = {}): asserts value is Tensor<D> {
    const checked = this.checkLayout(value, place);
    const at = this.firstFault(checked);
    if (at >= 0) throw this.faultAt(checked, at, place);
  }

  /** A copy of `value` in the spec's dtype, each element moved to the nearest allowed value. NaN has none. */
  project(value: Tensor, place: Place = {}): Tensor<D> {
    if (!this.hasLayout(value, place.batchSize)) throw this.layoutFault(value, place);
    const result = zeros(value.shape, this.dtype);
    value.data.forEach((element, at) => {
      if (Number.isNaN(element)) throw this.faultAt(value, at, place, "Fix what made the NaN.");
      result.data[at] = this.nearest(element, at % this.size);
    });
    return result;
  }

  /**
   * Returns `value` if it has the dtype and the shape, whatever it holds.
   *
   * @internal
   */
  checkLayout(value: unknown, place: Place, remedy?: string): Tensor<D> {
    if (this.hasLayout(value, place.batchSize) && value.dtype === this.dtype) return value as Tensor<D>;
    throw this.layoutFault(value, place, remedy);
  }

  /**
   * The error for element `at` of `value` or, if that is allowed, for the row that starts there.
   *
   * @internal
   */
  faultAt(value: Tensor, at: number, place: Place, remedy = ""): InputError {
    const batchRank = value.shape.length - this.shape.length;
    const holder = batchRank === 0 ? "it" : `${batchRank === 1 ? "copy" : "row"} ${Math.floor(at / this.size)}`;
    const element = this.size > 1 ? ` in element ${at % this.size}` : "";
    const expected = `${describe({ dtype: this.dtype, shape: value.shape })} with ${this.range(at % this.size)}`;
    const row = this.allows(value.data[at], at % this.size) ? this.rowFault?.(value.data, at) : undefined;
    return mustBe(place, expected, `${holder} has ${row ?? `${value.data[at]}${element}`}`, remedy);
  }

  toString(): string {
    return `${this.kind} ${describe(this)} with ${this.range()}`;
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toString();
  }

  private firstFault({ data }: Tensor): number {
    const at = data.findIndex((value, at) => !this.allows(value, at % this.size));
    if (at >= 0 || !this.rowFault) return at;
    for (let row = 0; row < data.length; row += this.size) if (this.rowFault(data, row)) return row;
    return -1;
  }

  private hasLayout(value: unknown, batchSize?: Shape): value is Tensor {
    if (!(value instanceof Tensor)) return false;
    const leading = batchSize ?? value.shape.slice(0, Math.max(0, value.shape.length - this.shape.length));
    return sameShape(value.shape, [...leading, ...this.shape]);
  }

  private layoutFault(value: unknown, place: Place, remedy?: string): InputError {
    const shape = formatShape([...(place.batchSize ?? []), ...this.shape]);
    remedy ??= `Make it with tensor(values, { dtype: "${this.dtype}", shape: ${shape} }).`;
    return mustBe(place, `${this.dtype} ${shape}`, `it is ${describeValue(value)}`, remedy);
  }
}

/** Whether `check` accepts its input. */
export function passes(check: () => void): boolean {
  try {
    check();
    return true;
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}

export function checkRng(rng: unknown): void {
  if (typeof rng === "function") return;
  throw new InputError(`sample: expected a random source such as createRng(0), but got ${show(rng)}.`);
}

/** Anything that came in place of an entry, as messages spell it. */
export function describeValue(value: unknown): string {
  if (value === undefined) return "missing";
  return value instanceof Tensor || value instanceof TensorDict ? describeEntry(value as Tensor) : show(value);
}

export function mustBe({ where, path = [] }: Place, expected: string, got: string, remedy = ""): InputError {
  const subject = path.length > 0 ? formatKey(path) : "the value";
  return new InputError(`${where ?? "spec"}: ${subject} must be ${expected}, but ${got}. ${remedy}`.trimEnd());
}
