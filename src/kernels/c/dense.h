// A dense layer and its gradients. With few columns a tile would leave most lanes idle, so those go another way.
#ifndef LOCKSTEP_DENSE_H
#define LOCKSTEP_DENSE_H

#include "elementwise.h"
#include "kernels.h"
#include "product.h"

/** The most floats of a thin matrix that are turned round on the stack. */
enum { THIN_FLOATS = 8192 };

/** Whether a matrix of `length` by `width` is better taken with the lanes along its length. */
INLINE int is_thin(size_t length, size_t width) {
  return 2 * width <= LANES && length >= 4 * width && length * width <= THIN_FLOATS;
}

/** to [columns, rows] = the transpose of from [rows, columns]. */
static void turn(float *to, const float *from, size_t rows, size_t columns) {
  for (size_t j = 0; j < columns; j++) {
    for (size_t i = 0; i < rows; i++) *to++ = from[i * columns + j];
  }
}

/** The products of `count` rows of a, from 1 to `rows`, with a column: one in each lane. */
INLINE Vector dots(const float *a, const float *column, size_t k, size_t count, const int rows) {
  Vector sums[LANES];
  UNROLL for (int r = 0; r < rows; r++) sums[r] = splat(0);
  EACH_VECTOR(k, {
    const Vector b = GET(column);
    UNROLL for (int r = 0; r < rows; r++) {
      sums[r] = multiply_add(GET(a + (rows == LANES ? (size_t)r : least(r, count - 1)) * k), b, sums[r]);
    }
  });
  // Neighbouring lanes are added until each row has one left.
  int left = rows;
  UNROLL for (int round = 1; round < LANES; round *= 2) {
    const int pairs = left / 2;
    if (pairs == 0) sums[0] = evens(sums[0], sums[0]) + odds(sums[0], sums[0]);
    UNROLL for (int r = 0; r < pairs; r++) sums[r] = evens(sums[2 * r], sums[2 * r + 1]) + odds(sums[2 * r], sums[2 * r + 1]);
    left = pairs;
  }
  return sums[0];
}

/** c [m, n] = max(floor, bias + a bᵀ), where a is [m, k] and b is [n, k]. */
static void thin_product(float *c, const float *bias, const float *a, const float *b, size_t m, size_t n, size_t k,
                         float floor) {
  enum { FEW = LANES / 4 };
  for (size_t i = 0, count; i < m; i += count) {
    count = m - i >= LANES ? LANES : least(FEW, m - i);
    for (size_t j = 0; j < n; j++) {
      const float *rows = a + i * k, *column = b + j * k;
      const Vector sums = count == LANES ? dots(rows, column, k, LANES, LANES) : dots(rows, column, k, count, FEW);
      const Vector values = at_least(sums + (bias ? bias[j] : 0), splat(floor));
      if (n == 1) store_first(c + i, values, count);
      else for (size_t r = 0; r < count; r++) c[(i + r) * n + j] = values[r];
    }
  }
}

static void dense(float *y, const float *x, const float *w, const float *bias, size_t rows, size_t inputs,
                  size_t outputs, int activation) {
  const float floor = activation == RELU ? 0 : NO_FLOOR;
  if (is_thin(inputs, outputs)) {
    float turned[THIN_FLOATS];
    if (outputs > 1) turn(turned, w, inputs, outputs);
    thin_product(y, bias, x, outputs > 1 ? turned : w, rows, outputs, inputs, floor);
  } else {
    const Product p = {y, bias, x, w, outputs, 0, inputs, 1, outputs, rows, outputs, inputs, floor};
    product(&p, 0);
  }
  if (activation == TANH) activate(y, y, rows * outputs, TANH);
}

/** c [m, n] += aᵀ b, where a is [k, m] and b is [k, n], with rows of `a_width` and `b_width`. */
static void accumulate(float *c, const float *a, size_t a_width, const float *b, size_t b_width, size_t m, size_t n,
                       size_t k) {
  const Product p = {c, c, a, b, n, n, 1, a_width, b_width, m, n, k, NO_FLOOR};
  product(&p, 0);
}

static void weight_gradient(float *dw, float *d_bias, const float *x, const float *dy, size_t rows, size_t inputs,
                            size_t outputs, size_t x_width) {
  static const float one = 1;
  if (outputs == 1) {
    // A single column lies in memory as a row does.
    accumulate(dw, dy, 1, x, x_width, 1, inputs, rows);
  } else if (is_thin(inputs, outputs)) {
    float turned[THIN_FLOATS];
    turn(turned, dw, inputs, outputs);
    accumulate(turned, dy, outputs, x, x_width, outputs, inputs, rows);
    turn(dw, turned, outputs, inputs);
  } else {
    accumulate(dw, x, x_width, dy, outputs, inputs, outputs, rows);
  }
  if (d_bias) accumulate(d_bias, &one, 0, dy, outputs, 1, outputs, rows);
}

static void input_gradient(float *dx, const float *dy, const float *w, size_t rows, size_t inputs, size_t outputs) {
  if (is_thin(outputs, inputs)) {
    thin_product(dx, NULL, dy, w, rows, inputs, outputs, NO_FLOOR);
  } else if (is_thin(inputs, outputs)) {
    float turned[THIN_FLOATS];
    turn(turned, w, inputs, outputs);
    const Product p = {dx, NULL, dy, turned, inputs, 0, outputs, 1, inputs, rows, inputs, outputs, NO_FLOOR};
    product(&p, 0);
  } else {
    const Product p = {dx, NULL, dy, w, inputs, 0, outputs, 1, outputs, rows, inputs, outputs, NO_FLOOR};
    product(&p, 1);
  }
}

#endif
