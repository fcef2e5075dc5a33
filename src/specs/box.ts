import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import type { Rng } from "../random/streams.js";
import { DTYPES, type DType, RANGES, type TypedArray, isFloat } from "../tensordict/dtype.js";
import { type Shape, formatShape, sameShape, sizeOf } from "../tensordict/shape.js";
import { type Values, isList, tensor } from "../tensordict/tensor.js";
import type { BoundJSON, SpecJSON } from "./json-form.js";
import { LeafSpec } from "./leaf.js";

export interface BoxOptions<D extends DType = DType, S extends Shape = Shape> {
  /** One bound for all elements, or one for each. By default, none. */
  low?: Values;
  high?: Values;
  /** By default that of the bounds. */
  shape?: S;
  /** By default float32. */
  dtype?: D;
}

const bound = z.custom<Values>((value) => typeof value === "number" || isList(value), {
  error: "must be a number or an array of numbers",
});
const boxOptions = z.strictObject({
  low: bound.default(-Infinity),
  high: bound.default(Infinity),
  shape: z.array(z.int().min(0)).optional(),
  dtype: z.enum(DTYPES).default("float32"),
});

/** Finite numbers between bounds, which may be infinite. */
export class BoxSpec<D extends DType = DType, S extends Shape = Shape> extends LeafSpec<D, S> {
  readonly kind = "box";
  /** The bounds of each element, rounded as the dtype rounds values. */
  readonly low: Float64Array;
  readonly high: Float64Array;

  constructor(options: BoxOptions<D, S> = {}) {
    const { dtype, ...given } = parseOptions("spec.box", boxOptions, options);
    const [low, high] = [given.low, given.high].map((values) => tensor(values, { dtype: "float64" }));
    const shape = given.shape ?? (low.shape.length > 0 ? low.shape : high.shape);
    super(dtype as D, shape as S);
    [this.low, this.high] = [low, high].map(({ data, shape: own }, upper) => {
      if (own.length > 0 && !sameShape(own, shape) && !sameShape(own, [sizeOf(shape)])) {
        const name = upper ? "high" : "low";
        throw new InputError(
          `spec.box: "${name}" must be a number or have shape ${formatShape(shape)}, but has ${formatShape(own)}.`,
        );
      }
      const bounds = data.map((value) => representable(value, dtype, upper === 1));
      return own.length > 0 ? bounds : new Float64Array(this.size).fill(bounds[0]);
    });
    const [least, most] = RANGES[dtype];
    const empty = this.low.findIndex((value, k) => !(Math.max(value, least) <= Math.min(this.high[k], most)));
    if (empty >= 0) {
      const [from, to] = [low, high].map(({ data }) => data[empty % data.length]);
      throw new InputError(`spec.box: no ${dtype} lies between low (${from}) and high (${to}) in element ${empty}.`);
    }
  }

  /** Uniform between two bounds, exponential away from one, and normal with none. */
  draw(data: TypedArray, offset: number, rng: Rng): void {
    const whole = !isFloat(this.dtype);
    for (let k = 0; k < this.size; k++) {
      const low = this.low[k];
      const high = this.high[k];
      const u = rng();
      let value: number;
      if (whole) value = low + Math.floor(u * (high - low + 1));
      else if (low > -Infinity) value = high < Infinity ? low * (1 - u) + high * u : low - Math.log(1 - u);
      else if (high < Infinity) value = high + Math.log(1 - u);
      else value = Math.sqrt(-2 * Math.log(1 - u)) * Math.cos(2 * Math.PI * rng());
      data[offset + k] = Math.min(Math.max(value, low), high);
    }
  }

  allows(value: number, element: number): boolean {
    return value >= this.low[element] && value <= this.high[element] && Number.isFinite(value);
  }

  protected nearest(value: number, element: number): number {
    const [least, most] = RANGES[this.dtype];
    const clamped = Math.min(Math.max(value, this.low[element], least), this.high[element], most);
    return isFloat(this.dtype) ? clamped : Math.round(clamped);
  }

  toJSON(): SpecJSON {
    const spell = (bounds: Float64Array): BoundJSON => {
      const values = Array.from(bounds, (value) => (Number.isFinite(value) ? value : null));
      return values.every((value) => value === values[0]) ? (values[0] ?? null) : values;
    };
    return { kind: this.kind, dtype: this.dtype, shape: this.shape, low: spell(this.low), high: spell(this.high) };
  }

  range(element?: number): string {
    const spell = (bounds: Float64Array): string => {
      const shown = element === undefined ? bounds : bounds.subarray(element, element + 1);
      const words = Array.from(shown.subarray(0, 8), (value) =>
        Number.isInteger(value) ? value : +value.toPrecision(6),
      );
      if (shown.every((value) => value === shown[0])) return String(words[0]);
      return `[${words.join(", ")}${shown.length > words.length ? ", ..." : ""}]`;
    };
    const [low, high] = [spell(this.low), spell(this.high)];
    return low === "-Infinity" && high === "Infinity" ? "finite values" : `values ${low} to ${high}`;
  }
}

/** A float32 bound is rounded like a value, so that a value written at the bound stays inside. */
function representable(bound: number, dtype: DType, upper: boolean): number {
  if (isFloat(dtype)) return dtype === "float32" ? Math.fround(bound) : bound;
  return upper ? Math.min(Math.floor(bound), RANGES[dtype][1]) : Math.max(Math.ceil(bound), RANGES[dtype][0]);
}
