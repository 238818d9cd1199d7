/* A permutation test of whether groups of rows have one density.
 *
 * Near rows are merged into cells, whatever their groups. A permutation then only shares out the
 * cells' weights anew, and its estimates are one product with a sparse matrix. The observed groups
 * go the same way, so the test is exact however coarse the cells. */
#ifndef KB_COMPARE_H
#define KB_COMPARE_H

#include <stdint.h>

#include "sums/coupling.h"

/* ---- cells.c ---- */

/* Each row's cell, from 0 and in the order of a tree. Cells are well under a kernel wide, unless
 * there would then be too many near pairs of them. */
const int *kb_cells_for(const kb_kernel_rows *kernels);

/* The cells as rows at their centres of mass, with their total weights and mean widths. */
kb_kernel_rows kb_merge_cells(const kb_kernel_rows *kernels, const int *cell);

/* ---- permutations.c ---- */

/* Units are what changes groups: single rows, or stretches of a sequence. The rows are listed unit
 * by unit, and are quickest in the order of their cells. */
typedef struct {
  kb_kernel_rows cells;
  const int *cell;       /* of each row */
  const double *weights; /* of each row; they sum to 1 */
  const int *first_row;  /* of each unit, and then the end */
  const int *group;      /* of each unit, from 0; none is empty */
  kb_index units;
  int groups;
  /* NULL, or for a map of two groups the integral of the squared kernel at each cell, over the peak
   * of H. Times a group's local mean weight, that is its estimate's variance over its height. */
  const double *roughness;
  double prior; /* rows of the group's mean weight in that local mean; 0 if all weights are equal */
  kb_index permutations;
  uint64_t seed;
  kb_run run;
} kb_comparison;

/* Each has the observed value, and then one for each permutation. */
typedef struct {
  const double *integrated; /* the squared differences from the pooled estimate, over their noise */
  const double *largest;    /* NULL, or the largest size of kb_contrast() among the cells */
} kb_permuted;

kb_permuted kb_permute(const kb_comparison *comparison);

/* Two estimates' difference in standard errors, from their heights in units of its dispersion. The
 * root steadies the variance, and the quarter keeps a lone row from standing out. */
static inline double kb_contrast(double first, double second) {
  return 2 * (__builtin_sqrt((first > 0 ? first : 0) + 0.25) -
              __builtin_sqrt((second > 0 ? second : 0) + 0.25));
}

#endif
