/* A smooth function on part of a grid that is much finer than it needs: it is worked out on coarser
 * nodes, and interpolated. */
#ifndef KB_PATCH_H
#define KB_PATCH_H

#include "grid/array.h"

enum { KB_PATCH_ORDER = 8 }; /* the nodes of each interpolating polynomial */

typedef struct {
  int d;
  kb_index first[KB_GRID_DIMS]; /* the part: its first node in the grid, and... */
  int fine[KB_GRID_DIMS];       /* ...its nodes on each axis */
  kb_grid coarse;               /* over the same box */
} kb_patch;

/* The least part that holds some of the grid's nodes, with coarse ones at most `spacing` apart on
 * each axis. */
kb_patch kb_patch_over(const kb_grid *grid, const kb_rows *nodes, const double *spacing);

/* Adds the function with these values at the coarse nodes to an array for the whole grid. */
void kb_add_patch(const kb_patch *patch, const double *values, const kb_array *to);

#endif
