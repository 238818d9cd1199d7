/* The density estimate of the rows on a tiling's grids, at any points. */
#ifndef KB_FIELD_H
#define KB_FIELD_H

#include "grid/tiling.h"

typedef struct {
  const double *covariance; /* d x d, in cells */
  int reach;                /* cells past which it counts as 0 */
  int order;                /* of the derivatives wanted */
} kb_smoother;

/* Adds sum_i w_i d^a phi(x - x_i), in the data's units, to `out`: a column for each |a| = order. */
void kb_add_field(const kb_tiling *tiling, const double *grids, kb_smoother kernel,
                  const kb_rows *points, kb_run run, double *out);

#endif
