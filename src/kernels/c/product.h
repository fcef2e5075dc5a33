// The matrix product. Every element is summed in the same order, whichever tile holds it, so its bits do not depend on
// the shape of the whole.
#ifndef LOCKSTEP_PRODUCT_H
#define LOCKSTEP_PRODUCT_H

#include "pack.h"
#include "sparse.h"
#include "tiles.h"

enum {
  /** A strip of b is at most DEPTH by WIDTH. */
  DEPTH = 256,
  /** From this many rows on, it pays to copy a strip of a wide b to contiguous memory. */
  ROWS_TO_PACK = 48,
  /** Fewer rows than this are better taken one by one. */
  ROWS_TO_TILE = ROW_WIDTH > WIDTH ? 4 : 1,
};

static void tiled_product(const Product *whole, int transposed) {
  float packed[DEPTH * WIDTH] __attribute__((aligned(64)));
  const int packs = transposed || (whole->m >= ROWS_TO_PACK && whole->n > WIDTH);
  for (size_t p = 0; p < whole->k; p += DEPTH) {
    for (size_t j = 0; j < whole->n; j += WIDTH) {
      Product part = part_of(whole, transposed, 0, whole->m, j, WIDTH, p, DEPTH);
      if (transposed) pack_transposed(packed, WIDTH, part.b, part.b_row, part.k, part.n);
      else if (packs) pack(packed, WIDTH, part.b, part.b_row, part.k, part.n);
      if (packs) part.b = packed, part.b_row = WIDTH;
      strip(&part);
    }
  }
}

/** As `product`, where n is a multiple of ROW_WIDTH. */
static void product_by_rows(const Product *p) {
  for (size_t j = 0; j < p->n; j += ROW_WIDTH) {
    for (size_t i = 0; i < p->m; i++) tile(p, i, j, 1, ROW_VECTORS, LANES);
  }
}

/** Any product. If `transposed`, b is stored as [n, k]. */
static void product(const Product *whole, int transposed) {
  Product part = *whole;
  part.n -= whole->n % ROW_WIDTH;
  // With so few terms, the time goes into writing c, which is quickest row by row.
  if (!transposed && (whole->m < ROWS_TO_TILE || whole->k < ROWS_TO_TILE)) product_by_rows(&part);
  else if (part.n > 0 && is_sparse(&part)) sparse_product(&part, transposed);
  else part.n = 0;
  if (part.n == whole->n) return;
  part = part_of(whole, transposed, 0, whole->m, part.n, whole->n, 0, whole->k);
  tiled_product(&part, transposed);
}

#endif
