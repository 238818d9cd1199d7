/* Columns that take only the multiples of a step.
 *
 * A kernel must span the step, or the curve would be a comb. Rounding that curve then smooths more
 * than many rows call for, and it levels favourite values. So the probabilities of the multiples
 * are a mixture of the rounded curve and the rows' own frequencies. */
#ifndef KB_MULTIPLES_H
#define KB_MULTIPLES_H

#include "density/density.h"

/* Ascending values, with the share of the weight up to and including each. */
typedef struct {
  kb_index count;
  const double *values, *below;
} kb_staircase;

/* That of one column, in an arena, with its weights over this `total`. */
kb_staircase kb_staircase_of(const kb_rows *column, double total, kb_arena *arena);

typedef struct {
  double share;        /* of the frequencies in that mixture */
  kb_staircase rows;   /* those on no mass; empty if the share is 0... */
  kb_staircase smooth; /* ...as are these even draws from the curve */
} kb_frequencies;

const kb_frequencies *kb_frequencies_of(const kb_density *whole, int k);

/* James and Stein's rule: the share of the squared `gap` between n rows' frequencies and a curve
 * that chance does not explain; perhaps negative. `squares` is the sum of the squared frequencies.
 */
double kb_share_beyond_chance(double gap, double squares, double n);

/* raking.c: for one column, NULL or a factor on each row's share. */
double *kb_raking_factors(const kb_density *whole);

/* The nearest multiple that lies in the support and is no point mass; x itself without a step. */
double kb_nearest_multiple(const kb_variable *variable, double x);

/* The value up to which kb_nearest_multiple() gives x or less; perhaps infinite. */
double kb_end_of_rounding(const kb_variable *variable, double x);

/* On a circle: where values begin to round to the first multiple of the next turn.
 * Infinite on a line, or without a step. */
double kb_end_of_multiples(const kb_variable *variable);

/* The mixture's mean, from that of the curve. */
double kb_mean_of_multiples(const kb_density *whole, int k, double of_curve);

/* Turns draws from the curve, in the data's units, into draws from the mixture. Those that follow
 * the frequencies keep their ranks, and so their relation to the other columns. */
void kb_round_draws(const kb_density *whole, int k, double *x, kb_index count,
                    const kb_generator *generator);

#endif
