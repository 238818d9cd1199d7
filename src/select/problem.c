#include "select/problem.h"

kb_problem kb_problem_new(const kb_request *request, kb_sums *sums, double diagonal,
                          const double *root, const double *reference, const double *covariance,
                          const double *steps) {
  const kb_view view = kb_view_new(sums, root, diagonal);
  const int d = view.d;
  return (kb_problem){
      .request = request,
      .view = view,
      .d = d,
      .r = request->r,
      .n = view.n,
      .form = request->form,
      .pilot = request->pilot,
      .stages = request->stages,
      .tol = request->options.tol,
      .reference = kb_congruent(d, reference, view.inverse),
      .metric = request->error_in_data_units ? kb_gram(d, view.inverse) : kb_identity(d),
      .start = request->start ? kb_congruent(d, request->start, view.inverse) : NULL,
      .covariance = covariance,
      .steps = steps,
      .penalty = KB_NO_PENALTY,
      .warm = {NULL},
      .pilot_trail = NULL,
      .incidents = KB_NEW(kb_incidents, 1)};
}

kb_problem kb_problem_on(const kb_problem *problem, kb_sums *sums, double diagonal) {
  kb_problem other = *problem;
  other.view = kb_view_new(sums, problem->view.root, diagonal);
  other.n = other.view.n;
  return other;
}

kb_problem kb_problem_within(const kb_problem *problem, const double *root) {
  kb_problem local = *problem;
  local.view = kb_view_within(&problem->view, root);
  local.reference = kb_identity(problem->d);
  local.start = NULL;
  local.pilot_trail = NULL;
  return local;
}

/* A scalar H takes the harmonic mean, since the narrowest column rules a round kernel. */
const double *kb_in_form(const kb_problem *problem, const double *h) {
  const int d = problem->d;
  if (problem->form != KB_SCALAR)
    return problem->form == KB_FULL ? h : kb_diagonal_part(d, h);
  const double *in_data = kb_congruent(d, h, problem->view.root);
  double precision = 0;
  for (int k = 0; k < d; k++)
    precision += 1 / (d * in_data[k + k * d]);
  return kb_scaled(d, 1 / precision, kb_gram(d, problem->view.inverse));
}

const double *kb_spanning_steps(const kb_problem *problem, const double *kernel) {
  const int d = problem->d;
  if (!problem->steps)
    return kernel;
  return kb_at_least(d, kernel,
                     kb_scaled(d, KB_LEAST_KERNEL_IN_STEPS,
                               kb_congruent(d, problem->steps, problem->view.inverse)));
}

kb_readiness kb_prepare_spanning(const kb_problem *problem, kb_kernels kernels) {
  kernels.narrow = kb_spanning_steps(problem, kernels.narrow);
  kernels.wide = kb_spanning_steps(problem, kernels.wide);
  return kb_prepare(&problem->view, kernels);
}

double kb_oversmoothed_factor(double n, int d, int r) {
  const double log_ratio = (d + 6) / 2.0 * log(d + 8) - (d + 6) * log(2) - kb_log_gamma_half(d + 8);
  return kb_normal_factor(n, d, r) * exp(log_ratio * 2 / (d + 4));
}
