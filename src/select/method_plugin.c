/* The plug-in rule minimises the AMISE, whose squared bias is nabla_H^2 nabla_A^r psi / 4. */
#include "select/pilots.h"

static void add_bias(const kb_criterion *criterion, const double *h, double *out) {
  kb_add_quadratic(criterion->problem.d, criterion->data, h, out);
}

kb_criterion *kb_amise_criterion(const kb_problem *problem, const double *functionals) {
  const int d = problem->d, k = 2 * problem->r + 4;
  const kb_indices indices = kb_indices_new(d, k);
  const double *fourth = kb_contract(&indices, k, functionals, problem->metric, problem->r);
  double *curvature = kb_zeros(d * d);
  for (int b = 0; b < d * d; b++)
    for (int a = 0; a < d * d; a++)
      curvature[a + b * d * d] =
          fourth[kb_raise_twice(&indices, 2, indices.raised[1][a], b % d, b / d)] / 2;
  kb_criterion *criterion = kb_criterion_new(problem, curvature, add_bias);
  criterion->coarse = problem->incidents->coarse;
  return criterion;
}

static kb_criterion *plugin_criterion(const kb_problem *problem) {
  kb_anticipate_plugin(problem);
  return kb_amise_criterion(problem, problem->pilot->functionals(problem));
}

kb_workload kb_plugin_workload(int r) {
  return (kb_workload){.tables = 2, .order = 2 * r + 6, .noise = KB_NOISE_OF_PLUGIN};
}

const kb_method kb_plugin_method = {.name = "pi",
                                    .leeway = KB_LEEWAY_WITH_PILOT,
                                    .widest = 4,
                                    .workload = kb_plugin_workload,
                                    .criterion = plugin_criterion};
