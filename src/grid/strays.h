/* Listing the close pairs among sparse points. */
#ifndef KB_STRAYS_H
#define KB_STRAYS_H

#include "grid/array.h"

typedef struct {
  int d;
  kb_index n, stride;
  double *values; /* d columns and then the weights, `stride` apart */
} kb_strays;

/* For each point, the nanoseconds that kb_spread_lags() would spend on its pairs, roughly. */
double *kb_listing_costs(const kb_strays *points, int reach, int order);

/* Spreads 2 w_i w_j at the lag of each pair within `reach`, with lag 0 at the middle of the
 * array. True if there is such a pair. */
int kb_spread_lags(const kb_strays *points, int reach, int order, const kb_array *window);

#endif
