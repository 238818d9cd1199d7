/* Tests of whether groups of rows have one density: by permuting independent rows, or by flipping
 * the signs of stretches of sequences.
 *
 * Near rows are merged into cells, whatever their groups. A permutation then only shares out the
 * cells' weights anew, and its estimates are one product with a sparse matrix. The observed groups
 * go the same way, so coarse cells cost a little power and no validity. */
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

/* The rows are quickest in the order of their cells. */
typedef struct {
  kb_kernel_rows cells;
  kb_rows rows;     /* whose weights sum to 1 */
  const int *cell;  /* of each row */
  const int *group; /* of each row, from 0; none is empty */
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
  const double *integrated; /* the squared differences from the pooled estimate */
  const double *largest;    /* NULL, or the largest size of kb_contrast() among the cells */
} kb_permuted;

/* For independent rows. */
kb_permuted kb_permute(const kb_comparison *comparison);

/* The kernel between cells under 2 H, by which two estimates' product is integrated. */
kb_coupling kb_pairs_of_cells(const kb_comparison *comparison);

/* From arrays that start with KB_SETS copies of the observed value. */
static inline kb_permuted kb_observed_first(const double *integrated, const double *largest) {
  return (kb_permuted){integrated + KB_SETS - 1, largest ? largest + KB_SETS - 1 : NULL};
}

/* ---- stretches.c ---- */

enum { KB_MOST_STRETCHES = 64 }; /* the bits of a hash */

typedef struct {
  kb_comparison comparison; /* whose rows go group by group, each in sequence */
  const int *first_row;     /* of each group, and then the end */
  const double *shares;     /* each group's weight in the mean that all are compared with */
  const double *widening;   /* of each group: makes up for what neighbouring stretches share */
  int stretches;
  /* NULL, or for a map of two groups: at each cell, their difference's variance over their height.
   * Heights are over the peak of H. */
  const double *dispersion;
} kb_sequences;

kb_permuted kb_flip_stretches(const kb_sequences *sequences);

/* Two estimates' difference in standard errors, from their heights in units of its dispersion. The
 * root steadies the variance, and the quarter keeps a lone row from standing out. */
static inline double kb_contrast(double first, double second) {
  return 2 * (__builtin_sqrt((first > 0 ? first : 0) + 0.25) -
              __builtin_sqrt((second > 0 ? second : 0) + 0.25));
}

#endif
