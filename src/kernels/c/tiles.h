// Parts of a matrix product that fit in registers.
#ifndef LOCKSTEP_TILES_H
#define LOCKSTEP_TILES_H

#include "vector.h"

#define NO_FLOOR (-__builtin_inff())

enum {
  TILE_ROWS = 6,
  WIDTH = TILE_VECTORS * LANES,
  /** A tile of one row is wider, or each addition would wait for the one before it. */
  ROW_VECTORS = LANES == 16 ? 4 : 8,
  ROW_WIDTH = ROW_VECTORS * LANES,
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

/**
 * At most m rows from row i, n columns from column j and k terms from term p. Later terms are added to what the earlier
 * ones left in c. If `transposed`, b is stored as [n, k].
 */
INLINE Product part_of(const Product *whole, int transposed, size_t i, size_t m, size_t j, size_t n, size_t p, size_t k) {
  Product part = *whole;
  part.m = least(m, whole->m - i);
  part.n = least(n, whole->n - j);
  part.k = least(k, whole->k - p);
  part.a += i * whole->a_row + p * whole->a_step;
  part.b += transposed ? j * whole->b_row + p : p * whole->b_row + j;
  part.c += i * whole->c_row + j;
  if (p > 0) part.start = part.c, part.start_row = whole->c_row;
  else if (whole->start) part.start += i * whole->start_row + j;
  if (p + part.k < whole->k) part.floor = NO_FLOOR;
  return part;
}

/** Adding 0 turns -0 into 0, so a sum's sign does not tell whether terms that are zero were left out. */
INLINE Vector finish(Vector sum, Vector floor) { return at_least(sum + 0.0f, floor); }

/** `rows` rows from row i, and `vectors` vectors from column j, in registers. A lone vector has only `lanes` columns. */
INLINE void tile(const Product *p, size_t i, size_t j, const int rows, const int vectors, size_t lanes) {
  const size_t a_row = p->a_row, a_step = p->a_step, b_row = p->b_row;
  const float *a = p->a + i * a_row, *b = p->b + j;
  Vector sums[TILE_ROWS][ROW_VECTORS], row[ROW_VECTORS];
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
      if (vectors > 1) store(c + v * LANES, finish(sums[r][v], floor));
      else store_first(c, finish(sums[r][v], floor), lanes);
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

#endif
