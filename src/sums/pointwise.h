/* Summands at single points, and their direct sums around them. */
#ifndef KB_POINTWISE_H
#define KB_POINTWISE_H

#include "sums/sums.h"

/* out[i] = eta(x_i), for a g that is neither a table nor has a gradient. */
void kb_eta_at_rows(const kb_summand *g, const kb_rows *rows, double *out);

/* Adds sum_i w_i phi(y_j - x_i) to out[j], with all its terms. Its vectors run along the points.
 * `origin` is as below. */
void kb_add_row_by_row(const double *covariance, const kb_rows *rows, const kb_rows *points,
                       const double *origin, kb_run run, double *out);

/* out = sum_i w_i g(x_i) */
void kb_sum_over_rows(const kb_summand *g, const kb_rows *rows, double *out);

typedef struct {
  const double *origin; /* d: a point amid the rows, from which lags keep their digits */
  double cutoff;        /* rows more variances away than this may be skipped */
  int relative;         /* count that from the nearest row, so that far points keep their digits */
  int take_log;         /* for a g of order 0, with `relative` */
  kb_leaving leaving;
  int sorts;     /* the rows into a tree, in which far ones are quick to skip */
  kb_memo *memo; /* NULL, or it keeps that tree, for later tables with this covariance and origin */
} kb_direct;

int kb_has_tree(const kb_memo *memo);

/* Adds sum_i w_i g(y_j - x_i) to out[j, ] at each point y_j. */
void kb_sums_at_points(const kb_summand *g, const kb_rows *rows, const kb_rows *points,
                       kb_direct how, kb_run run, double *out);

#endif
