// The AVX-512 instructions that the kernels use, lane by lane in plain C. In place of the compiler's header, it lets
// any processor run that path, and shows AddressSanitizer each lane of a masked access.
#define PLAIN(name, parameters, lane)                       \
  static __attribute__((noinline)) Vector name parameters { \
    Vector result;                                          \
    for (int i = 0; i < 16; i++) result[i] = lane;          \
    return result;                                          \
  }

PLAIN(_mm512_maskz_loadu_ps, (uint16_t mask, const float *from), mask >> i & 1 ? from[i] : 0)
PLAIN(_mm512_fmadd_ps, (Vector a, Vector b, Vector c), (double)a[i] * b[i] + c[i])
PLAIN(_mm512_max_ps, (Vector a, Vector b), a[i] > b[i] ? a[i] : b[i])
PLAIN(_mm512_min_ps, (Vector a, Vector b), a[i] < b[i] ? a[i] : b[i])
PLAIN(_mm512_sqrt_ps, (Vector a), __builtin_sqrtf(a[i]))

static __attribute__((noinline)) void _mm512_mask_storeu_ps(float *to, uint16_t mask, Vector a) {
  for (int i = 0; i < 16; i++) {
    if (mask >> i & 1) to[i] = a[i];
  }
}

static __attribute__((noinline)) uint16_t not_equal(Vector a, Vector b) {
  uint16_t mask = 0;
  for (int i = 0; i < 16; i++) mask |= (a[i] != b[i]) << i;
  return mask;
}

#define _mm512_cmp_ps_mask(a, b, _CMP_NEQ_UQ) not_equal(a, b)
