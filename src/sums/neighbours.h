/* How many pairs of rows are near each other, which sets the cost of summing them one by one. */
#ifndef KB_NEIGHBOURS_H
#define KB_NEIGHBOURS_H

#include "data/sample.h"

/* The mean over pairs of distinct rows of exp(-|u|^2 / (2 variance)), where `frame` sends the
 * data's lags to u. It is estimated on a few of the rows. */
double kb_near_share(const kb_sample *sample, const double *frame, double variance);

/* For each row, the rows in the leaves of a tree that come within |u|^2 <= cutoff of its own. */
double kb_partners_within(const kb_sample *sample, const double *frame, double cutoff);

#endif
