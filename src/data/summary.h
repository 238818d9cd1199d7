/* What one look at the data gives. */
#ifndef KB_SUMMARY_H
#define KB_SUMMARY_H

#include "base/threads.h"
#include "data/rows.h"

typedef struct {
  double *weight;  /* 2: sum w and sum w^2 */
  double *mean;    /* d */
  double *scatter; /* d x d: sum w (x - mean)(x - mean)' */
  double *range;   /* 2 x d */
} kb_summary;

/* One pass over n >= 1 rows. A value that is not finite leaves its column's scatter so too. */
void kb_summarise(const kb_rows *rows, kb_run run, const kb_summary *out);

/* Takes each of n rows with probability `rate`, by a fixed seed, and counts them. */
kb_index kb_sample_rows(kb_index n, double rate, int seed, kb_index **taken);

/* R's default quantile of n >= 1 finite values, in about one pass. */
double kb_quantile(const double *x, kb_index n, double probability);

#endif
