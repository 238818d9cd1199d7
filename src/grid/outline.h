/* The outline of the region where values on some square tiles of a plane lattice are 1 or more. */
#ifndef KB_OUTLINE_H
#define KB_OUTLINE_H

#include "grid/array.h"

/* Tile (a, b) has the nodes from (a, b) cells to (a + 1, b + 1) cells, so neighbours share a side.
 */
typedef struct {
  int cells;
  kb_rows keys;
  double *values; /* (cells + 1)^2 for each tile, first axis fastest */
} kb_tiles;

/* The keys of those that hold some points, which are in units of a tile. */
kb_rows kb_tiles_holding(const kb_rows *points);

/* The nodes of the tiles, in the order of their values. */
kb_rows kb_tile_nodes(const kb_tiles *tiles);

/* Gives each shared node one value, which both functions below need. */
void kb_reconcile_tiles(const kb_tiles *tiles);

/* The keys of the missing tiles that the region reaches into. */
kb_rows kb_tiles_beyond(const kb_tiles *tiles);

typedef struct {
  kb_rows vertices;      /* each ring ends where it began, and has the region on its left */
  kb_index rings, *ends; /* each one's last vertex, plus 1 */
} kb_outline;

/* For tiles that have none beyond. The logarithm of the values is taken as linear between nodes,
 * and the vertices are in cells. */
kb_outline kb_trace_outline(const kb_tiles *tiles);

/* The same for a matrix with zeros all round it. Its first node is at (1, 1). */
kb_outline kb_outline_of_array(const kb_array *values);

#endif
