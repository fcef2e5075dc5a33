import { PACKED, PACKED_FLOATS, bytes } from "./memory";
import { narrow, oneRow, strides, twoRows } from "./tiles";

/** A strip of b is at most DEPTH by WIDTH. */
const WIDTH = 16;
const DEPTH = PACKED_FLOATS / WIDTH;
/** From this many rows on, it pays to copy each strip of b to contiguous memory. */
const ROWS_TO_PACK = 16;

const ZEROS = memory.data(4 * WIDTH, 64);

/**
 * `c = max(floor, start + a b)`, where c is [m, n], a is [m, k], and b is [k, n] or, if `transposed`, stored as [n, k].
 *
 * Addresses and strides are in bytes. a[i, p] lies at `a + i * aRow + p * aStep`. `start` is c itself, or one row for
 * all, or 0 for zeros.
 */
export function product(
  c: usize,
  start: usize,
  a: usize,
  aRow: usize,
  aStep: usize,
  b: usize,
  transposed: bool,
  m: i32,
  n: i32,
  k: i32,
  floor: f32,
): void {
  const pack = transposed || m >= ROWS_TO_PACK;
  strides.cRow = bytes(n);
  strides.aRow = aRow;
  strides.aStep = aStep;
  strides.bStep = pack ? bytes(WIDTH) : bytes(n);
  for (let p = 0; p < k; p += DEPTH, a += <usize>DEPTH * aStep, start = c) {
    const depth = min(DEPTH, k - p);
    const least: f32 = p + depth == k ? floor : -Infinity;
    strides.startRow = start == c ? bytes(n) : 0;
    for (let j = 0; j < n; j += WIDTH) {
      const width = min(WIDTH, n - j);
      const from = b + bytes(transposed ? j * k + p : p * n + j);
      if (transposed) packTransposed(from, bytes(k), depth, width);
      else if (pack) packRows(from, bytes(n), depth);
      strip(c + bytes(j), start ? start + bytes(j) : ZEROS, a, pack ? PACKED : from, m, width, depth, least);
    }
  }
}

/** Covers all m rows of `width` columns with tiles. */
function strip(c: usize, start: usize, a: usize, b: usize, m: i32, width: i32, depth: i32, floor: f32): void {
  const cRow = strides.cRow,
    startRow = strides.startRow,
    aRow = strides.aRow;
  const length = <usize>depth * strides.bStep;
  if (width == WIDTH) {
    for (; m >= 2; m -= 2, c += 2 * cRow, start += 2 * startRow, a += 2 * aRow)
      twoRows(c, start, a, b, b + length, floor);
    if (m == 1) oneRow(c, start, a, b, b + length, floor);
    return;
  }
  for (; m > 0; m -= 4, c += 4 * cRow, start += 4 * startRow, a += 4 * aRow) {
    for (let j = 0; j < width; j += 4) {
      const at = bytes(j);
      narrow(c + at, start + at, a, b + at, b + at + length, floor, m, width - j);
    }
  }
}

function packRows(from: usize, row: usize, depth: i32): void {
  for (let to = PACKED; depth > 0; depth--, from += row, to += bytes(WIDTH)) {
    v128.store(to, v128.load(from));
    v128.store(to, v128.load(from, 16), 16);
    v128.store(to, v128.load(from, 32), 32);
    v128.store(to, v128.load(from, 48), 48);
  }
}

/** Transposes four by four. The last row stands in for any that are missing. */
function packTransposed(from: usize, row: usize, depth: i32, width: i32): void {
  for (let j = 0; j < width; j += 4, from += 4 * row) {
    const last = width - j - 1;
    const row1 = <usize>min(1, last) * row,
      row2 = <usize>min(2, last) * row,
      row3 = <usize>min(3, last) * row;
    let to = PACKED + bytes(j);
    for (let at = from; at < from + bytes(depth); at += 16, to += 4 * bytes(WIDTH)) {
      const r0 = v128.load(at),
        r1 = v128.load(at + row1),
        r2 = v128.load(at + row2),
        r3 = v128.load(at + row3);
      const low01 = f32x4.shuffle(r0, r1, 0, 4, 1, 5),
        high01 = f32x4.shuffle(r0, r1, 2, 6, 3, 7);
      const low23 = f32x4.shuffle(r2, r3, 0, 4, 1, 5),
        high23 = f32x4.shuffle(r2, r3, 2, 6, 3, 7);
      v128.store(to, f64x2.shuffle(low01, low23, 0, 2));
      v128.store(to, f64x2.shuffle(low01, low23, 1, 3), 4 * WIDTH);
      v128.store(to, f64x2.shuffle(high01, high23, 0, 2), 8 * WIDTH);
      v128.store(to, f64x2.shuffle(high01, high23, 1, 3), 12 * WIDTH);
    }
  }
}
