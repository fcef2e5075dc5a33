/**
 * The numbers of the copies that a call concerns, in rising order. Loop over it with `for (const i of copies)` and
 * touch only those rows: that is all it takes to honour `_reset` and `_step`. It is valid until the call returns.
 */
// A plain array: in Node 20, for...of over a typed one allocates at every turn and takes ten times as long.
export type Copies = readonly number[];

/** The most copies that one environment holds. */
export const MAX_COPIES = 1_000_000;

const NONE: Copies = [];

export function allCopies(numEnvs: number): Copies {
  // Pushed, not preallocated, so that V8 knows that there are no holes.
  const copies: number[] = [];
  for (let copy = 0; copy < numEnvs; copy++) copies.push(copy);
  return copies;
}

/** Picks copies by a mask into an array that it reuses, so a result holds until the next pick. */
export class CopyPicker {
  private readonly picked: number[] = [];

  /** Those of `among` whose flag in `mask` is `wanted`. `among` may be this picker's last result. */
  pick(among: Copies, mask: Uint8Array, wanted = true): Copies {
    const { picked } = this;
    const count = fill(picked, among, mask, wanted);
    // An array that is cut to length 0 gives up its memory.
    if (count === 0) return NONE;
    if (picked.length > count) picked.length = count;
    return picked;
  }
}

/** A function of its own: V8 compiles a long loop while it runs, and throws that away at any new code after it. */
function fill(picked: number[], among: Copies, mask: Uint8Array, wanted: boolean): number {
  let count = 0;
  for (const i of among) if ((mask[i] !== 0) === wanted) picked[count++] = i;
  return count;
}
