#include "grid/stencil.h"

#include <math.h>
#include <string.h>

const kb_stencil_kernels *kb_stencil_loops;

/* The Cox-de Boor recursion on polynomials in t:
 * p w_j = (t + p - j) w_{j-1} + (1 - t + j) w_j takes order p to order p + 1. */
kb_stencil kb_stencil_new(int order, const kb_array *grid) {
  kb_stencil stencil = {.d = grid->d, .order = order, .coefficients = {{1}}};
  memcpy(stencil.stride, grid->stride, sizeof stencil.stride);
  double(*c)[KB_MAX_SPLINE] = stencil.coefficients;
  for (int p = 1; p < order; p++)
    for (int j = p; j >= 0; j--)
      for (int m = p; m >= 0; m--) {
        double total = (1 + j) * c[m][j] - (m > 0 ? c[m - 1][j] : 0);
        if (j > 0)
          total += (p - j) * c[m][j - 1] + (m > 0 ? c[m - 1][j - 1] : 0);
        c[m][j] = total / p;
      }
  return stencil;
}

double kb_spline_transform(int order, double omega) {
  const double sinc = omega == 0 ? 1 : sin(omega / 2) / (omega / 2), square = sinc * sinc;
  double power = 1;
  for (int p = 0; p < order; p += 2)
    power *= square;
  return power;
}

kb_hopper *kb_hopper_new(int order, const kb_array *grid, const double *side) {
  kb_hopper *hopper = KB_NEW(kb_hopper, 1);
  hopper->stencil = kb_stencil_new(order, grid);
  memcpy(hopper->side, side, (size_t)grid->d * sizeof(double));
  hopper->grid = grid->values;
  return hopper;
}

void kb_hopper_flush(kb_hopper *hopper) {
  kb_stencil_loops->locate(&hopper->stencil, hopper->side, hopper->batch, &hopper->sites);
  kb_stencil_loops->spread(&hopper->stencil, &hopper->sites, hopper->count, hopper->weights,
                           hopper->grid);
  hopper->count = 0;
}
