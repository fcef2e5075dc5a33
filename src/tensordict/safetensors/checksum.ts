import portable from "crc-32";
import type { TypedArray } from "../dtype.js";

// Node's own, which came with 20.16, is three times as fast.
const { process } = globalThis as { process?: Partial<NodeJS.Process> };
const native = process?.getBuiltinModule?.("node:zlib").crc32;

/** The CRC-32 of zlib, carried on from that of the bytes before. */
export function crc32(bytes: Uint8Array, before = 0): number {
  return native ? native(bytes, before) : portable.buf(bytes, before) >>> 0;
}

/** Always eight digits, so that a header's length does not depend on its checksums. */
export function formatChecksum(crc: number): string {
  return crc.toString(16).padStart(8, "0");
}

/** Small enough to stay in the cache between copying and summing, and a multiple of every element size. */
export const CHUNK_BYTES = 2 ** 20;

/** The memory of `data`, chunk by chunk: one view could not span more than 4 GiB. */
export function* chunksOf({ buffer, byteOffset, byteLength }: TypedArray): Generator<Uint8Array> {
  for (let at = 0; at < byteLength; at += CHUNK_BYTES) {
    yield new Uint8Array(buffer, byteOffset + at, Math.min(CHUNK_BYTES, byteLength - at));
  }
}
