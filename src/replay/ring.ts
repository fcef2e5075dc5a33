import type { Format } from "./format.js";
import type { Storage, Table } from "./storage.js";

/** In place of a keyframe's number. */
export const NONE = -1;

/**
 * The rows of a buffer, in the order of writing, so that a copy's following step is `copies` slots on.
 *
 * A row's state is the next state of the row before it, and its next state is that with one more frame. Where either
 * does not hold, the whole state is kept as a *keyframe*. There are more slots than the capacity, so that the oldest rows
 * still have the rows that they are rebuilt from.
 *
 * Where batches take turns among the copies, a following step lies further on, and a *leap* leads to it. Leaps go only
 * forwards, to a row that outlasts the one before it and has a keyframe of its own.
 */
export class Ring {
  readonly capacity: number;
  readonly slots: number;
  readonly records: Table;
  readonly keyframes: Table;
  /** For each slot, the keyframe of its state and, if there are stacks, that of its next state. */
  readonly starts: Int32Array;
  readonly jumps: Int32Array;
  /** For each slot, whether the copy's following step is here and is of the same episode. */
  readonly goesOn: Uint8Array;
  /** For each slot, where its leap lands. Absent until there is one. */
  leaps: Int32Array | undefined = undefined;
  /** The width of the batches. While the ring is empty it may change, up to `mostCopies`. */
  copies: number;
  /** A bit for each slot that has a start. It stays in the cache where `starts` would not. */
  private readonly started: Int32Array;
  /** The frames ever written. */
  written = 0;
  /** The keyframes ever made, and those of them that are out of use. */
  made = 0;
  free: number[] = [];

  /**
   * @param reach - How many steps before a row may be read along with it.
   * @param samplerBytes - What the sampler keeps for each frame.
   */
  constructor(
    storage: Storage,
    readonly format: Format,
    readonly mostCopies: number,
    { reach, loose, samplerBytes }: { reach: number; loose: boolean; samplerBytes: number },
  ) {
    const { recordWords, stateWords, depth } = format;
    const copies = (this.copies = mostCopies);
    this.capacity = storage.capacity;
    const slots = (this.slots = slotsFor(storage.capacity, format, copies, reach));
    const kinds = depth > 1 ? 2 : 1;
    [this.records, this.keyframes] = storage.open({
      tables: [
        { words: recordWords, records: slots },
        { words: stateWords, records: kinds * slots + 2 },
      ],
      bytes: 4 * (slots * recordWords + (loose ? slots : copies) * stateWords),
      indexBytes: slots * (4 * kinds + 1 + samplerBytes),
    });
    this.starts = new Int32Array(slots).fill(NONE);
    this.jumps = new Int32Array(depth > 1 ? slots : 0).fill(NONE);
    this.goesOn = new Uint8Array(slots);
    this.started = new Int32Array(Math.ceil(slots / 32));
  }

  get size(): number {
    return Math.min(this.written, this.capacity);
  }

  clear(): void {
    this.written = this.made = this.free.length = 0;
    this.starts.fill(NONE);
    this.jumps.fill(NONE);
    this.goesOn.fill(0);
    this.started.fill(0);
    this.leaps = undefined;
    this.copies = this.mostCopies;
  }

  /** Takes the starts of a snapshot, after {@link clear}. */
  loadStarts(starts: Int32Array): void {
    this.starts.set(starts);
    for (let slot = 0; slot < starts.length; slot++) if (starts[slot] !== NONE) this.started[slot >> 5] |= 1 << slot;
  }

  /** The slots of the rows that samples call `indices`. */
  locate(indices: Int32Array, into: Int32Array): void {
    const { capacity, slots } = this;
    const head = (this.written % capacity) | 0;
    const shift = ((this.written % slots) - head) | 0;
    for (let i = 0; i < indices.length; i++) {
      // Shifts in place of branches, which random indices would defeat.
      const slot = indices[i] + shift - (capacity & ((head - 1 - indices[i]) >> 31));
      into[i] = slot + (slots & (slot >> 31));
    }
  }

  before(slot: number): number {
    return slot >= this.copies ? slot - this.copies : slot - this.copies + this.slots;
  }

  after(slot: number): number {
    if (this.leaps !== undefined && this.leaps[slot] !== NONE) return this.leaps[slot];
    return slot + this.copies < this.slots ? slot + this.copies : slot + this.copies - this.slots;
  }

