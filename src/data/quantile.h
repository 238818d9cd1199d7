#ifndef KB_QUANTILE_H
#define KB_QUANTILE_H

#include "base/ranks.h"
#include "data/rows.h"

/* R's default quantile of n >= 1 finite values, in about one pass. */
double kb_quantile(const double *x, kb_index n, double probability);

/* The least of n >= 1 values with at least this share of the weight at or under it. */
double kb_weighted_quantile(const double *x, const double *weights, kb_index n, double share);

/* The quantiles at `count` shares, when each distinct value's weight is spread evenly up to halfway
 * to its neighbours, and at the ends as far outwards. They rise strictly, whatever the ties. */
double *kb_spread_quantiles(const kb_rows *column, const double *shares, kb_index count);

#endif
