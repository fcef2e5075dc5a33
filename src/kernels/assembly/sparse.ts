// After a ReLU, half or more of a's elements are zero, and so are half of the gradient's. This product leaves their
// terms out and adds the others in the order of the tiles. That changes no bit, unless b is not finite (0 × ∞ is NaN)
// or a bias is -0 (-0 + 0 is 0); then every term is added.
import { PACKED, bytes } from "./memory";
import { WIDTH, pack } from "./pack";
import { ZEROS, addProduct, storeRow, strides } from "./tiles";

/** A block of b is two strips, as deep as a mask has bits. */
export const SPARSE_WIDTH = 2 * WIDTH;
const DEPTH = 64;
const STRIP: usize = 4 * WIDTH * DEPTH;
/** After them, for each of up to ROWS rows of a, a mask of the elements that are not zero. */
const MASKS: usize = 2 * STRIP;
const ROWS = 512;

/** Below these sizes, or with zeros in less than a third of the samples, leaving terms out does not pay. */
const LEAST_ROWS = 16;
const LEAST_DEPTH = 16;
const SAMPLES = 64;

/** Whether {@link sparseProduct} suits, going by a sample of a. `bias` is the row that sums start from, or 0. */
export function isSparse(bias: usize, a: usize, m: i32, n: i32, k: i32): bool {
  if (m < LEAST_ROWS || n < SPARSE_WIDTH || k < LEAST_DEPTH) return false;
  if (strides.aStep != 4 && strides.aRow != 4) return false;
  let zeros = 0;
  for (let s = 0; s < SAMPLES; s++) {
    if (s == SAMPLES / 4 && zeros == 0) return false;
    zeros += <i32>(load<f32>(a + spread(27 * s, m) * strides.aRow + spread(41 * s, k) * strides.aStep) == 0);
  }
  return 3 * zeros > SAMPLES && !(bias && hasNegativeZero(bias, n));
}

/** One of SAMPLES evenly spaced places below `count`. */
function spread(turn: u32, count: i32): usize {
  return <usize>((<u64>(turn % SAMPLES) * count) / SAMPLES);
}

function hasNegativeZero(row: usize, n: i32): bool {
  for (let j = 0; j < n; j++) if (load<i32>(row + bytes(j)) == i32.MIN_VALUE) return true;
  return false;
}

/** As `product`, for the columns that fill whole blocks. The strides of a and c must be set. */
export function sparseProduct(
  c: usize,
  start: usize,
  a: usize,
  b: usize,
  transposed: bool,
  m: i32,
  n: i32,
  k: i32,
  floor: f32,
): void {
  const bRow = bytes(transposed ? k : n);
  for (let p = 0; p < k; p += DEPTH, a += <usize>DEPTH * strides.aStep, start = c) {
    const depth = min(DEPTH, k - p);
    const all = (<u64>-1) >> (DEPTH - depth);
    const least: f32 = p + depth == k ? floor : -Infinity;
    strides.startRow = start == c ? bytes(n) : 0;
    for (let i = 0; i < m; i += ROWS) {
      const rows = min(ROWS, m - i);
      const block = a + <usize>i * strides.aRow;
      if (strides.aStep == 4) maskRows(block, rows, depth, all);
      else maskColumns(block, rows, depth);
      for (let j = 0; j + SPARSE_WIDTH <= n; j += SPARSE_WIDTH) {
        const from = b + bytes(transposed ? j * k + p : p * n + j);
        pack(PACKED, from, bRow, transposed, depth, WIDTH);
        pack(PACKED + STRIP, from + bytes(transposed ? WIDTH * k : WIDTH), bRow, transposed, depth, WIDTH);
        const first = start ? start + <usize>i * strides.startRow + bytes(j) : ZEROS;
        sparseRows(c + bytes(i * n + j), first, block, rows, isPackedFinite(depth) ? 0 : all, least);
      }
    }
  }
}

