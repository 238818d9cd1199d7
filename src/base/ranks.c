#include "base/ranks.h"

#include <math.h>
#include <string.h>

#include "base/hash.h"

/* Moves the items below `bound` to the front, without a branch on the data, and counts them. An
 * item is often read just after it was written, which is quick only if both move it in one piece.
 */
static kb_index move_below(kb_ranked *items, kb_index count, double bound) {
  kb_index below = 0;
  for (kb_index i = 0; i < count; i++) {
    const int is_below = items[i].value < bound;
    char item[sizeof *items];
    memcpy(item, items + i, sizeof item);
    items[i] = items[below];
    memcpy(items + below, item, sizeof item);
    below += is_below;
  }
  return below;
}

/* A hashed position keeps sorted and periodic input from choosing bad pivots. */
static double pivot_of(const kb_ranked *items, kb_index count, kb_index seed) {
  const uint64_t draw = kb_hash((uint64_t)count, (uint64_t)seed);
  return items[(kb_index)(kb_uniform(draw) * (double)count)].value;
}

void kb_move_to_rank(kb_ranked *items, kb_index count, kb_index rank) {
  while (count > 1) {
    const double pivot = pivot_of(items, count, rank);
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

static void insertion_sort(kb_ranked *items, kb_index count) {
  for (kb_index i = 1; i < count; i++) {
    const kb_ranked item = items[i];
    kb_index to = i;
    for (; to > 0 && items[to - 1].value > item.value; to--)
      items[to] = items[to - 1];
    items[to] = item;
  }
}

void kb_sort(kb_ranked *items, kb_index count) {
  enum { FEW = 16 };
  while (count > FEW) {
    const double pivot = pivot_of(items, count, 0);
    kb_index done = move_below(items, count, pivot);
    if (done > 0)
      kb_sort(items, done);
    else /* the pivot is the minimum, and its copies are in order */
      done = kb_max(1, move_below(items, count, nextafter(pivot, INFINITY)));
    items += done;
    count -= done;
  }
  insertion_sort(items, count);
}

kb_ranked *kb_sorted(const double *values, kb_index count) {
  kb_ranked *items = KB_NEW(kb_ranked, count);
  for (kb_index i = 0; i < count; i++)
    items[i] = (kb_ranked){values[i], i};
  kb_sort(items, count);
  return items;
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

kb_index *kb_ascending_order(const double *values, kb_index count) {
  int ascending = 1;
  for (kb_index i = 1; i < count; i++)
    ascending &= values[i] >= values[i - 1];
  if (ascending)
    return NULL;
  kb_index *order = KB_NEW(kb_index, count);
  const kb_ranked *sorted = kb_sorted(values, count);
  for (kb_index i = 0; i < count; i++)
    order[i] = sorted[i].row;
  return order;
}

kb_index kb_first_from_near(const double *values, kb_index count, double value, kb_index guess) {
  kb_index low = guess > 0 && values[guess - 1] < value ? guess : 0, high = low;
  for (kb_index stride = 1; high < count && values[high] < value; stride *= 2) {
    low = high + 1;
    high = kb_min(high + stride, count);
  }
  while (low < high) {
    const kb_index middle = low + (high - low) / 2;
    if (values[middle] < value)
      low = middle + 1;
    else
      high = middle;
  }
  return low;
}
