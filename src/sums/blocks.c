#include "sums/blocks.h"

#include "base/select.h"

typedef struct {
  int d;
  kb_index stride;
  const double *points;
} cloud;

/* The axis on which a few of the points lie furthest apart. */
static int widest_axis(const cloud *c, const kb_ranked *items, kb_index count) {
  const kb_index step = 1 + count / 32;
  int best = 0;
  double widest = 0;
  for (int k = 0; k < c->d; k++) {
    const double *column = c->points + k * c->stride;
    double low = column[items[0].row], high = low;
    for (kb_index i = step; i < count; i += step) {
      const double value = column[items[i].row];
      low = value < low ? value : low;
      high = value > high ? value : high;
    }
    if (high - low > widest) {
      widest = high - low;
      best = k;
    }
  }
  return best;
}

static void split(const cloud *c, kb_ranked *items, kb_index count) {
  if (count <= KB_LEAF)
    return;
  if (count > 1 << 16)
    kb_check_interrupt();
  const double *column = c->points + widest_axis(c, items, count) * c->stride;
  for (kb_index i = 0; i < count; i++)
    items[i].value = column[items[i].row];
  const kb_index half = kb_round_up(count / 2, count > KB_BATCH ? KB_BATCH : KB_LEAF);
  kb_select(items, count, half);
  split(c, items, half);
  split(c, items + half, count - half);
}

kb_index *kb_block_order(const kb_rows *rows, const kb_map *map) {
  const cloud c = {rows->d, kb_round_up(rows->n, KB_BATCH), kb_map_all(rows, map)};
  kb_ranked *items = KB_NEW(kb_ranked, rows->n);
  kb_index *order = KB_NEW(kb_index, rows->n);
  for (kb_index i = 0; i < rows->n; i++)
    items[i].row = i;
  split(&c, items, rows->n);
  for (kb_index i = 0; i < rows->n; i++)
    order[i] = items[i].row;
  return order;
}

static double *bounding_boxes(const kb_blocks *blocks, kb_index count, kb_index size) {
  const kb_index d = blocks->d;
  double *boxes = KB_NEW(double, 2 * d * count);
  for (kb_index block = 0; block < count; block++)
    for (kb_index k = 0; k < d; k++) {
      const double *values = blocks->points + k * blocks->stride + block * size;
      double low = values[0], high = low;
      for (kb_index i = 1; i < size; i++) {
        low = values[i] < low ? values[i] : low;
        high = values[i] > high ? values[i] : high;
      }
      boxes[2 * d * block + k] = low;
      boxes[2 * d * block + d + k] = high;
    }
  return boxes;
}

kb_blocks kb_blocks_new(const kb_rows *rows, const kb_map *map) {
  kb_blocks blocks = {.d = rows->d,
                      .n = rows->n,
                      .stride = kb_round_up(rows->n, KB_BATCH),
                      .leaves = kb_blocks_of(rows->n, KB_LEAF),
                      .boughs = kb_blocks_of(rows->n, KB_BATCH),
                      .points = kb_map_all(rows, map)};
  blocks.leaf_boxes = bounding_boxes(&blocks, blocks.leaves, KB_LEAF);
  blocks.bough_boxes = bounding_boxes(&blocks, blocks.boughs, KB_BATCH);
  return blocks;
}
