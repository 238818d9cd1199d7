/* The sample: rows in working coordinates, their weights and their moments.
 *
 * The rows are in memory, or in parts that only our caller can read. Either way a bounded
 * subsample is at hand, and kb_pass_over() visits them all. */
#ifndef KB_SAMPLE_H
#define KB_SAMPLE_H

#include "data/moments.h"

/* What a pass finds. Those of two sets of rows merge: totals add, and rows are bound together. */
typedef struct {
  const double *totals;
  kb_index length;
  kb_rows rows;
  kb_moments moments;
} kb_findings;

/* Something to do to each part. Its settings are plain numbers, so that they can travel. */
typedef struct {
  const char *name;
  kb_findings (*visit)(const double *settings, const kb_rows *rows, kb_run run);
} kb_task;

typedef struct {
  const kb_task *task;
  const double *settings;
  kb_index length;
  kb_rows skipped; /* rows with these values are passed over */
} kb_pass;

/* The core cannot read parts. Where it needs a pass whose findings are not here, it stops with
 * "needs_pass". The caller makes the `wanted` one, adds its findings, and calls again. */
typedef struct {
  const kb_findings *findings;
  int made, used, allowed;
  kb_pass wanted;
} kb_parts;

typedef struct {
  int d;
  double n;
  kb_rows rows;             /* all that are at hand: for parts, the subsample */
  kb_rows subsample;        /* each row is in it with probability `rate` */
  double rate;              /* 1 if the subsample is all the rows */
  double weight;            /* the total, by which each row's weight is to be divided */
  double diagonal;          /* the sum of the squares of those shares: 1 / n, if they are equal */
  double repeats;           /* with counts: the share of the pairs that join a row's repeats */
  const double *mean;       /* d */
  const double *covariance; /* d x d, unbiased */
  const double *range;      /* 2 x d */
  const double *centre;     /* d: a point amid the rows, from which lags keep their digits */
  kb_parts *parts;          /* NULL for rows in memory */
  kb_rows skipped, added;   /* for parts: rows that a pass leaves out, and puts in */
} kb_sample;

/* The share of the pairs that engines leave out, as those of a row with itself. */
static inline double kb_own_pairs(const kb_sample *sample) {
  return sample->diagonal + sample->repeats;
}

/* The share of n rows that a subsample takes. */
double kb_subsample_rate(double n);

/* The medians of a few of n >= 1 rows. */
const double *kb_centre_of(const kb_rows *rows);

/* An origin that costs no row its digits: their centre, or the median of those that it dwarfs. */
const double *kb_origin_for(const kb_rows *rows);

kb_sample kb_sample_new(const kb_rows *rows, kb_moments moments);
kb_sample kb_sample_of_rows(const kb_rows *rows, kb_run run);
kb_sample kb_sample_in_parts(kb_parts *parts, const kb_rows *subsample, double rate,
                             kb_moments moments);

/* With counts: the sample with the `n`, `subsample` and `rate` that its repeated rows would have.
 * It is for looking at, and not for sums. */
kb_sample kb_as_repeated(const kb_sample *sample);

/* The sample with each row of `merged` in place of all the rows that have its values. `others` are
 * the moments of the rest. */
kb_sample kb_sample_merging(const kb_sample *sample, const kb_rows *merged, kb_moments others,
                            kb_run run);

/* The same rows, as if they were worth `fewer` times fewer. */
kb_sample kb_sample_discounted(const kb_sample *sample, double fewer);

kb_findings kb_pass_over(const kb_sample *sample, const kb_task *task, const double *settings,
                         kb_index length, kb_run run);
int kb_can_pass_again(const kb_sample *sample);

#endif
