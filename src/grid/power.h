/* The power spectrum of the pairs: sum over i != j of w_i w_j cos(omega' (u_i - u_j)). */
#ifndef KB_POWER_H
#define KB_POWER_H

#include "grid/tiling.h"

typedef struct {
  const kb_tiling *tiling;
  const double *grids;
  const kb_rows *strays;
  int reach;              /* pairs more cells apart than this may be lost or wrapped */
  double weight, squares; /* sum w and sum w^2 over all the rows */
} kb_spread_data;

/* The FFT array that kb_power_spectrum() works in. Its sizes are the spectrum's period. */
kb_array kb_power_window(const kb_spread_data *data);

/* The spectrum's layout: frequencies 0 to period[0] / 2 - 1 on the first axis, in whole vectors. */
kb_array kb_power_shape(int d, const int *period);

/* Fills a zeroed `power`, scaled so that the pair sum of a kernel, with weights that sum to 1, is
 * the sum of `power` times the kernel's Fourier transform. */
void kb_power_spectrum(const kb_spread_data *data, const kb_array *window, kb_run run,
                       const kb_array *power);

/* The same from the transform of all the rows, with these sums of their weights and squares. */
void kb_power_of_transform(const kb_array *transform, int spline, double weight, double squares,
                           const kb_array *power);

#endif
