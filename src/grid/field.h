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

/* One derivative of the layers' sum, on one tile and its surroundings, as kb_add_spline() takes it.
 */
typedef struct {
  kb_index component; /* its place in the table */
  int order;          /* of the spline */
  kb_array coefficients;
  double shift[KB_GRID_DIMS], side[KB_GRID_DIMS]; /* the shift replaces the tiling's */
} kb_sheet;

/* Hands over the sheets of all tiles, one at a time. */
void kb_smooth_field(const kb_tiling *tiling, kb_field field, kb_run run,
                     void (*visit)(void *context, const kb_sheet *sheet), void *context);

/* Adds the spline with these coefficients, at each point that the map puts in [0, side). */
void kb_add_spline(int order, const kb_array *coefficients, const kb_map *map, const double *side,
                   const kb_rows *points, kb_run run, double *out);

#endif
