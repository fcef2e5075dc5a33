// Compiled once for each instruction set.
#include "dense.h"
#include "elementwise.h"
#include "kernels.h"

#if defined(LOCKSTEP_AVX512)
#define PATH lockstep_avx512
#define NAME "avx512"
#elif defined(LOCKSTEP_AVX2)
#define PATH lockstep_avx2
#define NAME "avx2"
#else
#define PATH lockstep_portable
#define NAME "portable"
#endif

const Path PATH = {NAME,           dense, weight_gradient, input_gradient, activate, activation_gradient, add,
                   sum_of_squares, adam};
