// NumPy's booleans are an enumeration in HDF5, which h5wasm cannot write. As bytes they would arrive as integers, where
// `~terminations` is silently wrong. So they are written as a record of one byte, whose type is then overwritten. The
// layouts are those of the "Datatype Message" in HDF5's file format; headers of its earliest version have no checksum.
import { closeSync, openSync, readSync, writeSync } from "node:fs";

export const FLAG_FIELD = "lockstep_boolean_marker";

const bytes = (...parts: (string | number[])[]): Buffer => Buffer.concat(parts.map((part) => Buffer.from(part)));
/** Class 6 of version 1, with one member and a size of 1, and that member's name. */
const RECORD = bytes([0x16, 1, 0, 0, 1, 0, 0, 0], `${FLAG_FIELD}\0`);
/** Class 8 of version 1, with two members and a size of 1; its base, a signed byte; the names; the values. */
const BOOLEAN = bytes(
  [0x18, 2, 0, 0, 1, 0, 0, 0],
  [0x10, 8, 0, 0, 1, 0, 0, 0, 0, 0, 8, 0],
  "FALSE\0\0\0TRUE\0\0\0\0",
  [0, 1],
);

/** Gives every array of such records in a closed file the boolean type, and returns how many there were. */
export function retypeFlags(path: string): number {
  const descriptor = openSync(path, "r+");
  const window = Buffer.alloc(2 ** 22);
  let found = 0;
  try {
    for (let start = 0, size = window.length; size === window.length; start += size - RECORD.length + 1) {
      size = readSync(descriptor, window, 0, window.length, start);
      const seen = window.subarray(0, size);
      for (let at = seen.indexOf(RECORD); at >= 0; at = seen.indexOf(RECORD, at + 1), found++)
        writeSync(descriptor, BOOLEAN, 0, BOOLEAN.length, start + at);
    }
  } finally {
    closeSync(descriptor);
  }
  return found;
}
