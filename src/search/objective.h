/* Functions of a bandwidth matrix, for a search to minimise. */
#ifndef KB_OBJECTIVE_H
#define KB_OBJECTIVE_H

#include "sums/engine.h"

typedef struct {
  /* Adds the value at H, and then its d x d gradient, to a zeroed `out`. */
  void (*evaluate)(const void *formula, const double *h, double *out);
  const void *formula;
} kb_objective;

/* With g the summand of phi_S at S = h H + g G: `pairs` times its pair sum, plus `zero` times
 * kb_own_sum().
 */
typedef struct {
  double h, g, pairs, zero;
} kb_criterion_term;

/* A sum of such terms, plus vec(H)' C vec(H) / 2. */
typedef struct {
  kb_summand summand; /* with a gradient; its covariance is G */
  const kb_criterion_term *terms;
  int term_count;
  const double *curvature; /* C, d^2 x d^2, or NULL */
  kb_view view;
} kb_criterion;

void kb_evaluate_criterion(const void *criterion, const double *h, double *out);

/* The squared norm of the leading bias of psi's table of order k under the pilot G: the sum over
 * all d^k derivatives of (d^a phi_G(0) / n + nabla_G psi_a / 2)^2. */
typedef struct {
  kb_indices indices;         /* to order k + 2 */
  const double *above;        /* psi, of order k + 2 */
  const double *multiplicity; /* of each multi-index of order k */
  double n;
} kb_pilot_bias;

void kb_evaluate_pilot_bias(const void *bias, const double *g, double *out);

#endif
