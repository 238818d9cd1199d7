/* Values in falling order with their volumes, as far as some regions' levels need them. */
#ifndef KB_LEVELS_H
#define KB_LEVELS_H

#include "base/call.h"

/* An entry is one value, or a run of them with their sums. Mass is value times volume. */
typedef struct {
  kb_index count;
  double *values, *volumes, *masses;
} kb_levels;

/* Single values stand round each place where the mass from the top reaches a target. So this takes
 * time in proportion to n, which a whole sort would not. */
kb_levels kb_levels_near(const double *values, const double *volumes, kb_index n,
                         const double *targets, kb_index target_count);

#endif
