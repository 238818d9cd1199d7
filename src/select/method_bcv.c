/* Biased cross-validation, whose squared bias is U[nabla_A^r nabla_H^2 phi_cH] / 4. Scott and
 * Terrell's form has c = 2. */
#include "gauss/table.h"
#include "select/criterion.h"

/* The Hessian of U[nabla_A^r nabla_H^times phi_cH]. */
static const double *hessian_of(const kb_criterion *criterion, const double *h, int times) {
  const kb_problem *problem = &criterion->problem;
  const int d = problem->d, k = 2 * (problem->r + times + 1);
  const kb_indices indices = kb_indices_new(d, k);
  const kb_summand g =
      kb_table_of(d, k, kb_combine(d, problem->request->bcv_kernel, h, 1, criterion->blur));
  const double *table =
      kb_contract(&indices, k, kb_u_statistic(&problem->view, &g), problem->metric, problem->r);
  return kb_as_hessian(&indices, kb_contract(&indices, 2 * times + 2, table, h, times));
}

/* H stands in the operator twice, and in the kernel, where the heat equation applies. */
static void add_bias(const kb_criterion *criterion, const double *h, double *out) {
  const int d = criterion->problem.d;
  const double *in_operator = hessian_of(criterion, h, 1), *in_kernel = hessian_of(criterion, h, 2);
  out[0] += kb_inner_product(d, in_operator, h) / 4;
  for (int i = 0; i < d * d; i++)
    out[1 + i] += in_operator[i] / 2 + criterion->problem.request->bcv_kernel * in_kernel[i] / 8;
}

static kb_kernels kernels(const kb_criterion *criterion, const double *h) {
  const kb_problem *problem = &criterion->problem;
  const double *kernel = kb_scaled(problem->d, problem->request->bcv_kernel, h);
  return (kb_kernels){kernel, kernel, 2 * problem->r + 6, 2 * problem->r + 6};
}

/* The mean factor by which H's variances exceed those of the bound, which is the criterion's
 * data. */
static double excess(const kb_criterion *criterion, const double *h) {
  const int d = criterion->problem.d;
  return exp((kb_log_determinant(d, h) - kb_log_determinant(d, criterion->data)) / d);
}

static int runs_away(const kb_criterion *criterion, const double *h) {
  return excess(criterion, h) > KB_BCV_RUNAWAY ||
         kb_variance_ratios(criterion->problem.d, h, criterion->data).most >
             KB_BCV_RUNAWAY_IN_ONE_DIRECTION;
}

static kb_criterion *bcv_criterion(const kb_problem *problem) {
  const double factor = kb_oversmoothed_factor(problem->n, problem->d, problem->r);
  kb_criterion *criterion = kb_criterion_new(
      problem, kb_in_form(problem, kb_scaled(problem->d, factor, problem->reference)), add_bias);
  criterion->kernels = kernels;
  criterion->runs_away = runs_away;
  criterion->needs_blur = 1;
  return criterion;
}

/* BCV tends to 0 as H grows, so the minimum meant is a local one whose determinant is under the
 * oversmoothing bound's. A start beyond the ridge runs away; narrower starts then get their
 * turn. */
static kb_fit select_h(const kb_problem *problem) {
  const int d = problem->d;
  kb_criterion *criterion = bcv_criterion(problem);
  const double *bound = criterion->data, *on_bound = NULL;
  int evaluations = 0;
  for (size_t i = 0; i < sizeof KB_BCV_STARTS / sizeof *KB_BCV_STARTS; i++) {
    kb_fit fit = kb_descend(criterion, kb_scaled(d, KB_BCV_STARTS[i], bound));
    fit.evaluations = evaluations += fit.evaluations;
    const int found = fit.outcome != KB_RAN_AWAY && fit.outcome != KB_SINGULAR;
    if (found && excess(criterion, fit.h) <= 1)
      return fit;
    if (fit.outcome == KB_CONVERGED && !on_bound)
      on_bound = kb_scaled(d, 1 / excess(criterion, fit.h), fit.h);
    criterion->problem.start = NULL;
  }
  return (kb_fit){on_bound ? on_bound : bound, criterion, KB_ON_BOUND, evaluations};
}

static kb_workload workload(int r) {
  return (kb_workload){.tables = 30, .order = 2 * r + 6, .noise = 1};
}

const kb_method kb_bcv_method = {.name = "bcv",
                                 .unsmoothed = 1,
                                 .leeway = KB_LEEWAY_WITHOUT_PILOT,
                                 .widest = 2,
                                 .workload = workload,
                                 .criterion = bcv_criterion,
                                 .select = select_h};
