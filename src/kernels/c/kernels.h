// What the parts of the addon share. ../kernels.ts documents each kernel.
#ifndef LOCKSTEP_KERNELS_H
#define LOCKSTEP_KERNELS_H

#include <stddef.h>

enum { LINEAR, RELU, TANH };

typedef struct {
  double scale, beta1, beta2, rate, epsilon;
} AdamStep;

/** The kernels for one instruction set. They trust their arguments, and touch nothing outside their arrays. */
typedef struct {
  const char *name;
  void (*dense)(float *y, const float *x, const float *w, const float *bias, size_t rows, size_t inputs, size_t outputs,
                int activation);
  void (*weight_gradient)(float *dw, float *d_bias, const float *x, const float *dy, size_t rows, size_t inputs,
                          size_t outputs, size_t x_width);
  void (*input_gradient)(float *dx, const float *dy, const float *w, size_t rows, size_t inputs, size_t outputs);
  void (*activate)(float *y, const float *x, size_t count, int activation);
  void (*activation_gradient)(float *gradient, const float *y, size_t count, int activation);
  void (*add)(float *y, const float *x, size_t count);
  double (*sum_of_squares)(const float *x, size_t count);
  void (*adam)(float *values, float *gradients, float *m, float *v, size_t count, AdamStep step);
} Path;

/** The paths that this processor can run, the fastest first. NULL past the last. */
const Path *lockstep_path(size_t index);

/** A command is a kernel's number, as in ../commands.ts, and then its arguments. Missing ones are NaN. */
enum { COMMAND_LENGTH = 11 };

/** Checks a command against an arena of `size` floats, and runs it. Returns NULL, or what is wrong with it. */
const char *lockstep_run(const Path *path, float *arena, size_t size, const double command[COMMAND_LENGTH],
                         double *result);

#endif
