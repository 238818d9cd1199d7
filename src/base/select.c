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
