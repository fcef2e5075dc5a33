// Checks every path that the processor runs against the kernels' definitions, with no Node in the process. Each array
// is an allocation of its exact size, so that AddressSanitizer sees any stray access. Prints the paths' names.
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../../src/kernels/c/kernels.h"

static uint64_t state = 1;

static size_t below(size_t limit) {
  state = state * 6364136223846793005u + 1442695040888963407u;
  return (state >> 33) % limit;
}

static float *random_array(size_t count, size_t percent_zeros) {
  float *values = malloc(count * sizeof *values);
  for (size_t i = 0; i < count; i++) values[i] = below(100) < percent_zeros ? 0 : below(2001) / 1000.0 - 1;
  return values;
}

static float *copy_of(const float *from, size_t count) {
  return memcpy(malloc(count * sizeof *from), from, count * sizeof *from);
}

static void expect(const char *what, double got, double expected, double tolerance) {
  if (fabs(got - expected) <= tolerance) return;
  fprintf(stderr, "%s: expected %.9g, got %.9g\n", what, expected, got);
  exit(1);
}

static double activated(double x, int kind) { return kind == TANH ? tanh(x) : kind == RELU && x < 0 ? 0 : x; }

static double dot(const float *a, size_t a_step, const float *b, size_t b_step, size_t count) {
  double sum = 0;
  for (size_t i = 0; i < count; i++) sum += (double)a[i * a_step] * b[i * b_step];
  return sum;
}

static void check_layer(const Path *path, size_t rows, size_t inputs, size_t outputs) {
  static const float one = 1;
  const size_t zeros = below(2) ? 0 : 80, x_width = inputs + below(3), last = rows - 1;
  const int kind = (int)below(3), has_bias = (int)below(2);
  float *x = random_array(rows * inputs, zeros), *wide_x = random_array(last * x_width + inputs, zeros);
  float *w = random_array(inputs * outputs, 0), *bias = random_array(outputs, 0);
  float *y = random_array(rows * outputs, 0), *dy = random_array(rows * outputs, zeros);
  float *dx = random_array(rows * inputs, 0), *alone = random_array(outputs, 0);
  float *dw = copy_of(w, inputs * outputs), *d_bias = copy_of(bias, outputs);

  path->dense(y, x, w, has_bias ? bias : NULL, rows, inputs, outputs, kind);
  path->dense(alone, x + last * inputs, w, has_bias ? bias : NULL, 1, inputs, outputs, kind);
  path->weight_gradient(dw, has_bias ? d_bias : NULL, wide_x, dy, rows, inputs, outputs, x_width);
  path->input_gradient(dx, dy, w, rows, inputs, outputs);

  for (size_t o = 0; o < outputs; o++) {
    for (size_t r = 0; r < rows; r++) {
      const double sum = has_bias * bias[o] + dot(x + r * inputs, 1, w + o, outputs, inputs);
      expect("dense", y[r * outputs + o], activated(sum, kind), 1e-4);
    }
    expect("a row alone", alone[o], y[last * outputs + o], 0);
    for (size_t i = 0; i < inputs; i++) {
      const double sum = dot(wide_x + i, x_width, dy + o, outputs, rows);
      expect("weight gradient", dw[i * outputs + o], w[i * outputs + o] + sum, 1e-4);
    }
    expect("bias gradient", d_bias[o], bias[o] + has_bias * dot(&one, 0, dy + o, outputs, rows), 1e-4);
  }
  for (size_t n = 0; n < rows * inputs; n++) {
    expect("input gradient", dx[n], dot(dy + n / inputs * outputs, 1, w + n % inputs * outputs, 1, outputs), 1e-4);
  }
  float *all[] = {x, wide_x, w, bias, y, dy, dx, alone, dw, d_bias};
  for (size_t k = 0; k < sizeof all / sizeof *all; k++) free(all[k]);
}

