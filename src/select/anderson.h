/* Anderson's acceleration of the default's sequence of references. */
#ifndef KB_ANDERSON_H
#define KB_ANDERSON_H

#include "tuning.h"

/* All zeros to start. References are kept as logarithms in the anchor's coordinates, newest
 * first. */
typedef struct {
  const double *anchor;
  int count;
  const double *tried[KB_ROUNDS_REMEMBERED], *implied[KB_ROUNDS_REMEMBERED];
} kb_anderson;

/* From the root of this round's reference, that of the one it implies, and their distance, to the
 * root of the next. */
const double *kb_next_reference(kb_anderson *history, int d, const double *root,
                                const double *implied, double gap);

#endif
