import { InputError } from "../../checks/errors.js";
import { show } from "../../checks/words.js";
import type { TypedArray } from "../dtype.js";
import { takeApart } from "../layout.js";
import { type Shape, sizeOf } from "../shape.js";
import type { Tensor } from "../tensor.js";
import type { TensorDict } from "../tensordict.js";
import type { TensorDictStack } from "../unlike.js";
import { chunksOf, crc32 } from "./checksum.js";
import { STORED_NAMES } from "./dtypes.js";
import { LENGTH_BYTES, MAX_HEADER_BYTES, METADATA, metadataOf } from "./header.js";
import { PREFIX, nameOf, ownMetadata } from "./manifest.js";

/** Text of your own to keep with the tensors. */
export type Metadata = Readonly<Record<string, string>>;

/** A file that has been checked and measured. */
export interface Draft {
  readonly size: number;
  /** Hands over every byte once, in pieces that are valid only during the call. */
  writeTo(put: (bytes: Uint8Array, position: number) => void): void;
}

/** A tensor that is never whole in memory. */
export interface Streamed {
  readonly shape: Shape;
  chunks(): Iterable<TypedArray>;
}

/** @param streamed - What to write in place of some of the tensors, in their dtype. */
export function draftSafetensors(
  where: string,
  value: TensorDict | TensorDictStack,
  given: Metadata,
  streamed?: ReadonlyMap<Tensor, Streamed>,
): Draft {
  const { layout, leaves } = takeApart(where, value);
  const metadata = checkMetadata(where, given);
  const tensors = leaves.map(([path, leaf]) => ({
    name: nameOf(path),
    dtype: STORED_NAMES[leaf.dtype],
    shape: (streamed?.get(leaf) ?? leaf).shape,
    bytes: sizeOf((streamed?.get(leaf) ?? leaf).shape) * leaf.data.BYTES_PER_ELEMENT,
    leaf,
    offset: 0,
    crc: 0,
  }));
  // With the widest elements first every tensor is aligned, which readers that map the file need.
  const inFile = [...tensors].sort((a, b) => b.leaf.data.BYTES_PER_ELEMENT - a.leaf.data.BYTES_PER_ELEMENT);
  let dataBytes = 0;
  for (const tensor of inFile) {
    tensor.offset = dataBytes;
    dataBytes += tensor.bytes;
  }
  const header = (): Uint8Array => {
    const own = ownMetadata(
      layout,
      tensors,
      metadata,
      tensors.map(({ crc }) => crc),
    );
    const listed = tensors.map(({ name, dtype, shape, bytes, offset }): [string, unknown] => [
      name,
      { dtype, shape, data_offsets: [offset, offset + bytes] },
    ]);
    return frame(Object.fromEntries([[METADATA, Object.fromEntries([...own, ...metadata])], ...listed]));
  };
  const dataStart = header().length;
  if (dataStart - LENGTH_BYTES > MAX_HEADER_BYTES) {
    throw new InputError(
      `${where}: the keys and metadata take ${dataStart} bytes, which is over the limit of ` +
        `${MAX_HEADER_BYTES / 1e6} MB. Stack small tensors, and keep large data in tensors.`,
    );
  }
  return {
    size: dataStart + dataBytes,
    writeTo(put) {
      let position = dataStart;
      for (const tensor of inFile) {
        tensor.crc = 0;
        for (const chunk of bytesOf(streamed?.get(tensor.leaf)?.chunks() ?? [tensor.leaf.data])) {
          // Another thread could change shared bytes between the checksum and the write.
          const bytes = tensor.leaf.device === "shared" ? chunk.slice() : chunk;
          tensor.crc = crc32(bytes, tensor.crc);
          put(bytes, position);
          position += bytes.length;
        }
      }
      put(header(), 0);
    },
  };
}

/** The bytes of a safetensors file. In Node, `saveTensorDict` writes one without holding it in memory. */
export function encodeSafetensors(
  value: TensorDict | TensorDictStack,
  metadata: Metadata = {},
): Uint8Array<ArrayBuffer> {
  const draft = draftSafetensors("encodeSafetensors", value, metadata);
  let file: Uint8Array<ArrayBuffer>;
  try {
    file = new Uint8Array(draft.size);
  } catch (cause) {
    throw new InputError(`encodeSafetensors: ${draft.size} bytes do not fit in one array. Use saveTensorDict.`, {
      cause,
    });
  }
  draft.writeTo((bytes, position) => file.set(bytes, position));
  return file;
}

function* bytesOf(pieces: Iterable<TypedArray>): Generator<Uint8Array> {
  for (const piece of pieces) yield* chunksOf(piece);
}

function checkMetadata(where: string, given: Metadata): Map<string, string> {
  const metadata = metadataOf(given, `${where}: the metadata`);
  for (const [name, text] of metadata) {
    if (name.startsWith(PREFIX)) {
      throw new InputError(
        `${where}: metadata that starts with "${PREFIX}" is the format's own. Rename ${show(name)}.`,
      );
    }
    if (/\p{Surrogate}/u.test(`${name} ${text}`)) {
      throw new InputError(`${where}: metadata ${show(name)} holds half a surrogate pair, which UTF-8 cannot store.`);
    }
  }
  return metadata;
}

/** A header's length, its JSON, and spaces up to a multiple of 8 bytes. */
function frame(header: unknown): Uint8Array {
  const json = new TextEncoder().encode(JSON.stringify(header));
  const length = Math.ceil(json.length / 8) * 8;
  const bytes = new Uint8Array(LENGTH_BYTES + length).fill(0x20);
  new DataView(bytes.buffer).setBigUint64(0, BigInt(length), true);
  bytes.set(json, LENGTH_BYTES);
  return bytes;
}
