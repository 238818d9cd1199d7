/* The time that each of some timed rows stands for. */
#ifndef KB_CLOCK_H
#define KB_CLOCK_H

#include "base/memory.h"

/* The shares of n rows in order, from the n - 1 positive intervals between them.
 *
 * Each row covers the time within some distance of it. As that distance grows, rows whose stretches
 * have met share what more they cover in proportion. So evenly spaced rows weigh alike, and what a
 * burst gains from the pause beside it goes to all of its rows. */
double *kb_shares_of_time(const double *intervals, kb_index n);

#endif
