import { InputError } from "../checks/errors.js";
import { show, suggest } from "../checks/words.js";

/** The typed array that holds each dtype. A bool is 0 or 1. */
export interface ArrayOf {
  bool: Uint8Array;
  uint8: Uint8Array;
  int32: Int32Array;
  float32: Float32Array;
  float64: Float64Array;
}

export type DType = keyof ArrayOf;
export type TypedArray = ArrayOf[DType];

export const DTYPES = ["bool", "uint8", "int32", "float32", "float64"] as const;

export const ARRAY_TYPES = {
  bool: Uint8Array,
  uint8: Uint8Array,
  int32: Int32Array,
  float32: Float32Array,
  float64: Float64Array,
} as const;

const FLOAT32_MAX = (2 - 2 ** -23) * 2 ** 127;

/** The least and the greatest finite value of each dtype. */
export const RANGES: Readonly<Record<DType, readonly [number, number]>> = {
  bool: [0, 1],
  uint8: [0, 255],
  int32: [-(2 ** 31), 2 ** 31 - 1],
  float32: [-FLOAT32_MAX, FLOAT32_MAX],
  float64: [-Number.MAX_VALUE, Number.MAX_VALUE],
};

export function isFloat(dtype: DType): boolean {
  return dtype === "float32" || dtype === "float64";
}

/** Whether storing `value` keeps it: a typed array would wrap or cut a whole number that does not fit. */
export function fits(value: number, dtype: DType): boolean {
  return isFloat(dtype) || (Number.isInteger(value) && value >= RANGES[dtype][0] && value <= RANGES[dtype][1]);
}

/** The dtype that a typed array holds, or undefined for anything else. */
export function dtypeOf(data: unknown): DType | undefined {
  return DTYPES.find((dtype) => dtype !== "bool" && data instanceof ARRAY_TYPES[dtype]);
}

/** Where values lie: in this thread's own memory, or in memory that workers can see without a copy. */
export type Device = (typeof DEVICES)[number];

export const DEVICES = ["private", "shared"] as const;

export function deviceOf(data: TypedArray): Device {
  return typeof SharedArrayBuffer === "function" && data.buffer instanceof SharedArrayBuffer ? "shared" : "private";
}

/** `length` zeros. */
export function allocate<D extends DType>(dtype: D, length: number, device: Device = "private"): ArrayOf[D] {
  const Type = ARRAY_TYPES[dtype] as unknown as new (source: number | ArrayBufferLike) => ArrayOf[D];
  if (device === "private") return new Type(length);
  if (!DEVICES.includes(device)) throw new InputError(`Unknown device ${show(device)}. ${suggest(device, DEVICES)}`);
  if (typeof SharedArrayBuffer !== "function") {
    throw new InputError(
      'This page has no shared memory. Serve it cross-origin isolated, or use the "private" device.',
    );
  }
  return new Type(new SharedArrayBuffer(length * ARRAY_TYPES[dtype].BYTES_PER_ELEMENT));
}

/** A copy in private memory, also of a Node Buffer, whose own `slice` gives a view. */
export function copyOf(data: TypedArray): TypedArray {
  return data instanceof Uint8Array ? new Uint8Array(data) : data.slice();
}

/** The position of the first NaN or infinity, or -1. */
export function firstNonFinite(data: TypedArray, from = 0, to = data.length): number {
  // x - x is 0 for every other x, and a sum is finite only if its terms are.
  let at = from;
  for (; at + 4 <= to; at += 4) {
    const sum = data[at] + data[at + 1] + (data[at + 2] + data[at + 3]);
    if (sum - sum !== 0) break;
  }
  for (; at < to; at++) if (data[at] - data[at] !== 0) return at;
  return -1;
}
