import { PACKED, PACKED_FLOATS, bytes, firstLanes } from "./memory";
import { addProduct } from "./tiles";

/** Whether {@link thinProduct} takes this shape. With fewer than four columns, a tile would leave lanes idle. */
export function isThin(n: i32, k: i32): bool {
  return n < 4 && k <= PACKED_FLOATS;
}

/** `c = max(floor, bias + a b)` as dot products, with the lanes along k. A bias of 0 stands for zeros. */
export function thinProduct(c: usize, bias: usize, a: usize, b: usize, m: i32, n: i32, k: i32, floor: f32): void {
  for (let j = 0; j < n; j++, c += 4, b += 4) {
    if (n > 1) for (let p = 0; p < k; p++) store<f32>(PACKED + bytes(p), load<f32>(b + bytes(p * n)));
    const start = f32x4.splat(bias ? load<f32>(bias + bytes(j)) : 0);
    for (let i = 0; i < m; i += 4) {
      const sums = f32x4.add(start, fourDots(a + bytes(i * k), n > 1 ? PACKED : b, m - i, k));
      const values = f32x4.pmax(sums, f32x4.splat(floor));
      v128.store32_lane(c + bytes(i * n), values, 0);
      if (i + 1 < m) v128.store32_lane(c + bytes((i + 1) * n), values, 1);
      if (i + 2 < m) v128.store32_lane(c + bytes((i + 2) * n), values, 2);
      if (i + 3 < m) v128.store32_lane(c + bytes((i + 3) * n), values, 3);
    }
  }
}

/** The products of up to four rows of a with a column. The last row stands in for any that are missing. */
function fourDots(a: usize, column: usize, rows: i32, k: i32): v128 {
  const a1 = bytes(min(1, rows - 1) * k),
    a2 = bytes(min(2, rows - 1) * k),
    a3 = bytes(min(3, rows - 1) * k);
  let s0 = f32x4.splat(0),
    s1 = s0,
    s2 = s0,
    s3 = s0;
  for (const end = a + bytes(k & ~3); a < end; a += 16, column += 16) {
    const b = v128.load(column);
    s0 = addProduct(s0, v128.load(a), b);
    s1 = addProduct(s1, v128.load(a + a1), b);
    s2 = addProduct(s2, v128.load(a + a2), b);
    s3 = addProduct(s3, v128.load(a + a3), b);
  }
  if (k & 3) {
    const b = v128.load(column),
      kept = firstLanes(k & 3);
    s0 = f32x4.add(s0, v128.and(kept, f32x4.mul(v128.load(a), b)));
    s1 = f32x4.add(s1, v128.and(kept, f32x4.mul(v128.load(a + a1), b)));
    s2 = f32x4.add(s2, v128.and(kept, f32x4.mul(v128.load(a + a2), b)));
    s3 = f32x4.add(s3, v128.and(kept, f32x4.mul(v128.load(a + a3), b)));
  }
  return addPairs(addPairs(s0, s1), addPairs(s2, s3));
}

/** [x0 + x1, x2 + x3, y0 + y1, y2 + y3]. */
function addPairs(x: v128, y: v128): v128 {
  return f32x4.add(f32x4.shuffle(x, y, 0, 2, 4, 6), f32x4.shuffle(x, y, 1, 3, 5, 7));
}
