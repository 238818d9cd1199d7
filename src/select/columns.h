/* What the values of a column show of its kind, in the data's units. */
#ifndef KB_COLUMNS_H
#define KB_COLUMNS_H

#include "data/sample.h"

/* The largest decimal of which all n values are multiples, or 0. */
double kb_common_step(const double *x, kb_index n);

/* The first of n values that is no multiple of the step, or -1. */
kb_index kb_first_off_step(const double *x, kb_index n, double step);

/* For each of n values: the number, from 1, of the mass that it is within `slack` of; or 0. */
void kb_number_masses(const double *x, kb_index n, const double *masses, const double *slack,
                      int count, int *numbers);

/* The n values, with each that is one of `count` masses replaced by a quantile of the others. NULL
 * if those are all equal. The quantiles' shares go round from 0 to 1 by an irrational `stride`. */
const double *kb_filled(const double *x, kb_index n, const double *masses, int count,
                        double stride);

/* How far from `value` lie those that differ from it only by the noise of arithmetic; perhaps 0. */
double kb_noise_round(const double *x, kb_index n, double value);

/* The values of a sample of one column that hold far more rows than a curve could give them. With
 * very few values, that is all of them. They ascend. */
kb_rows kb_find_point_masses(const kb_sample *column);

/* For each column: 0, or the spacing of its rounded values or its heaps, which a kernel must span.
 * With `heaps`, faint ones on round numbers count too. */
const double *kb_find_spacings(const kb_sample *sample, int heaps);

/* Are the rows distinct, with whole weights, and do they fill a lattice as a tally's rows do? */
int kb_is_tally(const kb_rows *rows);

#endif
