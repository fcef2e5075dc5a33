import { PACKED } from "./memory";
import { addProduct as add, storeRow, strides } from "./tiles";

/**
 * `twoRows` for each pair of rows up to `cEnd`, where b is packed and the rows of a are contiguous. Four steps at a
 * turn share the work on addresses. The exits between them keep V8 from loading for all four at once, which would spill.
 */
export function rowPairs(c: usize, start: usize, a: usize, cEnd: usize, depth: i32, floor: f32): void {
  do {
    let c00 = v128.load(start),
      c01 = v128.load(start, 16),
      c02 = v128.load(start, 32),
      c03 = v128.load(start, 48);
    start += strides.startRow;
    let c10 = v128.load(start),
      c11 = v128.load(start, 16),
      c12 = v128.load(start, 32),
      c13 = v128.load(start, 48);
    start += strides.startRow;
    let a0: v128, a1: v128, b0: v128, b1: v128, b2: v128, b3: v128;
    let upper = a,
      lower = a + strides.aRow;
    // prettier-ignore
    for (let left = depth, b = PACKED; ; left -= 4, b += 256, upper += 16, lower += 16) {
      b0 = v128.load(b); b1 = v128.load(b, 16);
      b2 = v128.load(b, 32); b3 = v128.load(b, 48);
      a0 = v128.load32_splat(upper); a1 = v128.load32_splat(lower);
      c00 = add(c00, a0, b0); c01 = add(c01, a0, b1); c02 = add(c02, a0, b2); c03 = add(c03, a0, b3);
      c10 = add(c10, a1, b0); c11 = add(c11, a1, b1); c12 = add(c12, a1, b2); c13 = add(c13, a1, b3);
      if (left == 1) break;

      b0 = v128.load(b, 64); b1 = v128.load(b, 80);
      b2 = v128.load(b, 96); b3 = v128.load(b, 112);
      a0 = v128.load32_splat(upper, 4); a1 = v128.load32_splat(lower, 4);
      c00 = add(c00, a0, b0); c01 = add(c01, a0, b1); c02 = add(c02, a0, b2); c03 = add(c03, a0, b3);
      c10 = add(c10, a1, b0); c11 = add(c11, a1, b1); c12 = add(c12, a1, b2); c13 = add(c13, a1, b3);
      if (left == 2) break;

      b0 = v128.load(b, 128); b1 = v128.load(b, 144);
      b2 = v128.load(b, 160); b3 = v128.load(b, 176);
      a0 = v128.load32_splat(upper, 8); a1 = v128.load32_splat(lower, 8);
      c00 = add(c00, a0, b0); c01 = add(c01, a0, b1); c02 = add(c02, a0, b2); c03 = add(c03, a0, b3);
      c10 = add(c10, a1, b0); c11 = add(c11, a1, b1); c12 = add(c12, a1, b2); c13 = add(c13, a1, b3);
      if (left == 3) break;

      b0 = v128.load(b, 192); b1 = v128.load(b, 208);
      b2 = v128.load(b, 224); b3 = v128.load(b, 240);
      a0 = v128.load32_splat(upper, 12); a1 = v128.load32_splat(lower, 12);
      c00 = add(c00, a0, b0); c01 = add(c01, a0, b1); c02 = add(c02, a0, b2); c03 = add(c03, a0, b3);
      c10 = add(c10, a1, b0); c11 = add(c11, a1, b1); c12 = add(c12, a1, b2); c13 = add(c13, a1, b3);
      if (left == 4) break;
    }
    storeRow(c, c00, c01, c02, c03, f32x4.splat(floor));
    storeRow(c + strides.cRow, c10, c11, c12, c13, f32x4.splat(floor));
    a += 2 * strides.aRow;
  } while ((c += 2 * strides.cRow) < cEnd);
}
