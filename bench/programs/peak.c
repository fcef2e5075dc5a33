// One core's float32 peak: independent chains of multiply-adds on its widest vectors, all in registers.
#include <stdio.h>
#include <time.h>

#if defined(__AVX512F__)
#define LANES 16
#elif defined(__AVX__)
#define LANES 8
#else
#define LANES 4
#endif

// Enough to hide the latency of every unit, and few enough for the registers.
#if LANES == 16 || defined(__aarch64__)
#define CHAINS 24
#else
#define CHAINS 12
#endif

#define REPEATS 1000000

typedef float Vector __attribute__((vector_size(4 * LANES)));

// Volatile, so that the compiler can neither work the chains out nor drop them.
static volatile float factor = 0.5f, sink;

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

static void work(void) {
  const Vector zero = {0}, a = zero + factor, b = zero + factor;
  Vector chains[CHAINS];
  for (int k = 0; k < CHAINS; k++) chains[k] = zero + factor * k;
  for (int i = 0; i < REPEATS; i++) {
#pragma GCC unroll 24
    for (int k = 0; k < CHAINS; k++) chains[k] = chains[k] * a + b;
  }
  Vector sum = zero;
  for (int k = 0; k < CHAINS; k++) sum += chains[k];
  for (int lane = 0; lane < LANES; lane++) sink += sum[lane];
}

static double gigaflops(double seconds) {
  const double start = now();
  double calls = 0;
  for (; now() - start < seconds; calls++) work();
  return calls * REPEATS * CHAINS * LANES * 2 / (now() - start) / 1e9;
}

int main(void) {
  gigaflops(0.1);
  printf("{\"peak\": %.1f}\n", gigaflops(0.3));
}
