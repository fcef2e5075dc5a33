// A tile holds a few elements of c = max(floor, start + a b) in registers while it runs along rows of a and down a
// strip of b. All tiles add in the same order, so an element has the same bits in any of them.
//
// V8 loads all of a step's operands first and has 15 vector registers, so eight sums are the most that do not spill.
// pmax gives its first argument if that is NaN.
import { storeLanes } from "./memory";

/** A row of the widest tile, for sums to start from. */
export const ZEROS = memory.data(128, 64);

/** Strides, in bytes, that stay the same over a whole strip. As globals they leave the registers to the inner loops. */
export namespace strides {
  export let cRow: usize = 0;
  export let startRow: usize = 0;
  export let aRow: usize = 0;
  export let aStep: usize = 0;
  export let bStep: usize = 0;
}

/** Two rows of 16 columns. */
export function twoRows(c: usize, start: usize, a: usize, b: usize, bEnd: usize, floor: f32): void {
  const aRow = strides.aRow,
    aStep = strides.aStep,
    bStep = strides.bStep;
  let c00 = v128.load(start),
    c01 = v128.load(start, 16),
    c02 = v128.load(start, 32),
    c03 = v128.load(start, 48);
  start += strides.startRow;
  let c10 = v128.load(start),
    c11 = v128.load(start, 16),
    c12 = v128.load(start, 32),
    c13 = v128.load(start, 48);
  for (; b < bEnd; b += bStep, a += aStep) {
    const b0 = v128.load(b),
      b1 = v128.load(b, 16),
      b2 = v128.load(b, 32),
      b3 = v128.load(b, 48);
    const a0 = v128.load32_splat(a),
      a1 = v128.load32_splat(a + aRow);
    c00 = addProduct(c00, a0, b0);
    c01 = addProduct(c01, a0, b1);
    c02 = addProduct(c02, a0, b2);
    c03 = addProduct(c03, a0, b3);
    c10 = addProduct(c10, a1, b0);
    c11 = addProduct(c11, a1, b1);
    c12 = addProduct(c12, a1, b2);
    c13 = addProduct(c13, a1, b3);
  }
  storeRow(c, c00, c01, c02, c03, f32x4.splat(floor));
  storeRow(c + strides.cRow, c10, c11, c12, c13, f32x4.splat(floor));
}

/** One row of 16 columns. */
export function oneRow(c: usize, start: usize, a: usize, b: usize, bEnd: usize, floor: f32): void {
  const aStep = strides.aStep,
    bStep = strides.bStep;
  let c0 = v128.load(start),
    c1 = v128.load(start, 16),
    c2 = v128.load(start, 32),
    c3 = v128.load(start, 48);
  for (; b < bEnd; b += bStep, a += aStep) {
    const a0 = v128.load32_splat(a);
    c0 = addProduct(c0, a0, v128.load(b));
    c1 = addProduct(c1, a0, v128.load(b, 16));
    c2 = addProduct(c2, a0, v128.load(b, 32));
    c3 = addProduct(c3, a0, v128.load(b, 48));
  }
  storeRow(c, c0, c1, c2, c3, f32x4.splat(floor));
}

/** Up to four rows of up to four columns. The last row stands in for any that are missing. */
export function narrow(
  c: usize,
  start: usize,
  a: usize,
  b: usize,
  bEnd: usize,
  floor: f32,
  rows: i32,
  columns: i32,
): void {
  const aStep = strides.aStep,
    bStep = strides.bStep;
  const i1 = <usize>min(1, rows - 1),
    i2 = <usize>min(2, rows - 1),
    i3 = <usize>min(3, rows - 1);
  const a1 = i1 * strides.aRow,
    a2 = i2 * strides.aRow,
    a3 = i3 * strides.aRow;
  let c0 = v128.load(start);
  let c1 = v128.load(start + i1 * strides.startRow);
  let c2 = v128.load(start + i2 * strides.startRow);
  let c3 = v128.load(start + i3 * strides.startRow);
  for (; b < bEnd; b += bStep, a += aStep) {
    const b0 = v128.load(b);
    c0 = addProduct(c0, v128.load32_splat(a), b0);
    c1 = addProduct(c1, v128.load32_splat(a + a1), b0);
    c2 = addProduct(c2, v128.load32_splat(a + a2), b0);
    c3 = addProduct(c3, v128.load32_splat(a + a3), b0);
  }
  const floors = f32x4.splat(floor);
  storeLanes(c, f32x4.pmax(c0, floors), columns);
  storeLanes(c + i1 * strides.cRow, f32x4.pmax(c1, floors), columns);
  storeLanes(c + i2 * strides.cRow, f32x4.pmax(c2, floors), columns);
  storeLanes(c + i3 * strides.cRow, f32x4.pmax(c3, floors), columns);
}

export function addProduct(sum: v128, x: v128, y: v128): v128 {
  return f32x4.add(sum, f32x4.mul(x, y));
}

export function storeRow(to: usize, c0: v128, c1: v128, c2: v128, c3: v128, floor: v128): void {
  v128.store(to, f32x4.pmax(c0, floor));
  v128.store(to, f32x4.pmax(c1, floor), 16);
  v128.store(to, f32x4.pmax(c2, floor), 32);
  v128.store(to, f32x4.pmax(c3, floor), 48);
}
