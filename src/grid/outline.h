/* The outline of the region where values on some square tiles of a plane lattice are 1 or more. */
#ifndef KB_OUTLINE_H
#define KB_OUTLINE_H

#include "base/dictionary.h"
#include "grid/array.h"
#include "tuning.h"

enum { KB_TILE_SIDE = KB_TILE_CELLS + 1, KB_TILE_NODES = KB_TILE_SIDE * KB_TILE_SIDE };

/* Tile (a, b) has the nodes from (a, b) to (a + 1, b + 1) times KB_TILE_CELLS, so neighbours share
 * a side. A function that takes `first` works on the tiles from that one on. */
typedef struct {
  kb_dictionary keys;
  double *values; /* KB_TILE_NODES for each tile, first axis fastest; the caller sets them */
} kb_tiles;

/* Those that hold some points, which are in units of a tile. */
kb_tiles kb_tiles_holding(const kb_rows *points);

/* Their nodes, in the order of their values. */
kb_rows kb_tile_nodes(const kb_tiles *tiles, kb_index first);

/* Gives each shared node the earlier tile's value. Both functions below need that. */
void kb_reconcile_tiles(const kb_tiles *tiles, kb_index first);

/* Adds the keys of the missing neighbours that the region reaches into. Among very many tiles, it
 * adds only those that the outline enters. */
void kb_extend_tiles(kb_tiles *tiles, kb_index first);

typedef struct {
  kb_rows vertices;      /* each ring ends where it began, and has the region on its left */
  kb_index rings, *ends; /* each one's last vertex, plus 1 */
} kb_outline;

/* For tiles that cannot be extended. The logarithm of the values is taken as linear between nodes,
 * and the vertices are in cells. */
kb_outline kb_trace_outline(const kb_tiles *tiles);

/* The same for a matrix with zeros all round it. Its first node is at (1, 1). */
kb_outline kb_outline_of_array(const kb_array *values);

#endif