static void check_elementwise(const Path *path, size_t count) {
  const int kind = (int)below(3);
  float *x = random_array(count, 10), *start = random_array(count, 0), *y = random_array(count, 0);
  float *gradient = copy_of(start, count), *sum = copy_of(start, count);
  float *values = copy_of(start, count), *g = copy_of(x, count), *m = copy_of(start, count), *v = copy_of(x, count);
  for (size_t i = 0; i < count; i++) v[i] = 0.25f;

  path->activate(y, x, count, kind);
  path->activation_gradient(gradient, y, count, kind);
  path->add(sum, x, count);
  path->adam(values, g, m, v, count, (AdamStep){0.5, 0.8, 0.9, 0.1, 0.01});

  expect("sum of squares", path->sum_of_squares(x, count), dot(x, 1, x, 1, count), 1e-10);
  for (size_t i = 0; i < count; i++) {
    const double slope = kind == TANH ? 1 - y[i] * y[i] : kind == LINEAR || y[i] > 0;
    const double mean = 0.8 * start[i] + 0.2 * 0.5 * x[i], square = 0.9 * 0.25 + 0.1 * 0.25 * x[i] * x[i];
    expect("activation", y[i], activated(x[i], kind), 2e-6);
    expect("activation gradient", gradient[i], start[i] * slope, 1e-6);
    expect("sum", sum[i], start[i] + x[i], 0);
    expect("Adam's mean", m[i], mean, 1e-6);
    expect("Adam's square", v[i], square, 1e-6);
    expect("Adam's step", values[i], start[i] - 0.1 * mean / (sqrt(square) + 0.01), 1e-6);
    expect("Adam's gradient", g[i], 0, 0);
  }
  float *all[] = {x, start, y, gradient, sum, values, g, m, v};
  for (size_t k = 0; k < sizeof all / sizeof *all; k++) free(all[k]);
}

/** Commands of random numbers. One that is refused writes nothing, and one that runs stays within the arena. */
static void check_commands(const Path *path) {
  enum { SIZE = 150, KERNELS = 8 };
  static const double odd[] = {-1, -2, 0.5, SIZE - 1, SIZE, SIZE + 1, 65536, 2147483647, 4294967296, NAN, INFINITY};
  float *start = random_array(SIZE, 0), *arena = copy_of(start, SIZE);
  size_t ran[KERNELS + 1] = {0};
  for (int round = 0; round < 100000; round++) {
    const size_t kernel = below(KERNELS + 1);
    double command[COMMAND_LENGTH] = {kernel}, result;
    for (int k = 1; k < COMMAND_LENGTH; k++) {
      const size_t limit = below(2) ? 3 : below(2) ? 20 : SIZE;
      command[k] = below(20) ? below(limit) : odd[below(sizeof odd / sizeof *odd)];
    }
    if (lockstep_run(path, arena, SIZE, command, &result)) {
      expect("a refused command wrote", memcmp(arena, start, SIZE * sizeof *arena), 0, 0);
    } else {
      ran[kernel]++;
      memcpy(arena, start, SIZE * sizeof *arena);
    }
  }
  for (size_t kernel = 0; kernel <= KERNELS; kernel++) expect("kernel ran", ran[kernel] > 100, kernel < KERNELS, 0);
  free(start);
  free(arena);
}

static size_t length(void) { return 1 + below(below(3) ? 140 : 6); }

int main(void) {
  const Path *path;
  for (size_t index = 0; (path = lockstep_path(index)); index++) {
    for (int round = 0; round < 150; round++) {
      size_t sizes[3];
      for (int k = 0; k < 3; k++) sizes[k] = length();
      if (round % 10 == 0) sizes[round / 10 % 3] = 250 + below(290);
      if (round % 10 == 1) sizes[2] = 64 << below(2);
      check_layer(path, sizes[0], sizes[1], sizes[2]);
      check_elementwise(path, length());
    }
    check_commands(path);
    puts(path->name);
  }
  return 0;
}
