// Activations and optimisers. The formulas and constants are those of ../assembly, which explains them.
#ifndef LOCKSTEP_ELEMENTWISE_H
#define LOCKSTEP_ELEMENTWISE_H

#include "kernels.h"
#include "vector.h"

/** Runs the statements for each vector of `count` values, with `at` its start and `lanes` its length. */
#define EACH_VECTOR(count, ...) \
  do { \
    size_t at = 0; \
    for (const size_t lanes = LANES; at + LANES <= (count); at += LANES) { __VA_ARGS__; } \
    const size_t lanes = (count) - at; \
    if (lanes > 0) { __VA_ARGS__; } \
  } while (0)
#define GET(array) (lanes == LANES ? load((array) + at) : load_first((array) + at, lanes))
#define PUT(array, v) (lanes == LANES ? store((array) + at, v) : store_first((array) + at, v, lanes))

INLINE Vector hyperbolic_tangent(Vector x) {
  const Vector s = at_most(x * x, splat(49));
  const Vector p = multiply_add(multiply_add(s + 578.53583f, s, splat(31245.443f)), s, splat(253929.91f));
  const Vector inner = multiply_add(multiply_add(splat(36.184226f), s, splat(5352.8811f)), s, splat(115886.85f));
  const Vector q = multiply_add(inner, s, splat(253929.91f));
  return at_most(at_least(x * (p / q), splat(-1)), splat(1));
}

static void activate(float *y, const float *x, size_t count, int activation) {
  if (activation == TANH) EACH_VECTOR(count, PUT(y, hyperbolic_tangent(GET(x))));
  else if (activation == RELU) EACH_VECTOR(count, PUT(y, at_least(GET(x), splat(0))));
  else if (y != x) memmove(y, x, count * sizeof *y);
}

static void activation_gradient(float *gradient, const float *y, size_t count, int activation) {
  const Vector zero = splat(0), one = splat(1);
  if (activation == TANH) EACH_VECTOR(count, PUT(gradient, GET(gradient) * multiply_add(-GET(y), GET(y), one)));
  else if (activation == RELU) EACH_VECTOR(count, PUT(gradient, GET(gradient) * choose(GET(y) <= zero, zero, one)));
}

static void add(float *y, const float *x, size_t count) { EACH_VECTOR(count, PUT(y, GET(y) + GET(x))); }

static double sum_of_squares(const float *x, size_t count) {
  double sums[2 * LANES] = {0}, sum = 0;
  size_t at = 0;
  for (; at + 2 * LANES <= count; at += 2 * LANES) {
    _Pragma("GCC unroll 32") for (int lane = 0; lane < 2 * LANES; lane++) sums[lane] += (double)x[at + lane] * x[at + lane];
  }
  for (; at < count; at++) sum += (double)x[at] * x[at];
  if (count >= 2 * LANES) for (int lane = 0; lane < 2 * LANES; lane++) sum += sums[lane];
  return sum;
}

/** Zero where |x| is below `floor`. */
INLINE Vector flush(Vector x, float floor) { return choose((Vector)((Bits)x & INT32_MAX) < splat(floor), splat(0), x); }

static void adam(float *values, float *gradients, float *m, float *v, size_t count, AdamStep step) {
  const float least_moment = 1e-30f, least_root = 1e-15f;
  const float to_mean = (float)(step.scale * (1 - step.beta1));
  const float to_root = (float)(step.scale * __builtin_sqrt(1 - step.beta2));
  const float beta1 = (float)step.beta1, beta2 = (float)step.beta2, rate = (float)step.rate, epsilon = (float)step.epsilon;
  EACH_VECTOR(count, {
    const Vector g = GET(gradients), root = flush(g * to_root, least_root);
    const Vector mean = flush(GET(m) * beta1 + g * to_mean, least_moment);
    const Vector square = flush(GET(v) * beta2 + root * root, least_moment);
    PUT(values, GET(values) - mean * rate / (square_root(square) + epsilon));
    PUT(m, mean);
    PUT(v, square);
    PUT(gradients, splat(0));
  });
}

#endif