  /** Adds a row, with its state and next state if they must be kept whole. If the storage fails, no row is harmed. */
  push(record: Int32Array, start: Int32Array | undefined, jump: Int32Array | undefined, follows: boolean): void {
    const slot = this.written % this.slots;
    this.keep(this.starts, slot, start);
    if (start) this.started[slot >> 5] |= 1 << slot;
    else this.started[slot >> 5] &= ~(1 << slot);
    if (this.jumps.length > 0) this.keep(this.jumps, slot, jump);
    this.goesOn[slot] = 0;
    if (this.leaps !== undefined) this.leaps[slot] = NONE;
    this.records.write(slot, record);
    if (follows) this.goesOn[this.before(slot)] = 1;
    this.written++;
  }

  /** Makes the row in slot `to` the following step of that in `from`. */
  leap(from: number, to: number): void {
    (this.leaps ??= new Int32Array(this.slots).fill(NONE))[from] = to;
    this.goesOn[from] = 1;
  }

  /** Rebuilds the states of `slots`, or their next states, one after another. `spare` is as long as `slots`. */
  readStates(slots: Int32Array, next: boolean, target: Int32Array, spare: Int32Array): void {
    const { depth, stepWords, stateWords } = this.format;
    if (depth > 1) for (let i = 0; i < slots.length; i++) this.readStack(slots[i], next, target, i * stateWords);
    else if (next) this.records.gather(slots, stepWords, stateWords, target);
    else this.readUnstacked(slots, target, spare);
  }

  /** Few rows have a start, and no branch asks which: each wrong guess would wait for memory on its own. */
  private readUnstacked(slots: Int32Array, target: Int32Array, spare: Int32Array): void {
    const { starts, started, copies, slots: all } = this;
    const { stepWords, stateWords } = this.format;
    const rows = slots.length;
    for (let i = 0; i < rows; i++) {
      const slot = slots[i];
      const before = (slot - copies) | 0;
      spare[i] = (before + (all & (before >> 31))) | -((started[slot >> 5] >> slot) & 1);
    }
    this.records.gather(spare, stepWords, stateWords, target);
    let count = 0;
    for (let i = 0; i < rows; i++) {
      const hasStart = spare[i] >>> 31;
      spare[count] = i;
      count = (count + hasStart) | 0;
    }
    for (let k = 0; k < count; k++)
      this.keyframes.read(starts[slots[spare[k]]], 0, stateWords, target, spare[k] * stateWords);
  }

  private readStack(slot: number, next: boolean, target: Int32Array, at: number): void {
    const { format, starts, jumps } = this;
    let key = next ? NONE : starts[slot];
    if (!next) slot = this.before(slot);
    for (let age = 0; age < format.depth; age++) {
      if (key === NONE) key = jumps[slot];
      for (const { frames, frameWords, start, newest } of format.state) {
        const left = frames - age;
        if (left <= 0) continue;
        if (key === NONE) this.records.read(slot, newest, frameWords, target, at + start + (left - 1) * frameWords);
        else this.keyframes.read(key, start + age * frameWords, left * frameWords, target, at + start);
      }
      if (key !== NONE) return;
      key = starts[slot];
      slot = this.before(slot);
    }
  }

  /** Tells the storage of all that the rows from `back` steps before a slot to `ahead` steps after it are made of. */
  prefetch(slot: number, back: number, ahead: number): void {
    for (; ahead > 0 && this.goesOn[slot]; ahead--, back++) slot = this.after(slot);
    for (let left = back + this.format.depth; left >= 0; left--, slot = this.before(slot)) {
      this.records.prefetch?.(slot);
      if (this.jumps[slot] >= 0) this.keyframes.prefetch?.(this.jumps[slot]);
      if (this.starts[slot] === NONE) continue;
      this.keyframes.prefetch?.(this.starts[slot]);
      return;
    }
  }

  private keep(keys: Int32Array, slot: number, state: Int32Array | undefined): void {
    if (keys[slot] !== NONE) this.free.push(keys[slot]);
    keys[slot] = NONE;
    if (!state) return;
    const key = this.free.length > 0 ? this.free[this.free.length - 1] : this.made;
    this.keyframes.write(key, state);
    if (this.free.pop() === undefined) this.made++;
    keys[slot] = key;
  }
}

/** One more than is ever read, so that the slot being written is nobody's. */
export function slotsFor(capacity: number, format: Format, copies: number, reach: number): number {
  return capacity + (format.depth + reach) * copies + 1;
}
