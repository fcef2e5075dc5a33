import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { formatBytes, memoryLimit } from "./memory-limit.js";
import { type Storage, type StoragePlan, type Table, capacitySchema } from "./storage.js";

const schema = z.strictObject({ capacity: capacitySchema });
const PAGE_WORDS = 2 ** 24;
/** Up to this length a loop beats `set`, and needs no view. */
const SHORT = 256;

/** Keeps frames in this thread's memory, which it takes as it fills. */
export class MemoryStorage implements Storage {
  readonly capacity: number;

  /** @param options - `capacity` is in frames. */
  constructor(options: { capacity: number }) {
    this.capacity = parseOptions("MemoryStorage", schema, options).capacity;
  }

  open({ tables, bytes, indexBytes }: StoragePlan): Table[] {
    const [needed, limit] = [bytes + indexBytes, memoryLimit()];
    if (needed > limit) {
      throw new InputError(
        `MemoryStorage: ${this.capacity} frames would take ${formatBytes(needed)}, but there is memory for ` +
          `${formatBytes(limit)}. Lower the capacity, or use DiskStorage from "lockstep-rl/node" ` +
          "(on the command line, --set storage=disk).",
      );
    }
    return tables.map(({ words, records }) => new PagedTable(words, records));
  }
}

/** Pages of up to 64 MiB, so that a table is not held to the length of one typed array. The system backs the written parts. */
class PagedTable implements Table {
  /** Keeps the reads of `touch` from being optimised away. */
  touched = 0;
  private readonly pages: Int32Array[] = [];
  private readonly shift: number;
  private readonly mask: number;

  constructor(
    private readonly words: number,
    private readonly records: number,
  ) {
    this.shift = Math.max(0, Math.floor(Math.log2(PAGE_WORDS / Math.max(1, words))));
    this.mask = (1 << this.shift) - 1;
  }

  read(record: number, from: number, length: number, target: Int32Array, at: number): void {
    const page = this.pages[record >> this.shift];
    const start = (record & this.mask) * this.words + from;
    if (length > SHORT) target.set(page.subarray(start, start + length), at);
    else for (let k = 0; k < length; k++) target[at + k] = page[start + k];
  }

  touch(records: Int32Array, back: number): void {
    const { pages, words } = this;
    if (pages.length !== 1 || words === 0) return;
    const page = pages[0];
    const last = words - 1;
    let bits = 0;
    // Both ends, as a record can cross cache lines. The shorter the loop, the more lines are on their way at once.
    for (let i = 0, count = records.length; i < count; i++) {
      const own = Math.imul(records[i], words);
      const record = (records[i] - back) | 0;
      const earlier = Math.imul(record & ~(record >> 31), words);
      bits |= page[own] | page[(own + last) | 0] | page[earlier] | page[(earlier + last) | 0];
    }
    this.touched = bits;
  }

  gather(records: Int32Array, from: number, length: number, target: Int32Array): void {
    const { pages, words, shift, mask } = this;
    if (length === 0) return;
    if (pages.length === 1 && length <= SHORT) {
      gatherWords(pages[0], words, records, from, length, target);
      return;
    }
    // A loop this short has many records on their way from memory at once, and the next finds them in the cache.
    for (let i = 0; i < records.length; i++) {
      const record = records[i];
      if (record >= 0) target[i * length] = pages[record >> shift][(record & mask) * words + from];
    }
    for (let i = 0; i < records.length; i++)
      if (records[i] >= 0) this.read(records[i], from, length, target, i * length);
  }

  readAll(record: number, target: Int32Array): void {
    for (let at = 0; at < target.length; at += this.words) this.read(record++, 0, this.words, target, at);
  }

  write(record: number, source: Int32Array): void {
    const { pages, words, mask } = this;
    for (let at = 0; at < source.length; at += words, record++) {
      while (pages.length <= record >> this.shift) pages.push(new Int32Array(Math.min(mask + 1, this.records) * words));
      const page = pages[record >> this.shift];
      const start = (record & mask) * words;
      if (words > SHORT) page.set(source.subarray(at, at + words), start);
      else for (let k = 0; k < words; k++) page[start + k] = source[at + k];
    }
  }
}

/** `gather` of short runs from a table of one page. `| 0` spares the checks for overflow. */
function gatherWords(
  page: Int32Array,
  words: number,
  records: Int32Array,
  from: number,
  length: number,
  target: Int32Array,
): void {
  for (let i = 0, count = records.length; i < count; i++) {
    if (records[i] < 0) continue;
    let source = (Math.imul(records[i], words) + from) | 0;
    let at = Math.imul(i, length);
    let left = length;
    for (; left >= 4; left -= 4, at = (at + 4) | 0, source = (source + 4) | 0) {
      target[at] = page[source];
      target[(at + 1) | 0] = page[(source + 1) | 0];
      target[(at + 2) | 0] = page[(source + 2) | 0];
      target[(at + 3) | 0] = page[(source + 3) | 0];
    }
    if (left > 0) target[at] = page[source];
    if (left > 1) target[(at + 1) | 0] = page[(source + 1) | 0];
    if (left > 2) target[(at + 2) | 0] = page[(source + 2) | 0];
  }
}
