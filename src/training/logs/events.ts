/** TensorBoard's events: messages of its `event.proto`, each framed as a TFRecord. */
import crc32c from "crc-32/crc32c.js";

const [VARINT, FIXED_64, SIZED, FIXED_32] = [0, 1, 2, 5];
const EVENT = { wallTime: 1, step: 2, fileVersion: 3, summary: 5, sessionLog: 7 };
const SUMMARY = { value: 1 };
const VALUE = { tag: 1, simpleValue: 2 };
const SESSION_LOG = { status: 1, start: 1 };

/** Opens a file. A TensorBoard that is running forgets what it has read of `step` and later. */
export function encodeStart(step: number): Buffer {
  return Buffer.concat([
    record(0, sized(EVENT.fileVersion, Buffer.from("brain.Event:2"))),
    record(step, sized(EVENT.sessionLog, whole(SESSION_LOG.status, SESSION_LOG.start))),
  ]);
}

export function encodeScalars(step: number, scalars: readonly (readonly [tag: string, value: number])[]): Buffer {
  const values = scalars.map(([tag, value]) => {
    const number = Buffer.alloc(5, key(VALUE.simpleValue, FIXED_32));
    number.writeFloatLE(value, 1);
    return sized(SUMMARY.value, Buffer.concat([sized(VALUE.tag, Buffer.from(tag)), number]));
  });
  return record(step, sized(EVENT.summary, Buffer.concat(values)));
}

/** The event's length, that length's checksum, the event, and the event's checksum. */
function record(step: number, body: Buffer): Buffer {
  const time = Buffer.alloc(9, key(EVENT.wallTime, FIXED_64));
  time.writeDoubleLE(Date.now() / 1000, 1);
  const event = Buffer.concat([time, whole(EVENT.step, step), body]);
  const length = Buffer.alloc(8);
  length.writeUInt32LE(event.length);
  return Buffer.concat([length, maskedChecksum(length), event, maskedChecksum(event)]);
}

function maskedChecksum(bytes: Buffer): Buffer {
  const crc = crc32c.buf(bytes);
  const masked = Buffer.alloc(4);
  masked.writeUInt32LE((((crc >>> 15) | (crc << 17)) + 0xa282ead8) >>> 0);
  return masked;
}

function key(field: number, wireType: number): number {
  return (field << 3) | wireType;
}

function whole(field: number, value: number): Buffer {
  return Buffer.from([key(field, VARINT), ...varint(value)]);
}

function sized(field: number, bytes: Buffer): Buffer {
  return Buffer.concat([Buffer.from([key(field, SIZED), ...varint(bytes.length)]), bytes]);
}

/** It divides, as shifts would lose steps past 2^32. */
function varint(value: number): number[] {
  return value < 128 ? [value] : [128 + (value % 128), ...varint(Math.floor(value / 128))];
}
