// The vector type of the instruction set that the compiler was asked for, and the few operations that differ by set.
#ifndef LOCKSTEP_VECTOR_H
#define LOCKSTEP_VECTOR_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 16")

// TILE_VECTORS is the width of the widest tile: its sums take six registers for each.
#if defined(LOCKSTEP_AVX512)
#define LANES 16
#define TILE_VECTORS 4
#define EACH_LANE(f) f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7), f(8), f(9), f(10), f(11), f(12), f(13), f(14), f(15)
#elif defined(LOCKSTEP_AVX2)
#define LANES 8
#define TILE_VECTORS 2
#define EACH_LANE(f) f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7)
#else
#define LANES 4
#define TILE_VECTORS 2
#define EACH_LANE(f) f(0), f(1), f(2), f(3)
#endif

typedef float Vector __attribute__((vector_size(4 * LANES)));
typedef int32_t Bits __attribute__((vector_size(4 * LANES)));

INLINE Vector load(const float *from) {
  Vector v;
  memcpy(&v, from, sizeof v);
  return v;
}

INLINE void store(float *to, Vector v) { memcpy(to, &v, sizeof v); }

#define SAME(lane) x
INLINE Vector splat(float x) { return (Vector){EACH_LANE(SAME)}; }

#define NUMBER(lane) lane
INLINE Bits first_lanes(size_t count) { return (Bits){EACH_LANE(NUMBER)} < (int32_t)count; }

/** `yes` in the lanes where `where` has all bits set. */
INLINE Vector choose(Bits where, Vector yes, Vector no) { return (Vector)((where & (Bits)yes) | (~where & (Bits)no)); }

// load_first and store_first touch only `count` lanes, up to LANES; the others load as 0.
// at_least and at_most keep a NaN in x. nonzero_lanes has a bit for each lane that is not zero, as NaN is not.
#if defined(LOCKSTEP_AVX512)
#include <immintrin.h>
INLINE Vector load_first(const float *from, size_t count) { return _mm512_maskz_loadu_ps((1u << count) - 1, from); }
INLINE void store_first(float *to, Vector v, size_t count) { _mm512_mask_storeu_ps(to, (1u << count) - 1, v); }
INLINE Vector multiply_add(Vector x, Vector y, Vector sum) { return _mm512_fmadd_ps(x, y, sum); }
INLINE Vector at_least(Vector x, Vector floor) { return _mm512_max_ps(floor, x); }
INLINE Vector at_most(Vector x, Vector ceiling) { return _mm512_min_ps(ceiling, x); }
INLINE Vector square_root(Vector x) { return _mm512_sqrt_ps(x); }
INLINE uint64_t nonzero_lanes(Vector x) { return _mm512_cmp_ps_mask(x, splat(0), _CMP_NEQ_UQ); }
#elif defined(LOCKSTEP_AVX2)
#include <immintrin.h>
INLINE Vector load_first(const float *from, size_t count) { return _mm256_maskload_ps(from, (__m256i)first_lanes(count)); }
INLINE void store_first(float *to, Vector v, size_t count) {
  // A masked store is slow on some processors.
  if (count == LANES) store(to, v);
  else _mm256_maskstore_ps(to, (__m256i)first_lanes(count), v);
}
INLINE Vector multiply_add(Vector x, Vector y, Vector sum) { return _mm256_fmadd_ps(x, y, sum); }
INLINE Vector at_least(Vector x, Vector floor) { return _mm256_max_ps(floor, x); }
INLINE Vector at_most(Vector x, Vector ceiling) { return _mm256_min_ps(ceiling, x); }
INLINE Vector square_root(Vector x) { return _mm256_sqrt_ps(x); }
INLINE uint64_t nonzero_lanes(Vector x) { return (unsigned)_mm256_movemask_ps((Vector)(x != splat(0))); }
#else
INLINE Vector load_first(const float *from, size_t count) {
  if (count == LANES) return load(from);
  return (Vector){count > 0 ? from[0] : 0, count > 1 ? from[1] : 0, count > 2 ? from[2] : 0, 0};
}
INLINE void store_first(float *to, Vector v, size_t count) {
  if (count == LANES) store(to, v);
  else for (size_t lane = 0; lane < count; lane++) to[lane] = v[lane];
}
INLINE Vector at_least(Vector x, Vector floor) { return choose(x < floor, floor, x); }
INLINE Vector at_most(Vector x, Vector ceiling) { return choose(x > ceiling, ceiling, x); }
INLINE uint64_t nonzero_lanes(Vector x) {
  const Bits bits = (x != splat(0)) & (Bits){1, 2, 4, 8};
  return (unsigned)(bits[0] | bits[1] | bits[2] | bits[3]);
}
#if defined(__aarch64__)
#include <arm_neon.h>
INLINE Vector multiply_add(Vector x, Vector y, Vector sum) { return vfmaq_f32(sum, x, y); }
INLINE Vector square_root(Vector x) { return vsqrtq_f32(x); }
#else
#define ROOT(lane) __builtin_sqrtf(x[lane])
INLINE Vector multiply_add(Vector x, Vector y, Vector sum) { return x * y + sum; }
INLINE Vector square_root(Vector x) { return (Vector){EACH_LANE(ROOT)}; }
#endif
#endif

// Lanes of x and then y, by their numbers.
#if defined(__clang__)
#define SHUFFLE(x, y, f) __builtin_shufflevector(x, y, EACH_LANE(f))
#else
#define SHUFFLE(x, y, f) __builtin_shuffle(x, y, (Bits){EACH_LANE(f)})
#endif
#define EVEN(lane) 2 * lane
#define ODD(lane) 2 * lane + 1
INLINE Vector evens(Vector x, Vector y) { return SHUFFLE(x, y, EVEN); }
INLINE Vector odds(Vector x, Vector y) { return SHUFFLE(x, y, ODD); }

#if defined(LOCKSTEP_AVX2)
// Shuffles across the halves of a vector are slow here, and this way takes only one round of them.
INLINE void transpose(Vector rows[LANES]) {
  Vector pairs[LANES], fours[LANES];
  UNROLL for (int r = 0; r < LANES; r += 2) {
    pairs[r] = _mm256_unpacklo_ps(rows[r], rows[r + 1]);
    pairs[r + 1] = _mm256_unpackhi_ps(rows[r], rows[r + 1]);
  }
  UNROLL for (int r = 0; r < LANES; r += 2) {
    const int first = r / 4 * 4 + r / 2 % 2;
    fours[r] = _mm256_shuffle_ps(pairs[first], pairs[first + 2], 0x44);
    fours[r + 1] = _mm256_shuffle_ps(pairs[first], pairs[first + 2], 0xee);
  }
  UNROLL for (int r = 0; r < 4; r++) {
    rows[r] = _mm256_permute2f128_ps(fours[r], fours[r + 4], 0x20);
    rows[r + 4] = _mm256_permute2f128_ps(fours[r], fours[r + 4], 0x31);
  }
}
#else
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
#endif

INLINE size_t least(size_t x, size_t y) { return x < y ? x : y; }

#endif
