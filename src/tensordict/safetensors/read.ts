import * as z from "zod";
import { InputError } from "../../checks/errors.js";
import { parseOptions } from "../../checks/options.js";
import { show } from "../../checks/words.js";
import { DEVICES, type Device, type TypedArray, fits } from "../dtype.js";
import { putTogether } from "../layout.js";
import { type Shape, formatShape, sameShape } from "../shape.js";
import { type Tensor, zeros } from "../tensor.js";
import { TensorDict } from "../tensordict.js";
import type { TensorDictStack } from "../unlike.js";
import { CHUNK_BYTES, chunksOf, crc32, formatChecksum } from "./checksum.js";
import { type Located, type Source, readHeader } from "./header.js";
import { damaged, hasManifest, inferManifest, readManifest, usersOf } from "./manifest.js";

export interface LoadOptions {
  /** Where the tensors go; "private" by default. */
  device?: Device;
  /** For a file of another program, which has none; [] by default. A file that has its own must agree. */
  batchSize?: Shape;
  /** Whether the file holds a `TensorDictStack`. */
  stack?: boolean;
}

const loadOptions = z.strictObject({
  device: z.enum(DEVICES).default("private"),
  batchSize: z.array(z.int().min(0)).optional(),
  stack: z.boolean().default(false),
});

/** The TensorDict in the bytes of a safetensors file. It shares no memory with them. */
export function decodeSafetensors(
  bytes: Uint8Array | ArrayBuffer,
  options?: LoadOptions & { stack?: false },
): TensorDict;
export function decodeSafetensors(
  bytes: Uint8Array | ArrayBuffer,
  options: LoadOptions & { stack: true },
): TensorDictStack;
export function decodeSafetensors(
  bytes: Uint8Array | ArrayBuffer,
  options?: LoadOptions,
): TensorDict | TensorDictStack {
  return readSafetensors("the safetensors data", sourceOf(bytes), options);
}

/** The metadata of your own in the bytes of a safetensors file. */
export function decodeSafetensorsMetadata(bytes: Uint8Array | ArrayBuffer): Record<string, string> {
  return readMetadata("the safetensors data", sourceOf(bytes));
}

/** @param what - The file, as errors name it. */
export function readSafetensors(what: string, source: Source, options?: LoadOptions): TensorDict | TensorDictStack {
  const { device, batchSize, stack } = parseOptions(`Cannot read ${what}`, loadOptions, options);
  return reading(what, () => {
    const { tensors: listed, metadata } = readHeader(source);
    const { layout, tensors, checksums } = hasManifest(metadata)
      ? readManifest(listed, metadata)
      : inferManifest(listed, batchSize ?? []);
    if (stack !== (layout.stackDim !== undefined)) {
      throw new InputError(
        stack
          ? "It holds a TensorDict: leave out { stack: true }."
          : "It holds a TensorDictStack: pass { stack: true }.",
      );
    }
    const leaves = tensors.map((tensor) => allocateFor(tensor, device));
    const result = putTogether(layout, leaves);
    if (batchSize && !sameShape(result.batchSize, batchSize)) {
      throw new InputError(`Its batch size is ${formatShape(result.batchSize)}, not ${formatShape(batchSize)}.`);
    }
    tensors.forEach((tensor, k) => {
      const crc = readInto(leaves[k].data, tensor, source);
      if (!checksums) checkBools(leaves[k], tensor.name);
      else if (formatChecksum(crc) !== checksums[k])
        throw damaged(`tensor ${show(tensor.name)} does not match its checksum`);
    });
    return result;
  });
}

/**
 * Checks a file of this format whole, and hands `use` all but the tensors named `left`, and where to find those. They
 * must be int32.
 */