/** Tiles of one row and 32 columns. The terms in `forced` are added whatever the masks say. */
export function sparseRows(c: usize, start: usize, a: usize, rows: i32, forced: u64, floor: f32): void {
  const aStep = strides.aStep,
    packed = PACKED;
  for (let at: usize = 0; at < 8 * <usize>rows; at += 8) {
    let c0 = v128.load(start),
      c1 = v128.load(start, 16),
      c2 = v128.load(start, 32),
      c3 = v128.load(start, 48);
    let c4 = v128.load(start, 64),
      c5 = v128.load(start, 80),
      c6 = v128.load(start, 96),
      c7 = v128.load(start, 112);
    for (let mask = load<u64>(packed + at, MASKS) | forced; mask; mask &= mask - 1) {
      const p = <usize>ctz(mask);
      const x = v128.load32_splat(a + p * aStep);
      const b = packed + p * 4 * WIDTH;
      c0 = addProduct(c0, x, v128.load(b));
      c1 = addProduct(c1, x, v128.load(b, 16));
      c2 = addProduct(c2, x, v128.load(b, 32));
      c3 = addProduct(c3, x, v128.load(b, 48));
      // Never taken. It makes V8 finish these four sums before it loads for the next four, so that none spills.
      if (!b) break;
      c4 = addProduct(c4, x, v128.load(b, STRIP));
      c5 = addProduct(c5, x, v128.load(b, STRIP + 16));
      c6 = addProduct(c6, x, v128.load(b, STRIP + 32));
      c7 = addProduct(c7, x, v128.load(b, STRIP + 48));
    }
    storeRow(c, c0, c1, c2, c3, f32x4.splat(floor));
    storeRow(c + 64, c4, c5, c6, c7, f32x4.splat(floor));
    c += strides.cRow;
    start += strides.startRow;
    a += strides.aRow;
  }
}

/** Masks for an a whose rows are contiguous, 16 bits at a time. */
function maskRows(a: usize, rows: i32, depth: i32, all: u64): void {
  for (let to = PACKED + MASKS; rows > 0; rows--, to += 8, a += strides.aRow) {
    let mask: u64 = 0;
    for (let p = 0; p < depth; p += 16) {
      const at = a + bytes(p);
      const low = i16x8.narrow_i32x4_s(nonzero(at), nonzero(at + 16)),
        high = i16x8.narrow_i32x4_s(nonzero(at + 32), nonzero(at + 48));
      mask |= (<u64>i8x16.bitmask(i8x16.narrow_i16x8_s(low, high))) << p;
    }
    store<u64>(to, mask & all);
  }
}

/** Masks for an a whose columns are contiguous, four rows at a time. */
function maskColumns(a: usize, rows: i32, depth: i32): void {
  for (let to = PACKED + MASKS; rows > 0; rows -= 4, to += 32, a += 16) {
    const low = columnBits(a, min(depth, 32)),
      high = columnBits(a + 32 * strides.aStep, depth - 32);
    v128.store(to, i32x4.shuffle(low, high, 0, 4, 1, 5));
    v128.store(to, i32x4.shuffle(low, high, 2, 6, 3, 7), 16);
  }
}

function columnBits(a: usize, count: i32): v128 {
  const aStep = strides.aStep;
  let bits = i32x4.splat(0);
  for (let at = a + <usize>count * aStep; count > 0; count--)
    bits = i32x4.sub(i32x4.add(bits, bits), nonzero((at -= aStep)));
  return bits;
}

/** -1 in each lane whose value is not zero. NaN is not. */
function nonzero(at: usize): v128 {
  return f32x4.ne(v128.load(at), f32x4.splat(0));
}

/** A sum is finite only if its terms are. */
function isPackedFinite(depth: i32): bool {
  let sum = f32x4.splat(0);
  for (let at = PACKED; at < PACKED + bytes(depth * WIDTH); at += bytes(WIDTH)) {
    sum = f32x4.add(sum, f32x4.add(rowSum(at), rowSum(at + STRIP)));
  }
  return !v128.any_true(f32x4.sub(sum, sum));
}

function rowSum(at: usize): v128 {
  return f32x4.add(f32x4.add(v128.load(at), v128.load(at, 16)), f32x4.add(v128.load(at, 32), v128.load(at, 48)));
}
