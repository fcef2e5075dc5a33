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

/**
 * How many of `copies` the engine's own loops can take four at a turn, by their numbers 0, 1, 2 and so on: nearly all
 * if none is left out, else none. V8 checks an array's type and length anew at each turn, which costs more than a small
 * loop's work. Within a turn, `i | 1` is `i + 1` without a check for overflow.
 */
export function inFours(copies: Copies): number {
  const { length } = copies;
  return length > 0 && copies[length - 1] === length - 1 ? length & ~3 : 0;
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
  const fours = wanted ? inFours(among) : 0;
  for (let i = 0; i < fours; i += 4) {
    if ((mask[i] | mask[i | 1] | mask[i | 2] | mask[i | 3]) === 0) continue;
    if (mask[i]) picked[count++] = i;
    if (mask[i | 1]) picked[count++] = i | 1;
    if (mask[i | 2]) picked[count++] = i | 2;
    if (mask[i | 3]) picked[count++] = i | 3;
  }
  for (let k = fours; k < among.length; k++) if ((mask[among[k]] !== 0) === wanted) picked[count++] = among[k];
  return count;
}
