import type { TypedArray } from "../tensordict/dtype.js";
import type { Tensor } from "../tensordict/tensor.js";
import type { Field } from "./format.js";

/** Up to this length a loop beats `set`, and needs no view. */
const SHORT = 256;

/** Room for `rows` packed states or steps, of `pitch` words each. */
export class Packed {
  readonly words: Int32Array;
  readonly bytes: Uint8Array;
  readonly floats: Float32Array;

  constructor(
    readonly pitch: number,
    readonly rows = 1,
  ) {
    const buffer = new ArrayBuffer(4 * pitch * rows);
    [this.words, this.bytes, this.floats] = [new Int32Array(buffer), new Uint8Array(buffer), new Float32Array(buffer)];
  }

  /** Packs one row of `data`, which {@link sourceOf} gave, into the first place. */
  pack({ outer, frames, chunk, pitch, offset, unit }: Field, data: TypedArray, row: number): void {
    const target = unit === 1 ? this.bytes : data instanceof Float32Array ? this.floats : this.words;
    const span = frames * chunk;
    if (span * outer === 1) target[offset] = data[row];
    else
      for (let frame = 0; frame < frames; frame++) {
        copyRuns(target, offset + frame * pitch, chunk, data, row * outer * span + frame * chunk, span, outer, chunk);
      }
  }

  /** A function that unpacks a field of every row into `tensor`. */
  unpacker({ outer, frames, chunk, pitch, offset, unit }: Field, { data }: Tensor): () => void {
    const { rows, words, bytes } = this;
    const stride = (this.pitch * 4) / unit;
    const target = unit === 1 ? (data as Uint8Array) : wordsOf(data);
    const source = unit === 1 ? bytes : words;
    if (frames === 1 && chunk === stride) return () => target.set(source);
    if (frames === 1 && chunk === 1) return () => copyColumn(target, source, offset, stride, rows);
    if (frames === 1) return () => copyRuns(target, 0, chunk, source, offset, stride, rows, chunk);
    const span = frames * chunk;
    return () => {
      for (let row = 0; row < rows; row++) {
        for (let frame = 0; frame < frames; frame++) {
          const from = row * stride + offset + frame * pitch;
          copyRuns(target, row * outer * span + frame * chunk, span, source, from, chunk, outer, chunk);
        }
      }
    };
  }
}

/** A tensor's values in the units of its field. */
export function sourceOf({ data, dtype }: Tensor): TypedArray {
  return dtype === "float64" ? wordsOf(data) : data;
}

function wordsOf({ buffer, byteOffset, byteLength }: TypedArray): Int32Array {
  return new Int32Array(buffer, byteOffset, byteLength / 4);
}

/** Copies `runs` runs of `length` values, which lie `toStep` apart in the target and `fromStep` apart in the source. */
function copyRuns(
  target: TypedArray,
  to: number,
  toStep: number,
  source: TypedArray,
  from: number,
  fromStep: number,
  runs: number,
  length: number,
): void {
  if (length > SHORT) {
    for (let run = 0; run < runs; run++, to += toStep, from += fromStep)
      target.set(source.subarray(from, from + length), to);
    return;
  }
  for (let k = 0; k < length; k++) {
    if (target instanceof Uint8Array) copyBytes(target, to + k, toStep, source, from + k, fromStep, runs);
    else copyWords(target, to + k, toStep, source, from + k, fromStep, runs);
  }
}

/** Fills the start of `target` with `count` values that lie `step` apart. `| 0` spares the checks for overflow. */
function copyColumn(target: TypedArray, source: TypedArray, from: number, step: number, count: number): void {
  let to = 0;
  for (; to + 3 < count; to += 4) {
    target[to] = source[from];
    target[to | 1] = source[(from = (from + step) | 0)];
    target[to | 2] = source[(from = (from + step) | 0)];
    target[to | 3] = source[(from = (from + step) | 0)];
    from = (from + step) | 0;
  }
  for (; to < count; to++, from += step) target[to] = source[from];
}

type Copy = (
  target: TypedArray,
  to: number,
  toStep: number,
  source: TypedArray,
  from: number,
  fromStep: number,
  count: number,
) => void;

// The same loop twice, so that the one for images is compiled for one kind of array.
const copyBytes: Copy = (target, to, toStep, source, from, fromStep, count) => {
  for (; count > 0; count--, to += toStep, from += fromStep) target[to] = source[from];
};
const copyWords: Copy = (target, to, toStep, source, from, fromStep, count) => {
  for (; count > 0; count--, to += toStep, from += fromStep) target[to] = source[from];
};

export function sameWords(a: Int32Array, atA: number, b: Int32Array, atB: number, length: number): boolean {
  for (let k = 0; k < length; k++) if (a[atA + k] !== b[atB + k]) return false;
  return true;
}
