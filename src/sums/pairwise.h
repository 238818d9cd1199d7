/* Direct sums over the pairs of a set of points. */
#ifndef KB_PAIRWISE_H
#define KB_PAIRWISE_H

#include "base/threads.h"
#include "data/rows.h"
#include "gauss/summand.h"

typedef struct {
  kb_rows points;       /* quickest in the order of kb_block_order() */
  kb_index leading;     /* a pair counts if one of its points is in a leaf with any of these */
  double cutoff;        /* pairs so many variances further apart than the nearest may be skipped */
  double single_extent; /* in the kernel's deviations, within which single precision will do */
} kb_point_set;

/* As an engine's sum_pairs(), for the points' weights as they are. */
int kb_sum_over_pairs(const kb_point_set *set, const kb_summand *g, int twin, kb_run run,
                      double *out);

#endif
