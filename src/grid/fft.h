/* Real FFTs in place. After the forward one, each row holds size[0] / 2 + 1 complex numbers. */
#ifndef KB_FFT_H
#define KB_FFT_H

#include "base/numbers.h"
#include "base/threads.h"
#include "grid/array.h"

/* FFTW's version, or NULL when the package runs on R's own FFT. */
const char *kb_fftw_version(void);

/* The first even size, from `least` on, with no prime factor above 5. */
int kb_fft_size(kb_index least);

/* A zeroed array whose rows are long enough for the transform. */
kb_array kb_fft_array(int d, const int *size);

/* Unnormalised: one after the other multiplies the values by their number. */
void kb_fft_forward(const kb_array *a, kb_run run);
void kb_fft_inverse(const kb_array *a, kb_run run);

/* Frees the plans that transforms share. The host calls it when no call into the core is running,
 * before other users of FFTW get their turn. */
void kb_fft_forget_plans(void);

/* The angular frequency at position i of n, in radians a cell. */
static inline double kb_frequency(int i, int n) {
  return KB_TWO_PI * (2 * i > n ? i - n : i) / n;
}

#endif
