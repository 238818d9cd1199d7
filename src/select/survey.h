/* What a subsample shows of ties, for ties.c. */
#ifndef KB_SURVEY_H
#define KB_SURVEY_H

#include "select/tally.h"

typedef struct {
  int any; /* if not, there are no candidates, steps or spikes */
  kb_cells cells;
  double copy_share;      /* of the pairs in one cell, those that rounding does not explain */
  kb_rows candidates;     /* rows that stand far above their neighbours, as point masses do... */
  const double *standing; /* ...and the share of each by which it does */
  /* For each column: */
  const double *steps;
  const double *spikes; /* from 0 to 1: how surely tied values would draw a kernel down onto them */
  const double *values; /* the number of distinct ones */
} kb_survey;

/* Clean data pay for a few hash passes over the subsample and no more. `leniency` is as for
 * kb_unexplained_share(). */
kb_survey kb_survey_ties(const kb_sample *sample, kb_doubt doubt);

#endif
