/* A lattice over all of space, cut into equal tiles. Only the tiles that hold many rows have a
 * grid; the other rows are strays and stay as they are. So extent costs no memory, and the grids
 * and strays of two sets of rows simply add. */
#ifndef KB_TILING_H
#define KB_TILING_H

#include "base/dictionary.h"
#include "base/threads.h"
#include "data/rows.h"
#include "grid/stencil.h"

typedef struct {
  int d, order;
  kb_map map;          /* from the data to cells */
  const double *side;  /* d: a tile's cells on each axis */
  kb_dictionary tiles; /* those with a grid, keyed by floor(u / side); the first is at the origin */
  kb_array grid;       /* the shape of one grid */
} kb_tiling;

/* A tiling as plain numbers, which workers are sent and saved estimates hold: d, the order and the
 * count of tiles; the map's origin, frame and shift; the side; and the d x count keys. */
typedef struct {
  const double *numbers;
  kb_index length;
} kb_layout;

kb_layout kb_layout_new(int d, int order, kb_map map, const double *side, const double *keys,
                        kb_index count);
int kb_is_layout(kb_layout layout);
kb_tiling kb_tiling_new(const double *layout);

static inline kb_index kb_node_count(const kb_tiling *tiling) {
  return tiling->tiles.count * tiling->grid.length;
}

/* The nodes that hold more than `least` weight, as rows in the data's coordinates. */
kb_rows kb_heavy_nodes(const kb_tiling *tiling, const double *grids, double least);

/* One tile's share of `grids`, which holds them all end to end. */
kb_array kb_tile_grid(const kb_tiling *tiling, const double *grids, kb_index tile);

/* Adds the rows to `grids` in one pass. Lists the strays, in ascending order, and counts them. */
kb_index kb_spread_rows(const kb_tiling *tiling, const kb_rows *rows, kb_run run, double *grids,
                        kb_index **strays);

/* A zeroed FFT array for one tile and `padding` further cells on each axis. */
kb_array kb_tile_window(const kb_tiling *tiling, int padding);

#endif
