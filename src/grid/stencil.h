/* B-spline stencils. A point at u, in cells, touches `order` nodes an axis from floor(u) on, and
 * its centre of mass lies at u + order / 2 - 1. */
#ifndef KB_STENCIL_H
#define KB_STENCIL_H

#include "base/batch.h"
#include "grid/array.h"

enum { KB_MAX_SPLINE = 12 };

typedef struct {
  int d, order; /* 4, 6, 8 or 12 */
  kb_index stride[KB_GRID_DIMS];
  /* Node j gets sum_m coefficients[m][j] t^m, with t = u - floor(u). */
  double coefficients[KB_MAX_SPLINE][KB_MAX_SPLINE];
} kb_stencil;

/* Where a batch of points falls on a grid. */
typedef struct {
  long long offset[KB_BATCH]; /* of the first node touched, or -1 for a point off the grid */
  double fraction[KB_GRID_DIMS][KB_BATCH];
} kb_sites;

/* Nodes that a tile has past its last cell: the stencil's, in whole fours. */
static inline int kb_overhang(int order) {
  return (order + 3) / 4 * 4;
}

kb_stencil kb_stencil_new(int order, const kb_array *grid);

/* The spline's Fourier transform, sinc(omega / 2)^order. */
double kb_spline_transform(int order, double omega);

/* Spreads points that come one at a time. Those outside [0, side) are dropped. */
typedef struct {
  kb_stencil stencil;
  double side[KB_GRID_DIMS];
  double *grid;
  int count;
  double batch[KB_GRID_DIMS * KB_BATCH], weights[KB_BATCH];
  kb_sites sites;
} kb_hopper;

kb_hopper *kb_hopper_new(int order, const kb_array *grid, const double *side);
void kb_hopper_flush(kb_hopper *hopper);

static inline void kb_hopper_add(kb_hopper *hopper, const double *u, double weight) {
  for (int k = 0; k < hopper->stencil.d; k++)
    hopper->batch[k * KB_BATCH + hopper->count] = u[k];
  hopper->weights[hopper->count] = weight;
  if (++hopper->count == KB_BATCH)
    kb_hopper_flush(hopper);
}

/* stencil_kernels.h */
typedef struct {
  int (*locate)(const kb_stencil *stencil, const double *side, const double *batch,
                kb_sites *sites);
  void (*spread)(const kb_stencil *stencil, const kb_sites *sites, int count, const double *weights,
                 double *grid);
  void (*gather)(const kb_stencil *stencil, const kb_sites *sites, int count, const double *grid,
                 double *values);
} kb_stencil_kernels;

extern const kb_stencil_kernels *kb_stencil_loops;

#endif
