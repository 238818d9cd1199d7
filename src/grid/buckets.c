#include "grid/buckets.h"

#include <math.h>

#include "base/ranks.h"
#include "grid/array.h"

kb_buckets kb_buckets_new(int d, const double *points, kb_index n, kb_index stride,
                          const double *side, const kb_dictionary *known) {
  kb_buckets out = {.boxes = kb_dictionary_new(d, kb_min(n / 2, 1 << 16)),
                    .box_of = KB_NEW(int, n)};
  for (kb_index box = 0; known && box < known->count; box++)
    kb_dictionary_add(&out.boxes, known->keys + box * d);
  for (kb_index i = 0; i < n; i++) {
    double key[KB_GRID_DIMS];
    for (int k = 0; k < d; k++)
      key[k] = floor(floor(points[i + k * stride]) / side[k]);
    out.box_of[i] = (int)kb_dictionary_add(&out.boxes, key);
  }
  const kb_sorting by_box = kb_sort_by_label(out.box_of, n, out.boxes.count);
  out.first = by_box.first;
  out.members = by_box.members;
  return out;
}
