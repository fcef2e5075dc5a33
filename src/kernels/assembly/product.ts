import { storeLanes } from "./memory";

/**
 * `c = max(floor, start + a b)`, with c [m, n] and b [k, n]. Strides are in bytes: a[i, p] lies at
 * `a + i * aRow + p * aStep`, and row i of start at `start + i * startRow`. A start of 0 stands for zeros.
 *
 * Every element is summed in the order of p, whichever tile it falls in, so its bits do not depend on m.
 */
export function product(
  c: usize, start: usize, startRow: usize, a: usize, aRow: usize, aStep: usize, b: usize, m: i32, n: i32, k: i32, floor: f32,
): void {
  const row = <usize>n << 2;
  const floors = f32x4.splat(floor);
  const bEnd = b + <usize>k * row;
  for (; m >= 4; m -= 4, c += 4 * row, start += 4 * startRow, a += 4 * aRow) {
    for (let j: usize = 0; j < row; j += 32) {
      let c00 = f32x4.splat(0), c01 = c00, c10 = c00, c11 = c00, c20 = c00, c21 = c00, c30 = c00, c31 = c00;
      if (start) {
        let s = start + j;
        c00 = v128.load(s); c01 = v128.load(s, 16); s += startRow;
        c10 = v128.load(s); c11 = v128.load(s, 16); s += startRow;
        c20 = v128.load(s); c21 = v128.load(s, 16); s += startRow;
        c30 = v128.load(s); c31 = v128.load(s, 16);
      }
      let pa = a, pb = b + j;
      do {
        const b0 = v128.load(pb), b1 = v128.load(pb, 16);
        let x = v128.load32_splat(pa);
        c00 = madd(c00, x, b0); c01 = madd(c01, x, b1);
        x = v128.load32_splat(pa + aRow);
        c10 = madd(c10, x, b0); c11 = madd(c11, x, b1);
        x = v128.load32_splat(pa + 2 * aRow);
        c20 = madd(c20, x, b0); c21 = madd(c21, x, b1);
        x = v128.load32_splat(pa + 3 * aRow);
        c30 = madd(c30, x, b0); c31 = madd(c31, x, b1);
        pa += aStep; pb += row;
      } while (pb < bEnd);
      const left = <i32>(row - j) >> 2;
      put(c + j, c00, c01, floors, left);
      put(c + j + row, c10, c11, floors, left);
      put(c + j + 2 * row, c20, c21, floors, left);
      put(c + j + 3 * row, c30, c31, floors, left);
    }
  }
  for (; m > 0; m--, c += row, start += startRow, a += aRow) {
    for (let j: usize = 0; j < row; j += 16) {
      let sum = start ? v128.load(start + j) : f32x4.splat(0);
      for (let pa = a, pb = b + j; pb < bEnd; pa += aStep, pb += row) sum = madd(sum, v128.load32_splat(pa), v128.load(pb));
      storeLanes(c + j, f32x4.pmax(sum, floors), <i32>(row - j) >> 2);
    }
  }
}
@inline function madd(s: v128, x: v128, y: v128): v128 { return f32x4.add(s, f32x4.mul(x, y)); }
@inline function put(to: usize, lo: v128, hi: v128, floors: v128, left: i32): void {
  storeLanes(to, f32x4.pmax(lo, floors), left);
  if (left > 4) storeLanes(to + 16, f32x4.pmax(hi, floors), left - 4);
}
