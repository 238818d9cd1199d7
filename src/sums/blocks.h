/* Points in a tree of bounding boxes, so that distant ones can be skipped. A leaf is KB_LEAF
 * consecutive points, and each node above is KB_LEAF consecutive nodes. */
#ifndef KB_BLOCKS_H
#define KB_BLOCKS_H

#include "base/threads.h"
#include "data/rows.h"

enum { KB_MAX_LEVELS = 8 }; /* enough for 2^32 points */

typedef struct {
  int d, levels;
  kb_index n, stride, leaves;
  const double *points; /* as kb_map_all() returns them */
  /* For each KB_LEAF siblings, d rows of their lower ends and d of their upper. Leaves come
   * first. */
  const double *boxes[KB_MAX_LEVELS];
} kb_blocks;

/* The order of the rows in a k-d tree over the mapped points, whose cuts fall between nodes. */
kb_index *kb_block_order(const kb_rows *rows, const kb_map *map, kb_run run);

/* Right for rows in any order, and quickest for those in kb_block_order(). */
kb_blocks kb_blocks_new(const kb_rows *rows, const kb_map *map);

/* Those of the rows in that order, which it writes to `order` unless that is NULL. */
kb_blocks kb_sorted_blocks(const kb_rows *rows, const kb_map *map, kb_run run, kb_index *order);

/* The same for some of the rows. The `leading` members stay in front. */
kb_blocks kb_blocks_of_rows(const kb_rows *rows, const int *members, kb_index count,
                            kb_index leading, const kb_map *map, kb_run run);

/* A box by its d lower and d upper ends, each `step` apart. A point's ends coincide. */
typedef struct {
  const double *low, *high;
  kb_index step;
} kb_box;

kb_box kb_leaf_box(const kb_blocks *blocks, kb_index leaf);

typedef struct {
  kb_box around;
  double cutoff;  /* a squared distance */
  kb_index first; /* earlier leaves are passed over */
  void (*visit)(void *context, kb_index leaf, double gap);
  void *context;
} kb_search;

/* Visits, in order, the leaves whose squared distance from the box is at most the cutoff. */
void kb_visit_near(const kb_blocks *blocks, const kb_search *search);

/* The points whose `places` lie within a window of one place. None, if those are NULL. */
typedef struct {
  const double *places;
  double place, window;
} kb_omission;

static inline int kb_is_omitted(const kb_omission *omission, kb_index i) {
  return omission->places &&
         __builtin_fabs(omission->places[i] - omission->place) <= omission->window;
}

/* The squared distance from a point to the nearest of the others, or any that is under `enough`. */
double kb_nearest(const kb_blocks *blocks, const double *point, const kb_omission *omission,
                  double enough);

/* Early leaves have the most later partners. Alternating ends keeps the pace of tasks even. */
static inline kb_index kb_leaf_of_task(kb_index leaves, kb_index task) {
  return task % 2 ? leaves - 1 - task / 2 : task / 2;
}

/* How much further than the nearest, in squared standard deviations, a term must lie for a
 * derivative of this order to vanish beside it in double precision. */
static inline double kb_negligible(int order) {
  return 84 + 4 * order;
}

/* blocks_kernels.h */
typedef struct {
  void (*box_gaps)(int d, const kb_box *box, const double *siblings, double *gaps);
  void (*sum_bells)(int d, const double *rows, kb_index n, const double *points, int count,
                    double *heights);
} kb_block_kernels;

extern const kb_block_kernels *kb_block_loops;

#endif
