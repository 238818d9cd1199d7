/* What the numerical code asks of R. ffi/host.c supplies it; call it from the main thread only. */
#ifndef KB_HOST_H
#define KB_HOST_H

#include "base/scratch.h"

/* These may jump back to R. */
void kb_check_interrupt(void);
_Noreturn void kb_fail(const char *message);
_Noreturn void kb_out_of_memory(double bytes);

/* Draws a progress bar; a fraction of 1 erases it. */
void kb_show_progress(double fraction);

/* R's unnormalised complex FFT, in place on interleaved real and imaginary parts. */
void kb_host_fft(double *z, int d, const int *size, int inverse);

/* R's LAPACK. `a` (d x d, symmetric) becomes its eigenvectors, in columns. */
void kb_eigen(int d, double *a, double *values);

/* In scratch memory. It takes no account of the condition number, which mixed units inflate. */
double *kb_inverse(int d, const double *a);

/* R's L-BFGS-B. It moves x within its bounds until no slope is above `flat`. True if it used up
 * `maxit` steps instead. */
int kb_host_minimise(int count, double *x, double *lower, double *upper,
                     double (*value)(int, double *, void *),
                     void (*slope)(int, double *, double *, void *), void *context, double flat,
                     int maxit);

static inline kb_index kb_min(kb_index a, kb_index b) {
  return a < b ? a : b;
}
static inline kb_index kb_max(kb_index a, kb_index b) {
  return a > b ? a : b;
}
static inline kb_index kb_blocks_of(kb_index count, kb_index size) {
  return (count + size - 1) / size;
}
static inline kb_index kb_round_up(kb_index count, kb_index size) {
  return kb_blocks_of(count, size) * size;
}

#define KB_TWO_PI 6.283185307179586476925286766559

#endif
