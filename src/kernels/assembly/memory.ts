/** The module's constants lie below the arena; ../wasm.ts has the same number. */
const RESERVED_BYTES: usize = 2048;

/** The byte address of an offset in floats. */
export function address(offset: i32): usize {
  return RESERVED_BYTES + ((<usize>offset) << 2);
}

/** Stores the first `count` lanes, or all four if `count` is more. */
// @ts-expect-error: AssemblyScript allows decorators on functions.
@inline
export function storeLanes(to: usize, lanes: v128, count: i32): void {
  if (count >= 4) {
    v128.store(to, lanes);
  } else {
    v128.store32_lane(to, lanes, 0);
    if (count > 1) v128.store32_lane(to, lanes, 1, 4);
    if (count > 2) v128.store32_lane(to, lanes, 2, 8);
  }
}

/** All bits set in the first `count` lanes. */
export function firstLanes(count: i32): v128 {
  return i32x4.lt_s(i32x4(0, 1, 2, 3), i32x4.splat(count));
}
