/* Marching squares. Each cell that the outline crosses gives it a step or two, from one of the
 * cell's edges to another, and the steps are then followed round. */
#include "grid/outline.h"

#include "base/numbers.h"

static double *values_of(const kb_tiles *tiles, kb_index tile) {
  return tiles->values + tile * KB_TILE_NODES;
}

static const double *key_of(const kb_tiles *tiles, kb_index tile) {
  return tiles->keys.keys + 2 * tile;
}

static double corner_of(const kb_tiles *tiles, kb_index tile, int k) {
  return key_of(tiles, tile)[k] * KB_TILE_CELLS;
}

kb_tiles kb_tiles_holding(const kb_rows *points) {
  kb_tiles tiles = {kb_dictionary_new(2, 64)};
  for (kb_index i = 0; i < points->n; i++)
    kb_dictionary_add(&tiles.keys,
                      (const double[]){floor(points->columns[0][i]), floor(points->columns[1][i])});
  return tiles;
}

kb_rows kb_tile_nodes(const kb_tiles *tiles, kb_index first) {
  const kb_rows nodes = kb_rows_new((tiles->keys.count - first) * KB_TILE_NODES, 2);
  double *x = kb_column(&nodes, 0), *y = kb_column(&nodes, 1);
  for (kb_index tile = first; tile < tiles->keys.count; tile++)
    for (int j = 0; j < KB_TILE_SIDE; j++)
      for (int i = 0; i < KB_TILE_SIDE; i++) {
        *x++ = corner_of(tiles, tile, 0) + i;
        *y++ = corner_of(tiles, tile, 1) + j;
      }
  return nodes;
}

/* The steps to a tile's neighbours. The first four share a side with it, and the rest a corner. */
static const int NEIGHBOURS[8][2] = {{-1, 0},  {1, 0},  {0, -1}, {0, 1},
                                     {-1, -1}, {1, -1}, {-1, 1}, {1, 1}};

/* The nodes of a tile that a neighbour shares. Its own numbers for them are less by `shift`. */
typedef struct {
  double key[2]; /* the neighbour's */
  int first, count, stride, shift;
} seam;

static seam seam_of(const kb_tiles *tiles, kb_index tile, const int step[2]) {
  return (seam){.key = {key_of(tiles, tile)[0] + step[0], key_of(tiles, tile)[1] + step[1]},
                .first = KB_TILE_CELLS * ((step[0] > 0) + (step[1] > 0) * KB_TILE_SIDE),
                .count = step[0] != 0 && step[1] != 0 ? 1 : KB_TILE_SIDE,
                .stride = step[0] != 0 ? KB_TILE_SIDE : 1,
                .shift = KB_TILE_CELLS * (step[0] + step[1] * KB_TILE_SIDE)};
}

void kb_reconcile_tiles(const kb_tiles *tiles, kb_index first) {
  for (kb_index tile = first; tile < tiles->keys.count; tile++)
    for (int side = 0; side < 8; side++) {
      const seam s = seam_of(tiles, tile, NEIGHBOURS[side]);
      const kb_index other = kb_dictionary_find(&tiles->keys, s.key);
      if (other < 0 || other > tile)
        continue;
      for (int i = 0, node = s.first; i < s.count; i++, node += s.stride)
        values_of(tiles, tile)[node] = values_of(tiles, other)[node - s.shift];
    }
}

void kb_extend_tiles(kb_tiles *tiles, kb_index first) {
  const kb_index present = tiles->keys.count;
  for (kb_index tile = first; tile < present; tile++)
    for (int side = 0; side < 4; side++) {
      const seam s = seam_of(tiles, tile, NEIGHBOURS[side]);
      int inside = 0;
      for (int i = 0, node = s.first; i < s.count; i++, node += s.stride)
        inside += values_of(tiles, tile)[node] >= 1;
      if (inside > 0 && (inside < s.count || present < KB_MOST_TILES_FILLED))
        kb_dictionary_add(&tiles->keys, s.key);
    }
}

typedef struct {
  kb_dictionary edges; /* by the sum of their two nodes */
  kb_index *next;      /* for each: the one that the outline crosses next, plus 1 */
  double *places;      /* and where it crosses, in pairs */
} steps;

/* A cell's corners, anticlockwise. Edge e runs from corner e to the next. */
static const int CORNERS[5][2] = {{0, 0}, {1, 0}, {1, 1}, {0, 1}, {0, 0}};

