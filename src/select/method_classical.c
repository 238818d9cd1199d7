/* The classical rules for one column, behind ks's lower-case names. */
#include "data/quantile.h"
#include "select/pilots.h"

double kb_cancelling_width(const kb_problem *problem, double above, int k) {
  return pow(fabs(2 * *kb_normal_table(1, k, 1, kb_identity(1)) / (problem->n * above)),
             1.0 / (k + 3));
}

const double *kb_direct_functional(const kb_problem *problem, double deviation, int k) {
  int order = k + 2 * problem->stages;
  const double *estimate = kb_normal_table(1, order, 2 * kb_square(deviation), kb_identity(1));
  while ((order -= 2) >= k)
    estimate = kb_round_psi(problem, kb_cancelling_width(problem, *estimate, order), order);
  return estimate;
}

/* Wand and Jones's direct plug-in takes the smaller of two estimates of scale. */
static kb_criterion *direct_plugin(const kb_problem *problem) {
  const double normal_quartiles = 1.349;
  const kb_rows *rows = &kb_sums_sample(problem->view.sums)->rows;
  const double quartiles =
      kb_quantile(rows->columns[0], rows->n, 0.75) - kb_quantile(rows->columns[0], rows->n, 0.25);
  const double deviation =
      quartiles > 0 ? fmin(1, quartiles / normal_quartiles / fabs(*problem->view.root)) : 1;
  kb_anticipate_plugin(problem);
  return kb_amise_criterion(problem, kb_direct_functional(problem, deviation, 2 * problem->r + 4));
}

/* Jones, Marron and Park's SCV, whose pilot g = C n^(-23/45) / h^2 moves with the bandwidth. This
 * is the kernel 2 g^2; the criterion's data is C n^(-23/45). */
static double coupled_kernel(const kb_criterion *criterion, double h) {
  const double kernel = 2 * kb_square(*(const double *)criterion->data / h);
  return *kb_spanning_steps(&criterion->problem, &kernel);
}

static void add_coupled_bias(const kb_criterion *criterion, const double *h, double *out) {
  const double pilot = coupled_kernel(criterion, *h);
  const int widened = pilot != 2 * kb_square(*(const double *)criterion->data / *h);
  criterion->problem.incidents->widened = widened;
  for (int multiple = 0; multiple <= 2; multiple++) {
    const double kernel = multiple * *h + pilot;
    const kb_summand g = kb_error_summand(&criterion->problem, &kernel);
    kb_add_scaled(1, multiple == 1 ? -2 : 1, kb_v_statistic(&criterion->problem.view, &g),
                  multiple - (widened ? 0 : 2 * pilot / *h), out);
  }
}

static kb_kernels coupled_kernels(const kb_criterion *criterion, const double *h) {
  double *ends = KB_NEW(double, 2);
  ends[0] = coupled_kernel(criterion, KB_COUPLED_ROOM * *h);
  ends[1] = 2 * *h + coupled_kernel(criterion, *h / KB_COUPLED_ROOM);
  return (kb_kernels){ends, ends + 1, 2, 2};
}

static kb_criterion *coupled_scv(const kb_problem *problem) {
  double *constant = KB_NEW(double, 1);
  *constant =
      pow(441 / (64 * KB_PI), 1.0 / 18) * pow(4 * KB_PI, -0.2) * pow(problem->n, -23.0 / 45);
  *constant *= pow(*kb_direct_functional(problem, 1, 4), -0.4);
  *constant *= pow(*kb_direct_functional(problem, 1, 8), -1.0 / 9);
  kb_criterion *criterion = kb_criterion_new(problem, constant, add_coupled_bias);
  criterion->kernels = coupled_kernels;
  return criterion;
}

const kb_method kb_direct_plugin_method = {.name = "direct_pi",
                                           .leeway = KB_LEEWAY_WITH_PILOT,
                                           .widest = 4,
                                           .workload = kb_plugin_workload,
                                           .criterion = direct_plugin};

const kb_method kb_coupled_scv_method = {.name = "coupled_scv",
                                         .leeway = KB_LEEWAY_WITH_PILOT,
                                         .widest = 4,
                                         .workload = kb_scv_workload,
                                         .criterion = coupled_scv};
