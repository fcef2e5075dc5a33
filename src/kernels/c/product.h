// The matrix product. Every element is summed in the same order, whichever tile holds it, so its bits do not depend on
// the shape of the whole.
#ifndef LOCKSTEP_PRODUCT_H
#define LOCKSTEP_PRODUCT_H

#include "vector.h"

enum {
  TILE_ROWS = 6,
  /** A strip of b is at most DEPTH by WIDTH. */
  WIDTH = TILE_VECTORS * LANES,
  DEPTH = 256,
  /** From this many rows on, it pays to copy a strip of a wide b to contiguous memory. */
  ROWS_TO_PACK = 48,
};

/** c = max(floor, start + a b), where c is [m, n], a is [m, k] and b is [k, n]. Strides are in floats. */
typedef struct {
  float *c;
  /** c itself, or one row for all with `start_row` 0, or NULL for zeros. */
  const float *start;
  const float *a, *b;
  /** a[i, p] lies at a + i * a_row + p * a_step. */
  size_t c_row, start_row, a_row, a_step, b_row;
  size_t m, n, k;
  float floor;
} Product;

/** `rows` rows from row i, and `vectors` vectors from column j, in registers. A lone vector has only `lanes` columns. */
INLINE void tile(const Product *p, size_t i, size_t j, const int rows, const int vectors, size_t lanes) {
  const size_t a_row = p->a_row, a_step = p->a_step, b_row = p->b_row;
  const float *a = p->a + i * a_row, *b = p->b + j;
  Vector sums[TILE_ROWS][TILE_VECTORS], row[TILE_VECTORS];
  UNROLL for (int r = 0; r < rows; r++) {
    UNROLL for (int v = 0; v < vectors; v++) sums[r][v] = splat(0);
  }
  if (p->start) {
    UNROLL for (int r = 0; r < rows; r++) {
      const float *start = p->start + (i + r) * p->start_row + j;
      UNROLL for (int v = 0; v < vectors; v++) sums[r][v] = vectors > 1 ? load(start + v * LANES) : load_first(start, lanes);
    }
  }
  size_t left = p->k;
  do {
    UNROLL for (int v = 0; v < vectors; v++) row[v] = vectors > 1 ? load(b + v * LANES) : load_first(b, lanes);
    UNROLL for (int r = 0; r < rows; r++) {
      const Vector x = splat(a[r * a_row]);
      UNROLL for (int v = 0; v < vectors; v++) sums[r][v] = multiply_add(x, row[v], sums[r][v]);
    }
    a += a_step;
    b += b_row;
  } while (--left);
  const Vector floor = splat(p->floor);
  const size_t c_row = p->c_row;
  float *c = p->c + i * c_row + j;
  UNROLL for (int r = 0; r < rows; r++, c += c_row) {
    UNROLL for (int v = 0; v < vectors; v++) {
      if (vectors > 1) store(c + v * LANES, at_least(sums[r][v], floor));
      else store_first(c, at_least(sums[r][v], floor), lanes);
    }
  }
}

/** Covers all rows of some columns with tiles. */
INLINE void tiles(const Product *p, size_t j, const int vectors, size_t lanes) {
  size_t i = 0;
  for (; i + TILE_ROWS <= p->m; i += TILE_ROWS) tile(p, i, j, TILE_ROWS, vectors, lanes);
  if (i + 4 <= p->m) tile(p, i, j, 4, vectors, lanes), i += 4;
  if (i + 2 <= p->m) tile(p, i, j, 2, vectors, lanes), i += 2;
  if (i < p->m) tile(p, i, j, 1, vectors, lanes);
}

/** A product with at most WIDTH columns. */
static void strip(const Product *p) {
  if (p->n == WIDTH) {
    tiles(p, 0, TILE_VECTORS, LANES);
    return;
  }
  size_t j = 0;
  if (TILE_VECTORS > 2 && p->n >= 2 * LANES) tiles(p, 0, 2, LANES), j = 2 * LANES;
  for (; j < p->n; j += LANES) tiles(p, j, 1, least(LANES, p->n - j));
}

/** Copies [depth, width] values to rows of WIDTH. */
static void pack(float *to, const float *from, size_t from_row, size_t depth, size_t width) {
  for (; depth > 0; depth--, to += WIDTH, from += from_row) {
    size_t j = 0;
    for (; j + LANES <= width; j += LANES) store(to + j, load(from + j));
    if (j < width) store(to + j, load_first(from + j, width - j));
  }
}

/** Each round of unzipping moves one bit of an element's lane number to its row number, and one the other way. */
INLINE void transpose(Vector rows[LANES]) {
  UNROLL for (int round = 1; round < LANES; round *= 2) {
    Vector next[LANES];
    UNROLL for (int r = 0; r < LANES / 2; r++) {
      next[r] = evens(rows[2 * r], rows[2 * r + 1]);
      next[r + LANES / 2] = odds(rows[2 * r], rows[2 * r + 1]);
    }
    UNROLL for (int r = 0; r < LANES; r++) rows[r] = next[r];
  }
}

/** As `pack`, from values that are stored as [width, depth]. The last row stands in for any that are missing. */
static void pack_transposed(float *to, const float *from, size_t from_row, size_t depth, size_t width) {
  for (size_t j = 0; j < width; j += LANES) {
    for (size_t p = 0; p < depth; p += LANES) {
      Vector block[LANES];
      const size_t lanes = least(LANES, depth - p);
      UNROLL for (size_t r = 0; r < LANES; r++) block[r] = load_first(from + least(j + r, width - 1) * from_row + p, lanes);
      transpose(block);
      UNROLL for (size_t r = 0; r < LANES; r++) store(to + (p + r) * WIDTH + j, block[r]);
    }
  }
}

/** Any product. If `transposed`, b is stored as [n, k]. */
static void product(const Product *whole, int transposed) {
  float packed[DEPTH * WIDTH] __attribute__((aligned(64)));
  const int packs = transposed || (whole->m >= ROWS_TO_PACK && whole->n > WIDTH);
  Product part = *whole;
  for (size_t p = 0; p < whole->k; p += DEPTH) {
    part.k = least(DEPTH, whole->k - p);
    part.a = whole->a + p * whole->a_step;
    part.floor = p + part.k == whole->k ? whole->floor : -__builtin_inff();
    if (p > 0) part.start_row = whole->c_row;
    for (size_t j = 0; j < whole->n; j += WIDTH) {
      const float *b = whole->b + (transposed ? j * whole->b_row + p : p * whole->b_row + j);
      part.n = least(WIDTH, whole->n - j);
      part.c = whole->c + j;
      part.start = p > 0 ? part.c : whole->start ? whole->start + j : NULL;
      if (packs) (transposed ? pack_transposed : pack)(packed, b, whole->b_row, part.k, part.n);
      part.b = packs ? packed : b;
      part.b_row = packs ? WIDTH : whole->b_row;
      strip(&part);
    }
  }
}

#endif
