import type { DType } from "../dtype.js";

/** How a dtype of the format is read. */
export interface Stored {
  readonly bytes: number;
  readonly dtype: DType;
  /** The value at a byte offset; absent if the bytes are those of `dtype` already. */
  readonly read?: (view: DataView, at: number) => number;
}

export const STORED_NAMES: Readonly<Record<DType, string>> = {
  bool: "BOOL",
  uint8: "U8",
  int32: "I32",
  float32: "F32",
  float64: "F64",
};

/** The dtype that each becomes does not depend on the values, so that a program can rely on it. */
export const STORED = new Map<string, Stored>([
  ["BOOL", { bytes: 1, dtype: "bool" }],
  ["U8", { bytes: 1, dtype: "uint8" }],
  ["I32", { bytes: 4, dtype: "int32" }],
  ["F32", { bytes: 4, dtype: "float32" }],
  ["F64", { bytes: 8, dtype: "float64" }],
  ["I8", { bytes: 1, dtype: "int32", read: (view, at) => view.getInt8(at) }],
  ["I16", { bytes: 2, dtype: "int32", read: (view, at) => view.getInt16(at, true) }],
  ["U16", { bytes: 2, dtype: "int32", read: (view, at) => view.getUint16(at, true) }],
  ["U32", { bytes: 4, dtype: "int32", read: (view, at) => view.getUint32(at, true) }],
  [
    "I64",
    { bytes: 8, dtype: "int32", read: (view, at) => view.getInt32(at + 4, true) * 2 ** 32 + view.getUint32(at, true) },
  ],
  [
    "U64",
    { bytes: 8, dtype: "int32", read: (view, at) => view.getUint32(at + 4, true) * 2 ** 32 + view.getUint32(at, true) },
  ],
  ["F16", { bytes: 2, dtype: "float32", read: (view, at) => fromHalf(view.getUint16(at, true)) }],
  ["BF16", { bytes: 2, dtype: "float32", read: (view, at) => fromBrainFloat(view.getUint16(at, true)) }],
]);

const bits = new Uint32Array(1);
const float = new Float32Array(bits.buffer);

/** bfloat16 is the upper half of a float32. */
function fromBrainFloat(half: number): number {
  bits[0] = half << 16;
  return float[0];
}

/** IEEE 754 binary16: a sign, 5 bits of exponent with a bias of 15, and 10 bits of fraction. */
function fromHalf(half: number): number {
  const [exponent, fraction] = [(half >> 10) & 31, half & 1023];
  const sign = half >> 15 ? -1 : 1;
  if (exponent === 31) return fraction ? NaN : sign * Infinity;
  return (sign * (exponent ? (1024 + fraction) * (1 << (exponent - 1)) : fraction)) / 2 ** 24;
}
