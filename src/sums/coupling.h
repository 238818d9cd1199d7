/* The kernel between all near pairs of some rows, as a sparse matrix. It serves sums at those rows
 * with very many sets of weights. */
#ifndef KB_COUPLING_H
#define KB_COUPLING_H

#include "base/threads.h"
#include "data/domain.h"

enum { KB_SETS = 16 }; /* of weights, that one product takes */

/* Row i has the entries first[i] to first[i + 1] - 1. A column recurs for each of its images. */
typedef struct {
  kb_index n;
  const kb_index *first;
  const int *column;
  const float *value;
} kb_coupling;

/* Row j has the kernel widths[j]^2 S, or S if `widths` is NULL. `domain` may be NULL. */
typedef struct {
  kb_rows rows;
  const double *covariance, *widths;
  const kb_domain *domain;
  int on_sphere; /* the rows are vectors to it, so a kernel spreads over one dimension fewer */
} kb_kernel_rows;

/* Entry (i, j) is row j's kernel at row i over the peak of S, but for the last `tail` of its mass.
 * Rows in the order of a tree are the quickest. */
kb_coupling kb_coupling_new(const kb_kernel_rows *kernels, double tail);

/* About how many entries that would have. */
double kb_coupling_size(const kb_kernel_rows *kernels, double tail);

/* coupling_kernels.h */
typedef struct {
  /* Both arrays are KB_SETS x n. */
  void (*multiply)(const kb_coupling *matrix, const double *weights, double *sums);
} kb_coupling_kernels;

extern const kb_coupling_kernels *kb_coupling_loops;

#endif
