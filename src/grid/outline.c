/* Marching squares. Each cell that the outline crosses gives it a step or two, from one of the
 * cell's edges to another, and the steps are then followed round. */
#include "grid/outline.h"

#include "base/dictionary.h"
#include "base/numbers.h"
#include "tuning.h"

static double *values_of(const kb_tiles *tiles, kb_index tile) {
  return tiles->values + tile * (tiles->cells + 1) * (tiles->cells + 1);
}

static double corner_of(const kb_tiles *tiles, kb_index tile, int k) {
  return tiles->keys.columns[k][tile] * tiles->cells;
}

kb_rows kb_tile_nodes(const kb_tiles *tiles) {
  const int side = tiles->cells + 1;
  const kb_rows nodes = kb_rows_new(tiles->keys.n * side * side, 2);
  double *x = kb_column(&nodes, 0), *y = kb_column(&nodes, 1);
  for (kb_index tile = 0; tile < tiles->keys.n; tile++)
    for (int j = 0; j < side; j++)
      for (int i = 0; i < side; i++) {
        *x++ = corner_of(tiles, tile, 0) + i;
        *y++ = corner_of(tiles, tile, 1) + j;
      }
  return nodes;
}

/* The node at a place along side 0 to 3 of a tile: its left, right, bottom and top. */
static kb_index on_side(const kb_tiles *tiles, int side, int along, int at[2]) {
  at[side / 2] = side % 2 * tiles->cells;
  at[1 - side / 2] = along;
  return at[0] + at[1] * (tiles->cells + 1);
}

void kb_reconcile_tiles(const kb_tiles *tiles) {
  const kb_index most = 4 * tiles->keys.n * (tiles->cells + 1);
  kb_dictionary seen = kb_dictionary_new(2, most);
  double *first_values = KB_NEW(double, most);
  for (kb_index tile = 0; tile < tiles->keys.n; tile++)
    for (int side = 0, at[2]; side < 4; side++)
      for (int along = 0; along <= tiles->cells; along++) {
        double *value = values_of(tiles, tile) + on_side(tiles, side, along, at);
        const double node[] = {corner_of(tiles, tile, 0) + at[0],
                               corner_of(tiles, tile, 1) + at[1]};
        const kb_index known = seen.count, number = kb_dictionary_add(&seen, node);
        *value = first_values[number] = number < known ? first_values[number] : *value;
      }
}

static kb_rows keys_from(const kb_dictionary *keys, kb_index first) {
  const kb_rows rows = kb_rows_new(keys->count - first, 2);
  for (kb_index i = 0; i < 2 * rows.n; i++)
    kb_column(&rows, (int)(i % 2))[i / 2] = keys->keys[2 * first + i];
  return rows;
}

kb_rows kb_tiles_holding(const kb_rows *points) {
  kb_dictionary keys = kb_dictionary_new(2, 64);
  for (kb_index i = 0; i < points->n; i++)
    kb_dictionary_add(&keys,
                      (const double[]){floor(points->columns[0][i]), floor(points->columns[1][i])});
  return keys_from(&keys, 0);
}

kb_rows kb_tiles_beyond(const kb_tiles *tiles) {
  const double *const *keys = tiles->keys.columns;
  kb_dictionary known = kb_dictionary_new(2, 4 * tiles->keys.n);
  for (kb_index tile = 0; tile < tiles->keys.n; tile++)
    kb_dictionary_add(&known, (const double[]){keys[0][tile], keys[1][tile]});
  const kb_index present = known.count;
  for (kb_index tile = 0; tile < tiles->keys.n; tile++)
    for (int side = 0, at[2]; side < 4; side++) {
      int reached = 0;
      for (int along = 0; along <= tiles->cells; along++)
        reached |= values_of(tiles, tile)[on_side(tiles, side, along, at)] >= 1;
      double next[] = {keys[0][tile], keys[1][tile]};
      next[side / 2] += side % 2 ? 1 : -1;
      if (reached)
        kb_dictionary_add(&known, next);
    }
  return keys_from(&known, present);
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
  const int side = tiles->cells + 1;
  kb_index crossed = 0;
  for (kb_index tile = 0; tile < tiles->keys.n; tile++)
    for (int j = 0; j < tiles->cells; j++)
      for (int i = 0; i < tiles->cells; i++) {
        const double *v = values_of(tiles, tile) + i + j * side;
        if (((v[0] >= 1) + (v[1] >= 1) + (v[side] >= 1) + (v[side + 1] >= 1)) % 4 == 0)
          continue;
        crossed++;
        if (s)
          cross_cell(s,
                     (const double[]){corner_of(tiles, tile, 0) + i, corner_of(tiles, tile, 1) + j},
                     (const double[]){v[0], v[1], v[side + 1], v[side]});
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
  const int cells = KB_TILE_CELLS, across = values->size[0] / cells + 1,
            up = values->size[1] / cells + 1;
  kb_tiles tiles = {cells, kb_rows_new((kb_index)across * up, 2)};
  for (kb_index tile = 0; tile < tiles.keys.n; tile++) {
    kb_column(&tiles.keys, 0)[tile] = (double)(tile % across);
    kb_column(&tiles.keys, 1)[tile] = (double)(tile / across);
  }
  const kb_rows nodes = kb_tile_nodes(&tiles);
  tiles.values = KB_NEW(double, nodes.n);
  for (kb_index node = 0; node < nodes.n; node++) {
    const kb_index i = (kb_index)nodes.columns[0][node] - 1,
                   j = (kb_index)nodes.columns[1][node] - 1;
    if (i >= 0 && i < values->size[0] && j >= 0 && j < values->size[1])
      tiles.values[node] = values->values[i + j * values->stride[1]];
  }
  return kb_trace_outline(&tiles);
}