export function readInPieces(
  what: string,
  source: Source,
  left: readonly string[],
  use: (rest: TensorDict, pieceOf: (name: string) => Located) => void,
): void {
  reading(what, () => {
    const { tensors: listed, metadata } = readHeader(source);
    const { layout, tensors, checksums } = readManifest(listed, metadata);
    const isLeft = ({ name, dtype }: Located): boolean => left.includes(name) && dtype === "I32";
    const leaves = tensors.map((tensor, k) => {
      const leaf = isLeft(tensor) ? zeros([0]) : allocateFor(tensor, "private");
      const crc = isLeft(tensor) ? checksumOf(tensor, source) : readInto(leaf.data, tensor, source);
      if (formatChecksum(crc) === checksums?.[k]) return leaf;
      throw damaged(`tensor ${show(tensor.name)} does not match its checksum`);
    });
    const rest = putTogether(layout, leaves);
    if (!(rest instanceof TensorDict)) throw new InputError("It holds a TensorDictStack.");
    use(rest, (name) => {
      const piece = tensors.find((tensor) => tensor.name === name && isLeft(tensor));
      if (!piece) throw damaged(`tensor ${show(name)} is missing`);
      return piece;
    });
  });
}

function checksumOf({ start, end }: Located, source: Source): number {
  const scratch = new Uint8Array(CHUNK_BYTES);
  let crc = 0;
  for (let position = start; position < end; position += CHUNK_BYTES) {
    const chunk = scratch.subarray(0, end - position);
    source.read(chunk, position);
    crc = crc32(chunk, crc);
  }
  return crc;
}

export function readMetadata(what: string, source: Source): Record<string, string> {
  return reading(what, () => {
    const { tensors, metadata } = readHeader(source);
    if (hasManifest(metadata)) readManifest(tensors, metadata);
    return Object.fromEntries(usersOf(metadata));
  });
}

function reading<T>(what: string, read: () => T): T {
  try {
    return read();
  } catch (cause) {
    throw cause instanceof InputError ? new InputError(`Cannot read ${what}. ${cause.message}`, { cause }) : cause;
  }
}

function sourceOf(given: unknown): Source {
  const bytes = given instanceof ArrayBuffer ? new Uint8Array(given) : given;
  if (!(bytes instanceof Uint8Array)) {
    throw new InputError(
      `Safetensors data is a Uint8Array or an ArrayBuffer, but got ${show(given)}. loadTensorDict takes a path.`,
    );
  }
  return {
    size: bytes.length,
    read: (target, position) => target.set(bytes.subarray(position, position + target.length)),
  };
}

function allocateFor({ name, shape, stored }: Located, device: Device): Tensor {
  try {
    return zeros(shape, stored.dtype, device);
  } catch (cause) {
    if (!(cause instanceof RangeError)) throw cause;
    throw new InputError(`Tensor ${show(name)} of shape ${formatShape(shape)} does not fit in memory.`, { cause });
  }
}

/** Reads a tensor's values, and gives the checksum of its bytes. */
function readInto(data: TypedArray, { name, dtype, stored, start, end }: Located, source: Source): number {
  let [position, crc] = [start, 0];
  const fill = (chunk: Uint8Array): void => {
    source.read(chunk, position);
    crc = crc32(chunk, crc);
    position += chunk.length;
  };
  const { read, bytes } = stored;
  if (!read) {
    for (const chunk of chunksOf(data)) fill(chunk);
    return crc;
  }
  const scratch = new Uint8Array(Math.min(CHUNK_BYTES, end - start));
  const view = new DataView(scratch.buffer);
  for (let to = 0; position < end;) {
    const length = Math.min(CHUNK_BYTES, end - position);
    fill(scratch.subarray(0, length));
    for (let at = 0; at < length; at += bytes) {
      const value = read(view, at);
      if (!fits(value, stored.dtype)) {
        throw new InputError(
          `Element ${to} of the ${dtype} tensor ${show(name)} is ${Number.isSafeInteger(value) ? "" : "about "}${value}, ` +
            `which ${stored.dtype} cannot hold. Save it as float64, which is exact up to 2^53.`,
        );
      }
      data[to++] = value;
    }
  }
  return crc;
}

function checkBools({ data, dtype }: Tensor, name: string): void {
  for (let at = 0; dtype === "bool" && at < data.length; at++) {
    if (data[at] > 1)
      throw new InputError(`Element ${at} of the BOOL tensor ${show(name)} is ${data[at]}, not 0 or 1.`);
  }
}
