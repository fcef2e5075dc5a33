/**
 * The numbers of the copies that a call concerns, in rising order. Loop over it with `for (const i of copies)` and
 * touch only those rows: that is all it takes to honour `_reset` and `_step`. It is valid until the call returns.
 */
export type Copies = Int32Array;

/** The most copies that one environment holds. */
export const MAX_COPIES = 1_000_000;

export function allCopies(numEnvs: number): Copies {
  return Int32Array.from({ length: numEnvs }, (_, copy) => copy);
}

/** Picks copies by a mask into a buffer that it reuses, so a result holds until the next pick. */
export class CopyPicker {
  private readonly buffer: Int32Array;
  private readonly views = new Map<number, Copies>();

  constructor(numEnvs: number) {
    this.buffer = new Int32Array(numEnvs);
  }

  /** Those of `among` whose flag in `mask` is `wanted`. `among` may be this picker's last result. */
  pick(among: Copies, mask: Uint8Array, wanted = true): Copies {
    const { buffer } = this;
    let count = 0;
    for (const i of among) if ((mask[i] !== 0) === wanted) buffer[count++] = i;
    let view = this.views.get(count);
    if (!view) this.views.set(count, (view = buffer.subarray(0, count)));
    return view;
  }
}
