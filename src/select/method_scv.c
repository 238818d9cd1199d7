/* Smoothed cross-validation. With G the pilot and Q(S) = V[nabla_A^r phi_S], its squared bias is
 * Q(2H + 2G) - 2 Q(H + 2G) + Q(2G). */
#include "select/pilots.h"

const double *kb_scv_pilot_of(const kb_criterion *criterion) {
  return criterion->data;
}

static const double *smoothed(const kb_criterion *criterion, double multiple, const double *h) {
  const kb_problem *problem = &criterion->problem;
  const kb_summand g =
      kb_error_summand(problem, kb_combine(problem->d, 2, criterion->data, multiple, h));
  return kb_v_statistic(&problem->view, &g);
}

static void add_bias(const kb_criterion *criterion, const double *h, double *out) {
  const int d = criterion->problem.d;
  double *carried = criterion->carried;
  const double *wide = smoothed(criterion, 2, h);
  kb_add_scaled(d, 1, wide, 2, out);
  kb_add_scaled(d, -2, carried && !__builtin_isnan(*carried) ? carried : smoothed(criterion, 1, h),
                1, out);
  for (int i = 0; carried && i <= d * d; i++)
    carried[i] = wide[i];
}

static double constant(const kb_criterion *criterion) {
  return *smoothed(criterion, 0, NULL);
}

static kb_kernels kernels(const kb_criterion *criterion, const double *h) {
  const int d = criterion->problem.d, order = 2 * criterion->problem.r + 2;
  return (kb_kernels){kb_scaled(d, 2, criterion->data), kb_combine(d, 2, criterion->data, 2, h),
                      order, order};
}

kb_criterion *kb_scv_criterion(const kb_problem *problem, const double *pilot) {
  const double *doubled = kb_scaled(problem->d, 2, pilot),
               *spanning = kb_spanning_steps(problem, doubled);
  problem->incidents->widened |= spanning != doubled;
  kb_criterion *criterion =
      kb_criterion_new(problem, kb_scaled(problem->d, 0.5, spanning), add_bias);
  criterion->kernels = kernels;
  criterion->constant = constant;
  return criterion;
}

static kb_criterion *scv_criterion(const kb_problem *problem) {
  kb_anticipate_scv(problem);
  return kb_scv_criterion(problem, problem->pilot->for_scv(problem));
}

kb_workload kb_scv_workload(int r) {
  return (kb_workload){
      .passes = 20 * (1 + r), .tables = 1, .order = 2 * r + 6, .noise = KB_NOISE_OF_SCV};
}

const kb_method kb_scv_method = {.name = "scv",
                                 .leeway = KB_LEEWAY_WITH_PILOT,
                                 .widest = 4,
                                 .workload = kb_scv_workload,
                                 .criterion = scv_criterion};