/* Both cells at an edge find its crossing from the inner node, and so agree to the last digit. */
static kb_index crossing(steps *s, const double cell[2], const double heights[4], int e) {
  const int leaves = heights[e] >= 0, in = leaves ? e : (e + 1) % 4, out = leaves ? (e + 1) % 4 : e;
  double key[2];
  for (int k = 0; k < 2; k++)
    key[k] = 2 * cell[k] + CORNERS[e][k] + CORNERS[e + 1][k];
  const kb_index number = kb_dictionary_add(&s->edges, key);
  const double share = heights[in] / (heights[in] - heights[out]);
  for (int k = 0; k < 2; k++)
    s->places[2 * number + k] =
        cell[k] + CORNERS[in][k] + share * (CORNERS[out][k] - CORNERS[in][k]);
  return number;
}

/* From each edge that leaves the region to one that enters it. At a saddle that is the following
 * one if the cell's middle is inside, and else the one before. */
static void cross_cell(steps *s, const double cell[2], const double values[4]) {
  double heights[4], middle = 0;
  for (int c = 0; c < 4; c++)
    middle += heights[c] = log(kb_clamp(values[c], 1e-6, 1e6));
  const int turn = middle >= 0 ? 1 : 3;
  for (int e = 0; e < 4; e++) {
    if (heights[e] < 0 || heights[(e + 1) % 4] >= 0)
      continue;
    int entering = (e + turn) % 4;
    while (heights[entering] >= 0 || heights[(entering + 1) % 4] < 0)
      entering = (entering + turn) % 4;
    const kb_index from = crossing(s, cell, heights, e);
    s->next[from] = 1 + crossing(s, cell, heights, entering);
  }
}

/* Counts the cells that are crossed, and gives their steps to `s` unless that is NULL. */
static kb_index march(const kb_tiles *tiles, steps *s) {
  kb_index crossed = 0;
  for (kb_index tile = 0; tile < tiles->keys.count; tile++)
    for (int j = 0; j < KB_TILE_CELLS; j++)
      for (int i = 0; i < KB_TILE_CELLS; i++) {
        const double *v = values_of(tiles, tile) + i + j * KB_TILE_SIDE;
        if (((v[0] >= 1) + (v[1] >= 1) + (v[KB_TILE_SIDE] >= 1) + (v[KB_TILE_SIDE + 1] >= 1)) % 4 ==
            0)
          continue;
        crossed++;
        if (s)
          cross_cell(s,
                     (const double[]){corner_of(tiles, tile, 0) + i, corner_of(tiles, tile, 1) + j},
                     (const double[]){v[0], v[1], v[KB_TILE_SIDE + 1], v[KB_TILE_SIDE]});
      }
  return crossed;
}

kb_outline kb_trace_outline(const kb_tiles *tiles) {
  const kb_index most = 4 * march(tiles, NULL) + 1;
  steps s = {kb_dictionary_new(2, most), KB_NEW(kb_index, most), KB_NEW(double, 2 * most)};
  march(tiles, &s);
  kb_outline out = {kb_rows_new(2 * s.edges.count, 2), 0, KB_NEW(kb_index, s.edges.count)};
  kb_index count = 0;
  for (kb_index first = 0; first < s.edges.count; first++) {
    if (s.next[first] == 0)
      continue;
    for (kb_index at = first; at >= 0;
         count++) { /* each step is used up, so it ends at the first */
      for (int k = 0; k < 2; k++)
        kb_column(&out.vertices, k)[count] = s.places[2 * at + k];
      const kb_index next = s.next[at] - 1;
      s.next[at] = 0;
      at = next;
    }
    out.ends[out.rings++] = count;
  }
  out.vertices.n = count;
  return out;
}

kb_outline kb_outline_of_array(const kb_array *values) {
  kb_tiles tiles = {kb_dictionary_new(2, 64)};
  for (int b = 0; b <= values->size[1] / KB_TILE_CELLS; b++)
    for (int a = 0; a <= values->size[0] / KB_TILE_CELLS; a++)
      kb_dictionary_add(&tiles.keys, (const double[]){a, b});
  const kb_rows nodes = kb_tile_nodes(&tiles, 0);
  tiles.values = KB_NEW(double, nodes.n);
  for (kb_index node = 0; node < nodes.n; node++) {
    const kb_index i = (kb_index)nodes.columns[0][node] - 1,
                   j = (kb_index)nodes.columns[1][node] - 1;
    if (i >= 0 && i < values->size[0] && j >= 0 && j < values->size[1])
      tiles.values[node] = values->values[i + j * values->stride[1]];
  }
  return kb_trace_outline(&tiles);
}
