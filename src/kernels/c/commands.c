// Chooses a path, and lets no command reach it that would touch memory outside the arena.
#include <stdint.h>
#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

#include "kernels.h"

extern const Path lockstep_avx512, lockstep_avx2, lockstep_portable;

const Path *lockstep_path(size_t index) {
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx512f") && index-- == 0) return &lockstep_avx512;
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && index-- == 0) return &lockstep_avx2;
#endif
  return index == 0 ? &lockstep_portable : NULL;
}

enum { DENSE, WEIGHT_GRADIENT, INPUT_GRADIENT, ACTIVATE, ACTIVATION_GRADIENT, ADD, SUM_OF_SQUARES, ADAM };

/** Reads a command's arguments, and keeps the first fault among them. */
typedef struct {
  float *arena;
  uint64_t size;
  const char *fault;
} Reader;

static void refuse(Reader *reader, const char *fault) {
  if (!reader->fault) reader->fault = fault;
}

/** Below 2³¹, so that no product of two overflows. */
static uint32_t whole(Reader *reader, double value) {
  if (value >= 0 && value <= INT32_MAX && value == (int32_t)value) return (uint32_t)value;
  refuse(reader, "a size or an offset is not a whole number from 0 to 2^31 - 1");
  return 0;
}

static float *array(Reader *reader, double offset, uint64_t count) {
  const uint64_t start = whole(reader, offset);
  if (start + count <= reader->size) return reader->arena + start;
  refuse(reader, "an array reaches past the end of the arena");
  return NULL;
}

/** -1 stands for no array. */
static float *optional(Reader *reader, double offset, uint64_t count) {
  return offset == -1 ? NULL : array(reader, offset, count);
}

static int activation(Reader *reader, double value) {
  if (value == LINEAR || value == RELU || value == TANH) return (int)value;
  refuse(reader, "there is no such activation");
  return LINEAR;
}

static uint32_t width(Reader *reader, double value) {
  if (value == 0) refuse(reader, "a layer has no inputs or no outputs");
  return whole(reader, value);
}

static void run_dense(const Path *path, Reader *r, int kernel, const double *given) {
  const double *sizes = given + (kernel == INPUT_GRADIENT ? 3 : 4);
  const uint64_t rows = whole(r, sizes[0]), inputs = width(r, sizes[1]), outputs = width(r, sizes[2]);
  if (kernel == DENSE) {
    float *y = array(r, given[0], rows * outputs), *x = array(r, given[1], rows * inputs);
    float *w = array(r, given[2], inputs * outputs), *bias = optional(r, given[3], outputs);
    const int kind = activation(r, given[7]);
    if (!r->fault && rows > 0) path->dense(y, x, w, bias, rows, inputs, outputs, kind);
  } else if (kernel == WEIGHT_GRADIENT) {
    const uint64_t x_width = width(r, given[7]);
    float *dw = array(r, given[0], inputs * outputs), *d_bias = optional(r, given[1], outputs);
    float *x = array(r, given[2], rows > 0 ? (rows - 1) * x_width + inputs : 0),
          *dy = array(r, given[3], rows * outputs);
    if (!r->fault && rows > 0) path->weight_gradient(dw, d_bias, x, dy, rows, inputs, outputs, x_width);
  } else {
    float *dx = array(r, given[0], rows * inputs), *dy = array(r, given[1], rows * outputs);
    float *w = array(r, given[2], inputs * outputs);
    if (!r->fault && rows > 0) path->input_gradient(dx, dy, w, rows, inputs, outputs);
  }
}

static void run_pair(const Path *path, Reader *r, int kernel, const double *given) {
  const uint32_t count = whole(r, given[2]);
  float *first = array(r, given[0], count), *second = array(r, given[1], count);
  const int kind = kernel == ADD ? LINEAR : activation(r, given[3]);
  if (r->fault) return;
  if (kernel == ADD) path->add(first, second, count);
  else (kernel == ACTIVATE ? path->activate : path->activation_gradient)(first, second, count, kind);
}

static double run(const Path *path, Reader *r, const double *command) {
  const int kernel = (int)whole(r, command[0]);
  const double *given = command + 1;
  if (kernel <= INPUT_GRADIENT) {
    run_dense(path, r, kernel, given);
  } else if (kernel <= ADD) {
    run_pair(path, r, kernel, given);
  } else if (kernel == SUM_OF_SQUARES) {
    const uint32_t count = whole(r, given[1]);
    const float *x = array(r, given[0], count);
    if (!r->fault) return path->sum_of_squares(x, count);
  } else if (kernel == ADAM) {
    const uint32_t count = whole(r, given[4]);
    float *values = array(r, given[0], count), *gradients = array(r, given[1], count);
    float *m = array(r, given[2], count), *v = array(r, given[3], count);
    if (!r->fault)
      path->adam(values, gradients, m, v, count, (AdamStep){given[5], given[6], given[7], given[8], given[9]});
  } else {
    refuse(r, "there is no such kernel");
  }
  return 0;
}

const char *lockstep_run(const Path *path, float *arena, size_t size, const double command[COMMAND_LENGTH],
                         double *result) {
  Reader reader = {arena, size, NULL};
#if defined(__x86_64__)
  // Many x86 processors take a hundred times as long over a denormal. These two flags make them count as zero.
  const unsigned mode = _mm_getcsr();
  _mm_setcsr(mode | 0x8040);
#endif
  *result = run(path, &reader, command);
#if defined(__x86_64__)
  _mm_setcsr(mode);
#endif
  return reader.fault;
}
