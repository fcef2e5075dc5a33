// After a ReLU, half or more of a's elements are zero, and so are half of the gradient's. This product leaves their
// terms out and adds the others in the order of the tiles. That changes no bit unless b is not finite, as 0 × ∞ is NaN;
// then every term is added.
#ifndef LOCKSTEP_SPARSE_H
#define LOCKSTEP_SPARSE_H

#include "pack.h"
#include "tiles.h"

enum {
  /** A block of a is as deep as a mask has bits. */
  MASK_BITS = 64,
  MASKED_ROWS = 512,
  /** Below these sizes, or with fewer zeros among the samples, leaving terms out does not pay. */
  LEAST_ROWS = 16,
  LEAST_DEPTH = 16,
  SAMPLES = 64,
  /** With only four sums in a row, a term takes twice as long as in a tile. */
  LEAST_ZEROS = ROW_VECTORS == 4 ? 42 : 20,
};

/** Whether `sparse_product` suits, going by a sample of a. */
static int is_sparse(const Product *p) {
  if (p->m < LEAST_ROWS || p->k < LEAST_DEPTH || (p->a_step != 1 && p->a_row != 1)) return 0;
  int zeros = 0;
  for (size_t s = 0; s < SAMPLES; s++) {
    if (s == SAMPLES / 4 && zeros == 0) return 0;
    const uint64_t i = 27 * s % SAMPLES * (uint64_t)p->m / SAMPLES, q = 41 * s % SAMPLES * (uint64_t)p->k / SAMPLES;
    zeros += p->a[i * p->a_row + q * p->a_step] == 0;
  }
  return zeros >= LEAST_ZEROS;
}

/** For each row of an a whose rows are contiguous, a mask of the elements that are not zero. */
static void mask_rows(uint64_t *masks, const Product *p) {
  const float *a = p->a;
  for (size_t i = 0; i < p->m; i++, a += p->a_row) {
    uint64_t mask = 0;
    if (p->k == MASK_BITS) {
      UNROLL for (int q = 0; q < MASK_BITS; q += LANES) mask |= nonzero_lanes(load(a + q)) << q;
    } else {
      for (size_t q = 0; q < p->k; q += LANES) mask |= nonzero_lanes(load_first(a + q, least(LANES, p->k - q))) << q;
    }
    masks[i] = mask;
  }
}

typedef uint32_t Words __attribute__((vector_size(4 * LANES)));

/** In each lane, the mask of up to 32 elements that lie `step` apart. */
INLINE Words column_bits(const float *a, size_t step, size_t first, size_t end, size_t lanes) {
  Words bits = {0};
  while (end-- > first) {
    const Vector x = lanes == LANES ? load(a + end * step) : load_first(a + end * step, lanes);
    bits = bits + bits - (Words)(x != splat(0));
  }
  return bits;
}

/** The same for an a whose columns are contiguous. It fills up a multiple of LANES masks. */
static void mask_columns(uint64_t *masks, const Product *p) {
  for (size_t i = 0; i < p->m; i += LANES) {
    const size_t lanes = least(LANES, p->m - i);
    const Words low = column_bits(p->a + i, p->a_step, 0, least(32, p->k), lanes);
    const Words high = column_bits(p->a + i, p->a_step, 32, p->k, lanes);
    UNROLL for (int r = 0; r < LANES; r++) masks[i + r] = (uint64_t)high[r] << 32 | low[r];
  }
}

/** Of `depth` rows of ROW_WIDTH. A sum is finite only if its terms are. */
static int is_finite(const float *b, size_t depth) {
  Vector sums[ROW_VECTORS], sum = splat(0);
  UNROLL for (int v = 0; v < ROW_VECTORS; v++) sums[v] = splat(0);
  for (; depth > 0; depth--, b += ROW_WIDTH) {
    UNROLL for (int v = 0; v < ROW_VECTORS; v++) sums[v] += load(b + v * LANES);
  }
  UNROLL for (int v = 0; v < ROW_VECTORS; v++) sum += sums[v];
  return !nonzero_lanes(sum - sum);
}

/** Tiles of one row, with a b whose rows are ROW_WIDTH long. The terms in `forced` are added whatever the masks say. */
static __attribute__((noinline)) void masked_rows(const Product *part, const uint64_t *masks, uint64_t forced) {
  const Product p = *part;
  for (size_t i = 0; i < p.m; i++) {
    const float *a = p.a + i * p.a_row;
    Vector sums[ROW_VECTORS];
    UNROLL for (int v = 0; v < ROW_VECTORS; v++) sums[v] = p.start ? load(p.start + i * p.start_row + v * LANES) : splat(0);
    for (uint64_t mask = masks[i] | forced; mask; mask &= mask - 1) {
      const size_t q = (unsigned)__builtin_ctzll(mask);
      const Vector x = splat(a[q * p.a_step]);
      const float *b = p.b + q * ROW_WIDTH;
      UNROLL for (int v = 0; v < ROW_VECTORS; v++) sums[v] = multiply_add(x, load(b + v * LANES), sums[v]);
    }
    UNROLL for (int v = 0; v < ROW_VECTORS; v++) store(p.c + i * p.c_row + v * LANES, finish(sums[v], splat(p.floor)));
  }
}

/** As `product`, where n is a multiple of ROW_WIDTH. */
static void sparse_product(const Product *whole, int transposed) {
  float packed[MASK_BITS * ROW_WIDTH] __attribute__((aligned(64)));
  uint64_t masks[MASKED_ROWS];
  const int packs = transposed || whole->b_row != ROW_WIDTH || (uintptr_t)whole->b % sizeof(Vector) != 0;
  for (size_t i = 0; i < whole->m; i += MASKED_ROWS) {
    for (size_t p = 0; p < whole->k; p += MASK_BITS) {
      Product part = part_of(whole, transposed, i, MASKED_ROWS, 0, ROW_WIDTH, p, MASK_BITS);
      (whole->a_step == 1 ? mask_rows : mask_columns)(masks, &part);
      for (size_t j = 0; j < whole->n; j += ROW_WIDTH) {
        part = part_of(whole, transposed, i, MASKED_ROWS, j, ROW_WIDTH, p, MASK_BITS);
        if (transposed) pack_transposed(packed, ROW_WIDTH, part.b, part.b_row, part.k, ROW_WIDTH);
        else if (packs) pack(packed, ROW_WIDTH, part.b, part.b_row, part.k, ROW_WIDTH);
        if (packs) part.b = packed;
        masked_rows(&part, masks, is_finite(part.b, part.k) ? 0 : UINT64_MAX >> (MASK_BITS - part.k));
      }
    }
  }
}

#endif
