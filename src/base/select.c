#include "base/select.h"

#include <math.h>

#include "base/hash.h"

/* Moves the items below `bound` to the front, without a branch on the data, and counts them. */
static kb_index move_below(kb_ranked *items, kb_index count, double bound) {
  kb_index below = 0;
  for (kb_index i = 0; i < count; i++) {
    const kb_ranked item = items[i];
    items[i] = items[below];
    items[below] = item;
    below += item.value < bound;
  }
  return below;
}

void kb_select(kb_ranked *items, kb_index count, kb_index rank) {
  while (count > 1) {
    /* A hashed position keeps sorted and periodic input from choosing bad pivots. */
    const uint64_t draw = kb_hash((uint64_t)count, (uint64_t)rank);
    const double pivot = items[(kb_index)(kb_uniform(draw) * (double)count)].value;
    kb_index split = move_below(items, count, pivot);
    if (split == 0) { /* the pivot is the minimum: peel off all its copies */
      split = move_below(items, count, nextafter(pivot, INFINITY));
      if (rank < split || split == 0)
        return;
    }
    if (rank < split) {
      count = split;
    } else {
      items += split;
      count -= split;
      rank -= split;
    }
  }
}

/* A counting sort. Counts start two places up, so that filling leaves the starts in place. */
kb_sorting kb_sort_by_label(const int *label, kb_index n, kb_index labels) {
  const kb_sorting out = {KB_NEW(kb_index, labels + 2), KB_NEW(int, n)};
  for (kb_index i = 0; i < n; i++)
    out.first[label[i] + 2]++;
  for (kb_index l = 0; l < labels; l++)
    out.first[l + 2] += out.first[l + 1];
  for (kb_index i = 0; i < n; i++)
    out.members[out.first[label[i] + 1]++] = (int)i;
  return out;
}
