/* Sums at points, from rows that were spread on a lattice. */
#ifndef KB_FIELD_H
#define KB_FIELD_H

#include "grid/tiling.h"

/* Rows on a tiling's grids, and their kernel's covariance in cells. */
typedef struct {
  const double *grids, *covariance;
} kb_layer;

typedef struct {
  const kb_layer *layers;
  int count;
  int reach; /* of the widest kernel, in cells */
  int order; /* of the table of derivatives */
} kb_field;

/* Adds the table, summed over all layers, to a points x size of the table array. */
void kb_add_field(const kb_tiling *tiling, kb_field field, const kb_rows *points, kb_run run,
                  double *out);

/* Adds the spline with these coefficients, at each point that the map puts in [0, side). */
void kb_add_spline(int order, const kb_array *coefficients, const kb_map *map, const double *side,
                   const kb_rows *points, kb_run run, double *out);

#endif
