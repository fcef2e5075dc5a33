import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { getSystemErrorMap } from "node:util";
import { InputError, messageOf } from "../checks/errors.js";

/** Why the system refused, in words: "no space left on device". */
export function reasonOf(error: unknown): string {
  const errno = error instanceof Error && "errno" in error ? Number(error.errno) : NaN;
  return getSystemErrorMap().get(errno)?.[1] ?? messageOf(error);
}

/** Reads a text file or a pipe of up to `megabytes`, in UTF-8 or UTF-16, with any line ends. */
export function readText(file: string, megabytes: number, remedy?: string): string {
  return decodeText(readBytes(file, megabytes, remedy));
}

export function readBytes(file: string, megabytes: number, remedy = "Check the path."): Buffer {
  let bytes: Buffer | undefined;
  try {
    const descriptor = openSync(file, "r");
    try {
      bytes = readUpTo(descriptor, megabytes * 1e6);
    } finally {
      closeSync(descriptor);
    }
  } catch (error) {
    throw new InputError(`Cannot read ${file}: ${reasonOf(error)}. ${remedy}`, { cause: error });
  }
  if (bytes) return bytes;
  throw new InputError(`${file} is over the limit of ${megabytes} MB. Is it the right file?`);
}

/** A pipe or a device tells no size, so the buffer grows. */
function readUpTo(descriptor: number, most: number): Buffer | undefined {
  const stated = fstatSync(descriptor).size;
  if (stated > most) return undefined;
  let bytes = Buffer.allocUnsafe(stated + 1);
  for (let size = 0; size <= most;) {
    if (size === bytes.length) bytes = Buffer.concat([bytes], 2 * size + 65_536);
    const read = readSync(descriptor, bytes, size, bytes.length - size, null);
    if (read === 0) return bytes.subarray(0, size);
    size += read;
  }
  return undefined;
}

/** UTF-16 shows by its byte-order mark or, as these files open with ASCII, by a zero byte. */
export function decodeText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const encoding = first === 0xfe || first === 0 ? "utf-16be" : first === 0xff || second === 0 ? "utf-16le" : "utf-8";
  return new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, "\n");
}
