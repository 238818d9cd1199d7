/* The least error if the data had the density of a given normal mixture.
 *
 * With Omega(S) the sum over pairs of components of p_k p_l nabla_A^r phi_(S + S_k + S_l)(m_k -
 * m_l), the MISE is the variance plus (1 - 1 / n) Omega(2H) - 2 Omega(H) + Omega(0). */
#include "select/pilots.h"
#include "sums/pointwise.h"

/* Omega(S), for any summand whose covariance is S. */
static const double *over_components(const kb_problem *problem, kb_summand g) {
  const kb_fitted_mixture *mixture = &problem->request->mixture;
  const int d = problem->d;
  const kb_index size = kb_summand_size(&g);
  const double *widening = g.covariance, *inverse = problem->view.inverse;
  double *total = KB_NEW(double, size), *term = KB_NEW(double, size);
  for (int k = 0; k < mixture->count; k++)
    for (int l = 0; l <= k; l++) {
      const kb_mark mark = kb_scratch_mark();
      const double *both =
          kb_combine(d, 1, mixture->covariances + k * d * d, 1, mixture->covariances + l * d * d);
      const kb_rows mean = kb_rows_of(mixture->means + k * d, 1, d, 1);
      const kb_rows lag = kb_mapped_rows(&mean, &(kb_map){mixture->means + l * d, inverse});
      g.covariance = kb_combine(d, 1, kb_congruent(d, both, inverse), 1, widening);
      kb_sum_over_rows(&g, &lag, term);
      for (kb_index i = 0; i < size; i++)
        total[i] += (k == l ? 1 : 2) * mixture->shares[k] * mixture->shares[l] * term[i];
      kb_scratch_release(mark);
    }
  return total;
}

static void add_bias(const kb_criterion *criterion, const double *h, double *out) {
  const kb_problem *p = &criterion->problem;
  kb_add_scaled(p->d, 1 - 1 / p->n, over_components(p, kb_error_summand(p, kb_scaled(p->d, 2, h))),
                2, out);
  kb_add_scaled(p->d, -2, over_components(p, kb_error_summand(p, h)), 1, out);
}

static double constant(const kb_criterion *criterion) {
  return *over_components(&criterion->problem, kb_error_summand(&criterion->problem, NULL));
}

static kb_criterion *mixture_criterion(const kb_problem *problem) {
  if (problem->request->asymptotic)
    return kb_amise_criterion(
        problem, over_components(problem, kb_table_of(problem->d, 2 * problem->r + 4, NULL)));
  kb_criterion *criterion = kb_criterion_new(problem, NULL, add_bias);
  criterion->constant = constant;
  return criterion;
}

const kb_method kb_mixture_method = {
    .name = "nm", .leeway = 1, .workload = kb_no_workload, .criterion = mixture_criterion};
