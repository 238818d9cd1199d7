/* Arrays of up to four dimensions, first axis fastest. Unused axes have size 1. */
#ifndef KB_ARRAY_H
#define KB_ARRAY_H

#include "data/rows.h"

enum { KB_GRID_DIMS = 4 };

typedef struct {
  int d;
  int size[KB_GRID_DIMS];
  kb_index stride[KB_GRID_DIMS];
  kb_index length; /* doubles in all */
  double *values;
} kb_array;

/* The shape alone, with rows of `row_length` >= size[0] doubles and no values yet. */
kb_array kb_array_shape(int d, const int *size, kb_index row_length);

/* A view of R's layout. Callers do not write through a view of constant values. */
kb_array kb_array_of(int d, const int *size, const double *values);

/* Evenly spaced nodes in a box. */
typedef struct {
  const double *limits; /* 2 x d: the outer nodes */
  const int *size;      /* d, each 2 or more */
} kb_grid;

static inline double kb_grid_spacing(const kb_grid *grid, int k) {
  return (grid->limits[2 * k + 1] - grid->limits[2 * k]) / (grid->size[k] - 1);
}

/* The frame in which its cells are unit cubes. */
double *kb_grid_frame(int d, const kb_grid *grid);

/* Its nodes, first axis fastest. */
kb_rows kb_grid_nodes(int d, const kb_grid *grid);

static inline kb_index kb_row_total(const kb_array *a) {
  return (kb_index)a->size[1] * a->size[2] * a->size[3];
}

/* The position of row number `row` on axes 1 to 3. */
static inline void kb_row_position(const kb_array *a, kb_index row, int at[KB_GRID_DIMS]) {
  at[0] = 0;
  for (int k = 1; k < KB_GRID_DIMS; k++) {
    at[k] = (int)(row % a->size[k]);
    row /= a->size[k];
  }
}

void kb_array_clear(const kb_array *a);

/* to[i + offset] += scale * from[i], wherever both exist. True if they overlap. */
int kb_array_add(const kb_array *to, const kb_array *from, const kb_index *offset, double scale);

#endif
