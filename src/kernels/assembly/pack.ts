import { bytes } from "./memory";

/** The columns of a strip of b. */
export const WIDTH = 16;

/** Copies a strip of b to contiguous memory. `row` is the stride of b as it is stored. */
export function pack(to: usize, from: usize, row: usize, transposed: bool, depth: i32, width: i32): void {
  if (transposed) packTransposed(to, from, row, depth, width);
  else packRows(to, from, row, depth);
}

function packRows(to: usize, from: usize, row: usize, depth: i32): void {
  for (; depth > 0; depth--, from += row, to += bytes(WIDTH)) {
    v128.store(to, v128.load(from));
    v128.store(to, v128.load(from, 16), 16);
    v128.store(to, v128.load(from, 32), 32);
    v128.store(to, v128.load(from, 48), 48);
  }
}

/** Transposes four by four. The last row stands in for any that are missing. */
function packTransposed(strip: usize, from: usize, row: usize, depth: i32, width: i32): void {
  for (let j = 0; j < width; j += 4, from += 4 * row) {
    const last = width - j - 1;
    const row1 = <usize>min(1, last) * row,
      row2 = <usize>min(2, last) * row,
      row3 = <usize>min(3, last) * row;
    let to = strip + bytes(j);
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
