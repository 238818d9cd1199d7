/* Measuring ties, for ties.c. All but the census look at a subsample, and count rows, not
 * weights. */
#ifndef KB_TALLY_H
#define KB_TALLY_H

#include "select/problem.h"

/* ---- tally.c ---- */

/* Distinct values in ascending order, with how many rows have each. */
typedef struct {
  kb_index count;
  const double *values, *rows;
  const int *group; /* NULL, or each value's: they ascend within groups, and pairs do not cross */
} kb_tally;

/* Values that differ only by the noise of arithmetic are one. `rank` gets each row's place. */
kb_tally kb_tally_of(const double *x, kb_index n, int *rank);

typedef struct {
  double finest;     /* the step from one value to the next */
  double coarse;     /* 0, or the longest between favourite values, which stand above the rest */
  double smoothness; /* from 0 to 1: the gaps change smoothly, as on a transformed lattice */
  double step;       /* the one that a kernel must span */
} kb_rounding;

/* `tied_share` of the rows repeat an earlier value. A coarse step with much between its values is
 * followed only up to `widest`. */
kb_rounding kb_rounding_of(const kb_tally *column, double tied_share, double deviation,
                           double widest);

/* The ordered pairs of rows with the same value. */
double kb_tied_pairs(const kb_tally *tally);

/* How slowly a rule takes an excess of tied pairs for copies. */
typedef struct {
  double leniency; /* it fades to 0 under this many times the pairs that rounding explains */
  double caution;  /* from 0 to 1: how far it fades where it is within chance, or harmless */
  int has_pilot;   /* which smooths over the noise that heavy rows bring */
} kb_doubt;

/* The share of the tied pairs that the rounding does not explain. `ranks` is the tally with each
 * value's place in its column for that value. */
double kb_unexplained_share(const kb_tally *tally, const kb_tally *ranks, kb_rounding rounding,
                            kb_doubt doubt);

/* The same where there is no rounding. */
double kb_evidence_of_copies(double tied_pairs, kb_doubt doubt);

/* ---- near_copies.c ---- */

typedef struct {
  const double *corner, *widths; /* NULL if only identical rows are copies */
  double certainty;              /* the share of their pairs that are identical, or surely copies */
} kb_cells;

/* Cells that hold rows which are copies but for a little noise. `scales` are the columns'
 * spreads. */
kb_cells kb_find_cells(const kb_sample *sample, const double *scales);

/* Each row's cell, or the rows themselves. */
kb_rows kb_cell_keys(const kb_rows *rows, kb_cells cells);

/* ---- census.c: one pass over all the rows, however they are split ---- */

typedef struct {
  kb_rows candidates; /* rows that may be point masses */
  kb_cells cells;
  int sketch;           /* estimate the weight of the tied pairs? */
  const double *spiked; /* for each column, above 0 if its distinct values are wanted */
} kb_census_plan;

typedef struct {
  const double *rows, *weight, *squares; /* of each candidate: its copies, sum w and sum w^2 */
  kb_moments others;
  double tied;    /* the sum of w_i w_j over the pairs of distinct others in one cell */
  kb_rows values; /* some distinct values: a column's number, and the value */
} kb_census;

kb_census kb_take_census(const kb_sample *sample, const kb_census_plan *plan, kb_run run);

#endif
