import type { TypedArray } from "../tensordict/dtype.js";

/** A live buffer, and the array of a batch that takes one row of it at each step. */
export interface Track<T extends TypedArray = TypedArray> {
  readonly live: T;
  readonly rows: T;
}

/** Up to this many elements, a loop is quicker than a call of `set`. */
const FEW = 24;

/** Copies live buffers into the rows of a batch. Short ones go as words or bytes, so each loop sees one kind of array. */
export class Tracks {
  private readonly words: Track<Int32Array>[] = [];
  private readonly bytes: Track<Uint8Array>[] = [];
  private readonly long: Track[] = [];

  constructor(tracks: readonly Track[]) {
    for (const track of tracks) {
      const { live, rows } = track;
      const isAligned = (live.byteOffset | live.byteLength | rows.byteOffset) % 4 === 0;
      if (live.byteLength > (isAligned ? 4 * FEW : FEW)) this.long.push(track);
      else if (isAligned) this.words.push({ live: wordsOf(live), rows: wordsOf(rows) });
      else this.bytes.push({ live: bytesOf(live), rows: bytesOf(rows) });
    }
  }

  record(step: number): void {
    for (const { live, rows } of this.words)
      for (let i = 0, at = step * live.length; i < live.length; i++) rows[at + i] = live[i];
    for (const { live, rows } of this.bytes)
      for (let i = 0, at = step * live.length; i < live.length; i++) rows[at + i] = live[i];
    for (const { live, rows } of this.long) rows.set(live, step * live.length);
  }
}

function wordsOf({ buffer, byteOffset, byteLength }: TypedArray): Int32Array {
  return new Int32Array(buffer, byteOffset, byteLength / 4);
}

function bytesOf({ buffer, byteOffset, byteLength }: TypedArray): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}
