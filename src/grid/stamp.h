/* Gaussians added straight to the nodes of a grid, with no exponential for each node. */
#ifndef KB_STAMP_H
#define KB_STAMP_H

#include "base/threads.h"
#include "data/rows.h"
#include "grid/array.h"

typedef struct {
  const double *covariance; /* in cells */
  double cutoff; /* nodes more variances than this from a row's nearest node may be left out */
  double peak;
} kb_stamp;

/* Adds w_i peak exp(-q / 2) around each mapped row, where node m of `out` lies at m. */
void kb_stamp_rows(const kb_rows *rows, const kb_map *map, kb_stamp stamp, kb_run run,
                   const kb_array *out);

/* A stretch of the stamp along the first axis, in whole vectors. */
typedef struct {
  int at[KB_GRID_DIMS]; /* of its first node, from the stamp's corner */
  int length;
  kb_index offset; /* of that node in the grid */
  const double *values;
} kb_stamp_line;

/* stamp_kernels.h */
typedef struct {
  int lanes;
  void (*add_lines)(const kb_stamp_line *first, const kb_stamp_line *end, double *const *factors,
                    double *grid, kb_index corner);
} kb_stamp_kernels;

extern const kb_stamp_kernels *kb_stamp_loops;

#endif
