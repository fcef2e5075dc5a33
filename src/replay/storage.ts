import { count } from "../checks/options.js";

/** Numbered records of one length, in 32-bit words. A record takes no room until it, or one near it, is written. */
export interface Table {
  /** Copies `length` words of a record that has been written, from word `from` on, to `target` at `at`. */
  read(record: number, from: number, length: number, target: Int32Array, at: number): void;
  /** As `read` for each of `records`, into one place after another. A negative record leaves its place as it is. */
  gather(records: Int32Array, from: number, length: number, target: Int32Array): void;
  /** Writes whole records, as many as `source` holds, from `record` on. */
  write(record: number, source: Int32Array): void;
  /** Copies whole records, as many as `target` holds, from `record` on. */
  readAll(record: number, target: Int32Array): void;
  /** A hint that `records`, and those `back` before each, are about to be read. */
  touch?(records: Int32Array, back: number): void;
  /** A hint that a record will soon be read. Every table of a storage has it, or none. */
  prefetch?(record: number): void;
}

/** What a buffer asks of its storage. */
export interface StoragePlan {
  /** For each table, the words in a record and the most records that it can come to hold. */
  readonly tables: readonly { readonly words: number; readonly records: number }[];
  /** What the tables of a full buffer are expected to take. */
  readonly bytes: number;
  /** What the buffer keeps in memory beside them, whatever the storage. */
  readonly indexBytes: number;
}

/** Where a replay buffer keeps its frames. One storage serves one buffer. */
export interface Storage {
  /** In frames. */
  readonly capacity: number;
  /** Called with the first batch. It refuses a plan that would not fit, before it allocates anything. */
  open(plan: StoragePlan): Table[];
}

/** Indices are int32, with room to spare for the history of the oldest frames. */
export const capacitySchema = count.max(1e9);
