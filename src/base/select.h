#ifndef KB_SELECT_H
#define KB_SELECT_H

#include "base/host.h"

typedef struct {
  double value;
  kb_index row;
} kb_ranked;

/* Reorders the items so that none before `rank` is larger, and none after it smaller. */
void kb_select(kb_ranked *items, kb_index count, kb_index rank);

/* Label l has members first[l] to first[l + 1] - 1, in their own order. */
typedef struct {
  kb_index *first;
  int *members;
} kb_sorting;

kb_sorting kb_sort_by_label(const int *label, kb_index n, kb_index labels);

#endif
