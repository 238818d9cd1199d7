/* What one pass over the rows gives. */
#ifndef KB_MOMENTS_H
#define KB_MOMENTS_H

#include "base/threads.h"
#include "data/rows.h"

typedef struct {
  double n;               /* rows; all else is undefined if there are none */
  double weight, squares; /* sum w, and sum w^2 with each repeat of a counted row apart */
  const double *mean;     /* d */
  const double *scatter;  /* d x d: sum w (x - mean)(x - mean)' */
  const double *range;    /* 2 x d */
} kb_moments;

/* A value that is not finite leaves its column's scatter so too. */
kb_moments kb_moments_of(const kb_rows *rows, kb_run run);

/* The number of equal rows that they are worth; 1 if the weights' squares underflow. */
static inline double kb_effective_rows(const kb_moments *moments) {
  return moments->squares > 0 ? moments->weight * moments->weight / moments->squares : 1;
}

/* Those of two sets of rows together. */
kb_moments kb_merge_moments(int d, kb_moments a, kb_moments b);

#endif
