// The messages between Node and Python, in either direction. python/lockstep_rl/wire.py is the other half.
import type { Copies } from "../../envs/copies.js";
import type { Path } from "../../tensordict/key.js";
import type { TensorDict } from "../../tensordict/tensordict.js";

/** Opens a stream, so that whatever was printed before it can be told apart. Its number is the protocol's version. */
export const GREETING = Buffer.from("\0lockstep wire 1\0");

/** A message starts with the lengths of its JSON header and of its body, as two little-endian words. */
export const PREFIX_BYTES = 8;

export interface Message<Header> {
  readonly header: Header;
  readonly body: Uint8Array;
}

export function frame(header: object, parts: readonly Uint8Array[] = []): Buffer {
  const text = Buffer.from(JSON.stringify(header));
  const message = Buffer.concat([Buffer.allocUnsafe(PREFIX_BYTES), text, ...parts]);
  message.writeUInt32LE(text.length, 0);
  message.writeUInt32LE(message.length - PREFIX_BYTES - text.length, 4);
  return message;
}

/** The length of the whole message that starts with `prefix`. */
export function lengthOf(prefix: Buffer): number {
  return PREFIX_BYTES + prefix.readUInt32LE(0) + prefix.readUInt32LE(4);
}

export function unframe<Header>(message: Buffer): Message<Header> {
  const end = PREFIX_BYTES + message.readUInt32LE(0);
  return { header: JSON.parse(message.toString("utf8", PREFIX_BYTES, end)) as Header, body: message.subarray(end) };
}

/** A body: for each tensor in turn, the rows of some copies. */
export class Rows {
  private readonly leaves: readonly { bytes: Uint8Array; width: number }[];

  constructor(td: TensorDict, paths: readonly Path[]) {
    this.leaves = paths.map((path) => {
      const { data, shape } = td.get(path);
      return {
        bytes: new Uint8Array(data.buffer, data.byteOffset, data.byteLength),
        width: data.byteLength / shape[0],
      };
    });
  }

  pack(copies: Copies): Uint8Array[] {
    return this.leaves.flatMap(({ bytes, width }) =>
      copies.length * width === bytes.length ? bytes : copies.map((i) => bytes.subarray(i * width, (i + 1) * width)),
    );
  }

  unpack(body: Uint8Array, copies: Copies): void {
    let at = 0;
    for (const { bytes, width } of this.leaves) {
      if (copies.length * width === bytes.length) bytes.set(body.subarray(at, (at += bytes.length)));
      else for (const i of copies) bytes.set(body.subarray(at, (at += width)), i * width);
    }
  }
}
