/* A domain's images as those of one period on each axis, for Fourier series. A wide kernel meets
 * thousands of images of each row, but few frequencies.
 *
 * Two bounds are one mirror and a period of twice their distance. An open side gets a period past
 * the kernels' reach. */
#ifndef KB_TORUS_H
#define KB_TORUS_H

#include "sums/engine.h"

typedef struct {
  double origin[KB_GRID_DIMS], period[KB_GRID_DIMS]; /* a mirror stands at the origin */
  int size[KB_GRID_DIMS];                            /* nodes in a period */
  int mirrors, closed; /* a bit for each column that has a mirror, and that has no open side */
  double cells;        /* infinite if they are too many */
} kb_torus;

/* For rows with this range, and kernels of this reach, with cells no wider than these. */
kb_torus kb_torus_for(int d, const double *range, const kb_domain *domain, const double *reach,
                      const double *widest_cells);

/* A grid whose spline covers a box, and where each of its nodes falls in an FFT array. */
typedef struct {
  const double *layout;
  kb_tiling tiling;
  kb_index *offsets[KB_GRID_DIMS];
} kb_unrolled;

/* Cells are (x - origin) scale, and `box` is 2 x d. */
kb_unrolled kb_unroll(int spline, const kb_array *torus, const double *origin, const double *scale,
                      const double *box);

/* Adds rows inside that box to an FFT array. */
void kb_spread_on_torus(int spline, const kb_rows *rows, const double *box, const double *origin,
                        const double *scale, kb_run run, const kb_array *torus);

/* Their transform, with the usual spline, on a torus of this size. */
kb_array kb_transform_on_torus(const kb_rows *rows, const double *box, const double *origin,
                               const double *scale, const int *size, kb_run run);

/* Copies the torus's values to the unrolled grid. */
kb_array kb_unrolled_values(const kb_unrolled *unrolled, const kb_array *torus);

#endif
