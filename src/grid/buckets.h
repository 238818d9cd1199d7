/* Points sorted into the boxes of a lattice. */
#ifndef KB_BUCKETS_H
#define KB_BUCKETS_H

#include "base/dictionary.h"

typedef struct {
  kb_dictionary boxes; /* keyed by floor(u / side) */
  int *box_of;         /* each point's box */
  kb_index *first;     /* box b holds members first[b] to first[b + 1] - 1 */
  int *members;
} kb_buckets;

/* `points` has d columns, `stride` apart. The boxes of `known`, which may be NULL, keep their
 * numbers even if they are empty. */
kb_buckets kb_buckets_new(int d, const double *points, kb_index n, kb_index stride,
                          const double *side, const kb_dictionary *known);

static inline kb_index kb_bucket_size(const kb_buckets *buckets, kb_index box) {
  return buckets->first[box + 1] - buckets->first[box];
}

static inline const double *kb_bucket_key(const kb_buckets *buckets, kb_index box) {
  return buckets->boxes.keys + box * buckets->boxes.width;
}

#endif
