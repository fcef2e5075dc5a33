import { closeSync, openSync, readSync } from "node:fs";
import { getSystemErrorMap } from "node:util";
import { InputError, messageOf } from "../checks/errors.js";

/** Why the system refused, in words: "no space left on device". */
export function reasonOf(error: unknown): string {
  const errno = error instanceof Error && "errno" in error ? Number(error.errno) : NaN;
  return getSystemErrorMap().get(errno)?.[1] ?? messageOf(error);
}

/** Reads a text file or a pipe of up to `megabytes`, in UTF-8 or UTF-16, with any line ends. */
export function readText(file: string, megabytes: number): string {
  return decodeText(readBytes(file, megabytes));
}

export function readBytes(file: string, megabytes: number): Buffer {
  const bytes = Buffer.allocUnsafe(megabytes * 1e6 + 1);
  let size = 0;
  try {
    const descriptor = openSync(file, "r");
    try {
      for (let read = 1; read > 0 && size < bytes.length; size += read) {
        read = readSync(descriptor, bytes, size, bytes.length - size, null);
      }
    } finally {
      closeSync(descriptor);
    }
  } catch (error) {
    throw new InputError(`Cannot read ${file}: ${reasonOf(error)}. Check the path.`, { cause: error });
  }
  if (size === bytes.length)
    throw new InputError(`${file} is over the limit of ${megabytes} MB. Is it the right file?`);
  return bytes.subarray(0, size);
}

/** UTF-16 shows by its byte-order mark or, as these files open with ASCII, by a zero byte. */
export function decodeText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const encoding = first === 0xfe || first === 0 ? "utf-16be" : first === 0xff || second === 0 ? "utf-16le" : "utf-8";
  return new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, "\n");
}
