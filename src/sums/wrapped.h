/* A power spectrum on a torus smaller than the rows' extent.
 *
 * In three or four columns nearly all of a box round the rows is their empty tails. Wrapping those
 * round a shorter period takes far fewer cells, but brings some distant rows together. These false
 * pairs are few, so they are listed, and taken out of each sum. */
#ifndef KB_WRAPPED_H
#define KB_WRAPPED_H

#include "sums/lattice.h"

typedef struct {
  kb_map map; /* from the data to cells */
  double reach;
  int spline;
  int period[KB_GRID_DIMS];
  double cost; /* infinite if the rows do not suit */
} kb_wrapping;

/* `lag_cost` is that of one false pair, over all the sums to come. */
kb_wrapping kb_plan_wrapping(const kb_sample *sample, kb_lattice_needs needs, int spline,
                             double lag_cost);

/* The false pairs' lags in cells, with their shares of all pairs. False if they are too many. */
int kb_list_false_pairs(const kb_sample *sample, const kb_wrapping *plan, kb_arena *arena,
                        kb_rows *lags);

/* As kb_power_spectrum() gives it, with the false pairs. */
kb_array kb_wrapped_power(const kb_sample *sample, const kb_wrapping *plan, kb_run run,
                          kb_arena *arena);

#endif
