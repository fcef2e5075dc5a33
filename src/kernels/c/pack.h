// Copies a block of a matrix to contiguous memory, where it stays in the cache.
#ifndef LOCKSTEP_PACK_H
#define LOCKSTEP_PACK_H

#include "vector.h"

/** Copies [depth, width] values to rows of `to_row`, which is a multiple of LANES. */
INLINE void pack(float *to, size_t to_row, const float *from, size_t from_row, size_t depth, size_t width) {
  for (; depth > 0; depth--, to += to_row, from += from_row) {
    size_t j = 0;
    UNROLL for (; j + LANES <= width; j += LANES) store(to + j, load(from + j));
    if (j < width) store(to + j, load_first(from + j, width - j));
  }
}

/** As `pack`, from values that are stored as [width, depth]. It fills up whole squares of LANES by LANES. */
static void pack_transposed(float *to, size_t to_row, const float *from, size_t from_row, size_t depth, size_t width) {
  for (size_t j = 0; j < width; j += LANES, from += LANES * from_row) {
    for (size_t p = 0; p < depth; p += LANES) {
      Vector square[LANES];
      if (j + LANES <= width && p + LANES <= depth) {
        UNROLL for (size_t r = 0; r < LANES; r++) square[r] = load(from + r * from_row + p);
      } else {
        const size_t lanes = least(LANES, depth - p), last = width - j - 1;
        UNROLL for (size_t r = 0; r < LANES; r++) square[r] = load_first(from + least(r, last) * from_row + p, lanes);
      }
      transpose(square);
      UNROLL for (size_t r = 0; r < LANES; r++) store(to + (p + r) * to_row + j, square[r]);
    }
  }
}

#endif
