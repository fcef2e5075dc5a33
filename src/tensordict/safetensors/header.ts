import * as z from "zod";
import { InputError } from "../../checks/errors.js";
import { show } from "../../checks/words.js";
import { MAX_DEPTH, shapeSchema } from "../layout.js";
import { type Shape, formatShape, sizeOf } from "../shape.js";
import { isPlainObject } from "../tree.js";
import { STORED, type Stored } from "./dtypes.js";

/** A file opens with the length of its header, in this many bytes. */
export const LENGTH_BYTES = 8;
export const MAX_HEADER_BYTES = 16e6;
export const METADATA = "__metadata__";

/** Bytes that can be read in any order. */
export interface Source {
  readonly size: number;
  /** Fills `target` from `position` on. */
  read(target: Uint8Array, position: number): void;
}

/** A tensor as a header lists it. */
export interface Listed {
  readonly name: string;
  readonly dtype: string;
  readonly shape: Shape;
}

/** A tensor that is known to lie within its file. */
export interface Located extends Listed {
  readonly stored: Stored;
  readonly start: number;
  readonly end: number;
}

const length = z.int().min(0);
const listedSchema = z.object({
  dtype: z.string(),
  shape: shapeSchema,
  data_offsets: z.tuple([length, length]),
});

/** Reads a header, and checks that its tensors fill the rest of the file exactly. They come in the file's order. */
export function readHeader(source: Source): { tensors: Located[]; metadata: Map<string, string> } {
  const bytes = readHeaderBytes(source);
  const header = parseJson(decode(bytes), "Its header");
  if (!isPlainObject(header)) throw new InputError("Its header is not a JSON object. Is it a safetensors file?");
  const dataStart = LENGTH_BYTES + bytes.length;
  const tensors = Object.entries(header)
    .filter(([name]) => name !== METADATA)
    .map(([name, listed]) => locate(name, listed, dataStart))
    .sort((a, b) => a.start - b.start || a.end - b.end);
  checkTiling(tensors, dataStart, source.size);
  return { tensors, metadata: metadataOf(header[METADATA] ?? {}, `Its ${METADATA}`) };
}

export function metadataOf(metadata: unknown, what: string): Map<string, string> {
  if (!isPlainObject(metadata))
    throw new InputError(`${what} must be an object of strings, but got ${show(metadata)}.`);
  const fields = Object.entries(metadata);
  const odd = fields.find(([, value]) => typeof value !== "string");
  if (odd) throw new InputError(`${what} must hold strings, but ${show(odd[0])} is ${show(odd[1])}.`);
  return new Map(fields as [string, string][]);
}

/** `JSON.parse`, which would spend seconds and gigabytes on megabytes of brackets, after a look at the depth. */
export function parseJson(text: string, what: string): unknown {
  for (let at = 0, depth = 0, quoted = false; at < text.length; at++) {
    const char = text[at];
    if (char === '"') quoted = !quoted;
    else if (quoted) at += char === "\\" ? 1 : 0;
    else if (char === "]" || char === "}") depth--;
    else if ((char === "[" || char === "{") && ++depth > 8) throw new InputError(`${what} is nested too deeply.`);
  }
  try {
    return JSON.parse(text);
  } catch (cause) {
    throw new InputError(`${what} is not valid JSON. It is damaged, or not a safetensors file.`, { cause });
  }
}

function readHeaderBytes(source: Source): Uint8Array {
  if (source.size < LENGTH_BYTES) throw new InputError(`It is cut short: it has only ${source.size} bytes.`);
  const opening = new Uint8Array(LENGTH_BYTES);
  source.read(opening, 0);
  const claimed = new DataView(opening.buffer).getBigUint64(0, true);
  if (claimed > source.size - LENGTH_BYTES) {
    throw new InputError(
      `Its header claims ${claimed} bytes, but only ${source.size - LENGTH_BYTES} follow. ` +
        "It is cut short, or not a safetensors file.",
    );
  }
  if (claimed > MAX_HEADER_BYTES) {
    throw new InputError(`Its header of ${claimed} bytes is over the limit of ${MAX_HEADER_BYTES / 1e6} MB.`);
  }
  const bytes = new Uint8Array(Number(claimed));
  source.read(bytes, LENGTH_BYTES);
  return bytes;
}

function decode(bytes: Uint8Array): string {
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch (cause) {
    throw new InputError("Its header is not UTF-8. It is damaged, or not a safetensors file.", { cause });
  }
}

function locate(name: string, listed: unknown, dataStart: number): Located {
  const parsed = listedSchema.safeParse(listed).data;
  if (!parsed) {
    throw new InputError(
      `Tensor ${show(name)} needs a dtype, a shape of up to ${MAX_DEPTH} whole numbers and two data_offsets, ` +
        `but has ${show(listed)}.`,
    );
  }
  const { dtype, shape } = parsed;
  const [start, end] = parsed.data_offsets.map((offset) => dataStart + offset);
  const stored = STORED.get(dtype);
  if (!stored) {
    throw new InputError(
      `Tensor ${show(name)} has dtype ${show(dtype)}. Save it as one of ${[...STORED.keys()].join(", ")}.`,
    );
  }
  // A zero must not hide dimensions whose product overflows.
  const isHuge = !Number.isSafeInteger(sizeOf(shape.filter((length) => length > 0)));
  if (isHuge) throw new InputError(`Tensor ${show(name)} has the impossibly large shape ${show(shape)}.`);
  if (sizeOf(shape) * stored.bytes !== end - start) {
    throw new InputError(
      `Tensor ${show(name)} is ${dtype} ${formatShape(shape)}, which takes ${sizeOf(shape) * stored.bytes} bytes, ` +
        `but its offsets span ${end - start}.`,
    );
  }
  return { name, dtype, shape, stored, start, end };
}

function checkTiling(tensors: readonly Located[], dataStart: number, size: number): void {
  let at = dataStart;
  for (const { name, start, end } of tensors) {
    if (start < at) throw new InputError(`Tensor ${show(name)} overlaps the one before it.`);
    if (start > at) throw new InputError(`There is a gap of ${start - at} bytes before tensor ${show(name)}.`);
    at = end;
  }
  if (at > size) throw new InputError(`It is cut short: its header needs ${at} bytes, but it has ${size}.`);
  if (at < size) throw new InputError(`It has ${size - at} bytes after its last tensor.`);
}
