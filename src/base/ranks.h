/* Order statistics and sorting. */
#ifndef KB_RANKS_H
#define KB_RANKS_H

#include "base/call.h"

typedef struct {
  double value;
  kb_index row;
} kb_ranked;

/* Reorders the items so that none before `rank` is larger, and none after it smaller. */
void kb_move_to_rank(kb_ranked *items, kb_index count, kb_index rank);

/* Sorts them by value. */
void kb_sort(kb_ranked *items, kb_index count);

/* The values in ascending order, each with its position. */
kb_ranked *kb_sorted(const double *values, kb_index count);

/* The positions that put the values in ascending order; NULL if they are in it already. */
kb_index *kb_ascending_order(const double *values, kb_index count);

/* The first of some ascending values that is at least `value`, or their count. The search gallops
 * from a `guess`, so a rising series of values takes about one pass. */
kb_index kb_first_from_near(const double *values, kb_index count, double value, kb_index guess);

/* Label l has members first[l] to first[l + 1] - 1, in their own order. */
typedef struct {
  kb_index *first;
  int *members;
} kb_sorting;

kb_sorting kb_sort_by_label(const int *label, kb_index n, kb_index labels);

#endif
