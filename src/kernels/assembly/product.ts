import { PACKED, PACKED_FLOATS, bytes } from "./memory";
import { WIDTH, pack } from "./pack";
import { SPARSE_WIDTH, isSparse, sparseProduct } from "./sparse";
import { ZEROS, narrow, oneRow, strides, twoRows } from "./tiles";
import { rowPairs } from "./unrolled";

/** A strip of b is at most DEPTH by WIDTH. */
const DEPTH = PACKED_FLOATS / WIDTH;
/** From this many rows on, it pays to copy each strip of b to contiguous memory. */
const ROWS_TO_PACK = 16;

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
  const packed = transposed || m >= ROWS_TO_PACK;
  strides.cRow = bytes(n);
  strides.aRow = aRow;
  strides.aStep = aStep;
  strides.bStep = packed ? bytes(WIDTH) : bytes(n);
  const sparse = isSparse(start == c ? 0 : start, a, m, n, k);
  if (sparse) sparseProduct(c, start, a, b, transposed, m, n, k, floor);
  const first = sparse ? n - (n % SPARSE_WIDTH) : 0;
  for (let p = 0; p < k; p += DEPTH, a += <usize>DEPTH * aStep, start = c) {
    const depth = min(DEPTH, k - p);
    const least: f32 = p + depth == k ? floor : -Infinity;
    strides.startRow = start == c ? bytes(n) : 0;
    for (let j = first; j < n; j += WIDTH) {
      const width = min(WIDTH, n - j);
      const from = b + bytes(transposed ? j * k + p : p * n + j);
      if (packed) pack(PACKED, from, bytes(transposed ? k : n), transposed, depth, width);
      strip(c + bytes(j), start ? start + bytes(j) : ZEROS, a, packed ? PACKED : from, m, width, depth, least);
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
    const paired = <usize>(m & ~1);
    if (paired && b == PACKED && strides.aStep == 4) rowPairs(c, start, a, c + paired * cRow, depth, floor);
    else
      for (let i: usize = 0; i < paired; i += 2)
        twoRows(c + i * cRow, start + i * startRow, a + i * aRow, b, b + length, floor);
    if (m & 1) oneRow(c + paired * cRow, start + paired * startRow, a + paired * aRow, b, b + length, floor);
    return;
  }
  for (; m > 0; m -= 4, c += 4 * cRow, start += 4 * startRow, a += 4 * aRow) {
    for (let j = 0; j < width; j += 4) {
      const at = bytes(j);
      narrow(c + at, start + at, a, b + at, b + at + length, floor, m, width - j);
    }
  }
}
