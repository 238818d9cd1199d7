/* Bandwidths for the integral of the squared density, and for the distribution function. Both rest
 * on P, the integral of the density times its Hessian. */
#include "select/pilots.h"

/* That of a normal density, or with a second stage the data's under this pilot. */
static const double *estimate_of_p(const kb_problem *problem, const double *pilot) {
  const int d = problem->d;
  const kb_indices indices = kb_indices_new(d, 2);
  return kb_as_hessian(&indices, problem->stages == 1 ? kb_normal_table(d, 2, 2, problem->reference)
                                                      : kb_psi(problem, kb_table_of(d, 2, pilot)));
}

static const double *normal_pilot(const kb_problem *problem) {
  return kb_scaled(problem->d, kb_normal_pilot_factor(problem->n, problem->d, 2),
                   problem->reference);
}

static void add_nothing(const kb_criterion *criterion, const double *h, double *out) {}

static double unit_size(const kb_criterion *criterion, const double *h) {
  return 1;
}

/* An H at which the leading bias, and so the criterion, is 0. */
static kb_fit unbiased(const kb_problem *problem, const double *h) {
  kb_criterion *criterion = kb_criterion_new(problem, NULL, add_nothing);
  criterion->size = unit_size;
  criterion->coarse = problem->incidents->coarse;
  return kb_closed_form(criterion, h);
}

/* phi_H(0) / n + tr(H P) / 2 = 0, for the H = c (-P)^-1 of largest determinant. */
static kb_fit select_for_functional(const kb_problem *problem) {
  const int d = problem->d;
  const double *pilot = normal_pilot(problem);
  if (problem->pilot == &kb_dscalar_pilot) {
    const double g = kb_samse_width(problem, kb_normal_table(d, 4, 2, problem->reference), 2);
    pilot = kb_scaled(d, g * g, kb_identity(d));
  }
  const double *shape = kb_symmetrised(
      d, kb_inverse(d, kb_scaled(d, -1, kb_in_form(problem, estimate_of_p(problem, pilot)))));
  return unbiased(
      problem, kb_scaled(d, pow(2 * kb_peak(d, shape) / (problem->n * d), 2.0 / (d + 2)), shape));
}

static kb_fit select_for_direct_functional(const kb_problem *problem) {
  const int k = problem->request->order;
  const double g = kb_cancelling_width(problem, *kb_direct_functional(problem, 1, k + 2), k);
  return unbiased(problem, kb_scaled(1, g * g, kb_identity(1)));
}

static double gain_of(const kb_problem *problem) {
  return 1 / (problem->n * sqrt(KB_PI));
}

/* Duong's -tr(H^(1/2)) / (n sqrt(pi)) - tr(H^2 P) / 4. */
static void add_distribution_error(const kb_criterion *criterion, const double *h, double *out) {
  const int d = criterion->problem.d;
  const double gain = gain_of(&criterion->problem), *inverse_root = kb_matrix_power(d, h, -0.5);
  const double *hp = kb_symmetrised(d, kb_product(d, h, criterion->data));
  out[0] -= gain * kb_inner_product(d, inverse_root, h) + kb_inner_product(d, hp, h) / 4;
  for (int i = 0; i < d * d; i++)
    out[1 + i] -= (gain * inverse_root[i] + hp[i]) / 2;
}

static double size_of_distribution_error(const kb_criterion *criterion, const double *h) {
  const int d = criterion->problem.d;
  return gain_of(&criterion->problem) * kb_trace(d, kb_matrix_power(d, h, 0.5)) / d;
}

static kb_fit select_given_p(const kb_problem *problem, const double *p) {
  const int d = problem->d;
  kb_criterion *criterion = kb_criterion_new(problem, p, add_distribution_error);
  criterion->size = size_of_distribution_error;
  criterion->coarse = problem->incidents->coarse;
  return kb_descend(criterion,
                    kb_matrix_power(d, kb_scaled(d, -1 / gain_of(problem), p), -2.0 / 3));
}

static kb_fit select_for_distribution(const kb_problem *problem) {
  return select_given_p(problem, estimate_of_p(problem, normal_pilot(problem)));
}

static kb_fit select_for_direct_distribution(const kb_problem *problem) {
  return select_given_p(problem, kb_direct_functional(problem, 1, 2));
}

#define SECOND_ORDER(NAME, SELECT)                                                                 \
  {                                                                                                \
    .name = NAME, .leeway = KB_LEEWAY_WITH_PILOT, .widest = 4, .workload = kb_plugin_workload,     \
    .select = SELECT                                                                               \
  }

const kb_method kb_functional_method = SECOND_ORDER("functional", select_for_functional);
const kb_method kb_direct_functional_method =
    SECOND_ORDER("direct_functional", select_for_direct_functional);
const kb_method kb_distribution_method = SECOND_ORDER("distribution", select_for_distribution);
const kb_method kb_direct_distribution_method =
    SECOND_ORDER("direct_distribution", select_for_direct_distribution);
