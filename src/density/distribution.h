/* The whole distribution: the smooth densities of density.h, put together with the columns' point
 * masses (strata.h), cliffs (cliffs.h) and steps (multiples.h). These are the doors that R uses.
 *
 * A point on a mass has that mass's `place` for its working coordinate. Its height is a probability
 * in the columns where it is on a mass, and a density in the others. Grids, derivatives, outlines
 * and sizes are those of the rows on no mass. */
#ifndef KB_DISTRIBUTION_H
#define KB_DISTRIBUTION_H

#include "density/strata.h"

/* ---- distribution.c ---- */

/* As kb_fit_widths() and kb_fit_heights(), with each row among those of its stratum. */
double *kb_widths_in_strata(const kb_density *pilot, kb_adaptation adaptation);
double *kb_heights_in_strata(const kb_density *whole);

/* One column, of each stratum's kb_fit_mass(). */
kb_rows kb_masses_of_strata(const kb_density *whole);

/* As kb_density_at(), or with `at_rows` kb_density_at_rows(). A row with a count leaves out one of
 * its repeats. */
kb_query_report kb_distribution_at(const kb_density *whole, const kb_question *question,
                                   int at_rows, double *out);

kb_draws kb_even_rows(const kb_density *whole, kb_index count, int with_heights);

/* The rows are in the data's units. */
kb_rows kb_random_rows(const kb_density *whole, kb_index count, const kb_generator *generator);

/* ---- probabilities.c ---- */

/* The box is in working coordinates, and takes no account of steps. */
double kb_probability_of_box(const kb_density *whole, const double *box);

/* For one column, in the data's units. Shares of 0 and 1 give the ends of the support. */
double *kb_data_quantiles(const kb_density *whole, const double *shares, kb_index count);

/* Their inverse: the shares at or below some values `x`. `u` has the working coordinates of
 * their kb_end_of_rounding(). On a circle both count from the start of its extent. */
double *kb_data_shares(const kb_density *whole, const double *x, const double *u, kb_index count);

/* A point that is on a mass in every column takes no room, and so lies in every region. */
kb_region kb_whole_region_with_share(const kb_density *whole, double share);
kb_region kb_whole_region_at_level(const kb_density *whole, double level);

/* As kb_intervals_at() or kb_rings_at(). */
kb_outline kb_whole_outline_at(const kb_density *whole, double level, const double *box);

/* ---- means.c ---- */

/* Each column's, in the data's units. On a circle it is the mean direction, in any turn. */
double *kb_data_means(const kb_density *whole);

#endif
