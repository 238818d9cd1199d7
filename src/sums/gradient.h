/* The exact engine's shortcut for a Gaussian and its gradient. */
#ifndef KB_GRADIENT_H
#define KB_GRADIENT_H

#include "base/batch.h"

typedef struct {
  int d, same;
  const double *first, *second; /* d columns and then the weights, `stride` apart */
  kb_index stride;
  double first_width; /* the longest side of its box */
  double *spare;      /* 2 d + 2 rows of a batch */
} kb_leaf_pair;

/* gradient_kernels.h */
typedef struct {
  /* Adds to `sums` what the program for phi and its gradient would over the pairs of two leaves, in
   * both orders. `twins`, unless NULL, gets the same for exp(-|u|^2): the kernel of half the
   * covariance comes from the same exponential. */
  void (*second_moments)(const kb_leaf_pair *pair, double *sums, double *twins);
} kb_moment_kernels;

extern const kb_moment_kernels *kb_moment_loops;

#endif
