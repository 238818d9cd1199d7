/* Ties are structure at no scale, which every criterion would follow down to H = 0. One rule
 * removes it, and each of its quantities grows from 0 continuously, so that no few rows can flip
 * the answer.
 *
 * 1. A column's step is the first lag at which pairs pile up. No pair sum is taken under a kernel
 *    narrower than that, and H's standard deviation stays above half of it. A spike in one of
 *    several columns counts as a step.
 * 2. Rounding alone puts about as many pairs at lag 0 as at one step. Only the excess are copies.
 *    Their pairs count as the diagonal, which lowers the effective number of rows. Near copies are
 *    the same, with a small cell for a value. A point mass so heavy that it would leave few
 *    effective rows loses weight instead.
 * 3. No density calls for much more than the oversmoothing bound, so ties widen H no further. */
#ifndef KB_TIES_H
#define KB_TIES_H

#include "select/problem.h"

typedef struct {
  double weight;         /* their share of all ordered pairs */
  const kb_pairs *pairs; /* NULL, or pairs that stand for them */
} kb_copies;

typedef struct {
  kb_sample sample; /* with its heaviest point masses discounted */
  kb_copies copies;
  double diagonal;                   /* with the copies */
  const double *covariance;          /* of the pairs off that diagonal */
  const double *steps;               /* NULL, or the diagonal matrix of squared steps */
  double rows_counted;               /* the effective number of rows, if none were copies */
  const struct kb_ties_found *found; /* NULL if there are no ties */
} kb_ties;

/* In a dependent sequence, rows that coincide are dependence, and there are no `copies`. */
kb_ties kb_find_ties(const kb_sample *sample, const kb_domain *domain, const kb_request *request,
                     int copies);

/* The copies among some of the same rows. */
kb_copies kb_copies_like(const kb_ties *ties, const kb_sample *sample, const kb_domain *domain);

/* Each takes and gives an H in the data's units. */
const double *kb_under_oversmoothing_bound(const kb_problem *problem, const kb_ties *ties,
                                           const double *h);
const double *kb_above_floor(const kb_problem *problem, const double *h);

/* `unfloored` is H before kb_above_floor(). */
kb_ties_note kb_note_ties(const kb_problem *problem, const kb_ties *ties, const double *h,
                          const double *unfloored);

#endif
