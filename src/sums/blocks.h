/* Points in compact blocks with bounding boxes, so that distant blocks can be skipped. A leaf has
 * KB_LEAF points, and a bough KB_BATCH. */
#ifndef KB_BLOCKS_H
#define KB_BLOCKS_H

#include "data/rows.h"

enum { KB_BOUGH = KB_BATCH / KB_LEAF }; /* leaves in a bough */

typedef struct {
  int d;
  kb_index n, stride, leaves, boughs;
  const double *points;                   /* as kb_map_all() returns them */
  const double *leaf_boxes, *bough_boxes; /* for each block, d lower ends and then d upper */
} kb_blocks;

/* The order of the rows in a k-d tree over the mapped points, whose cuts fall between blocks. */
kb_index *kb_block_order(const kb_rows *rows, const kb_map *map);

kb_blocks kb_blocks_new(const kb_rows *rows, const kb_map *map);

/* The squared distance between two boxes. A point is the box whose ends coincide. */
static inline double kb_box_gap(int d, const double *low, const double *high, const double *box) {
  double total = 0;
  for (int k = 0; k < d; k++) {
    const double before = box[k] - high[k], after = low[k] - box[d + k];
    const double gap = before > after ? before : after, positive = gap > 0 ? gap : 0;
    total += positive * positive;
  }
  return total;
}

/* How much further than the nearest, in squared standard deviations, a term must lie for a
 * derivative of this order to vanish beside it in double precision. */
static inline double kb_negligible(int order) {
  return 84 + 4 * order;
}

#endif
