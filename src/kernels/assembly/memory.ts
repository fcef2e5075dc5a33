/** The module's own data lies below the arena; ../heap.ts has the same number. */
const RESERVED_BYTES: usize = 32768;

/** Where a product copies a part of a matrix to make it contiguous. It leaves half of a 32 KB cache to the rest. */
export const PACKED_FLOATS = 4096;
/** Each thread has an instance of the module, and gives it a place of its own: the import memory.PACKED. */
export declare const PACKED: usize;

/** The byte address of an offset in floats. */
export function address(offset: i32): usize {
  return RESERVED_BYTES + bytes(offset);
}

export function bytes(floats: i32): usize {
  return (<usize>floats) << 2;
}

/**
 * Stores the first `count` lanes, or all four if `count` is more. As it stores nothing for 0, the loops around it can
 * test at the bottom, the only form from which V8 hoists constants.
 */
export function storeLanes(to: usize, lanes: v128, count: i32): void {
  if (count >= 4) {
    v128.store(to, lanes);
  } else {
    if (count > 0) v128.store32_lane(to, lanes, 0);
    if (count > 1) v128.store32_lane(to, lanes, 1, 4);
    if (count > 2) v128.store32_lane(to, lanes, 2, 8);
  }
}

/** All bits set in the first `count` lanes. */
export function firstLanes(count: i32): v128 {
  return i32x4.lt_s(i32x4(0, 1, 2, 3), i32x4.splat(count));
}
