/* What a search must know of the edges beyond the images. Each penalty is a sum of squares of
 * entries of H. */
#include "select/criterion.h"

/* Adds the curvature of weight H_jk^2 / 2, where that entry is in these units of the data's. */
static void penalise(const kb_problem *problem, int j, int k, double weight, double unit,
                     double *curvature) {
  const int d = problem->d;
  const double *w = problem->view.root;
  double *entry = kb_zeros(d); /* as a linear function of H in the problem's coordinates */
  for (int b = 0; b < d; b++)
    for (int a = 0; a < d; a++)
      entry[a + b * d] = (w[a + j * d] * w[b + k * d] + w[a + k * d] * w[b + j * d]) / (2 * unit);
  for (int b = 0; b < d * d; b++)
    for (int a = 0; a < d * d; a++)
      curvature[a + b * d * d] += weight * entry[a] * entry[b];
}

/* Between two edges a flat density is best served by an endless kernel. A trace of a penalty on
 * (H_kk / width^2)^2 ends that search near the width, and moves a usual H by under 1e-4. */
static void penalise_width(const kb_problem *problem, const kb_domain *domain, double *curvature) {
  const int d = problem->d;
  const double *usual =
      kb_scaled(d, 2 * kb_normal_factor(problem->n, d, problem->r), problem->reference);
  const kb_summand g = kb_eta_of(d, problem->r, problem->metric, 0, NULL, usual);
  const double variance = fabs(*kb_at_zero(&g)) / problem->n;
  for (int k = 0; k < d; k++) {
    const double width = kb_domain_width(domain, k) / (domain->periodic[k] ? 2 : 1);
    if (width < INFINITY)
      penalise(problem, k, k, KB_WIDTH_PENALTY_SHARE * variance, kb_square(width), curvature);
  }
}

const double *kb_edge_heights(const kb_problem *problem) {
  const kb_domain *domain = kb_sums_domain(problem->view.sums);
  const kb_rows *rows = &kb_sums_sample(problem->view.sums)->subsample;
  const double *deviations = kb_deviations(problem->d, problem->covariance),
               total = kb_total_weight(rows);
  double *heights = KB_NEW(double, problem->d);
  for (int end = 0; domain && end < 2 * problem->d; end++) {
    const int k = end / 2;
    double within = 0;
    for (kb_index i = 0; !domain->periodic[k] && i < rows->n; i++)
      if (fabs(rows->columns[k][i] - domain->edges[end]) < KB_EDGE_STRIP * deviations[k])
        within += kb_weight_of(rows, i);
    heights[k] = hypot(heights[k], within / total / KB_EDGE_STRIP);
  }
  return heights;
}

/* A tilted kernel is folded back askew, which the criteria's images do not see. Along a bound on
 * column j that adds a bias of 2 H_jk f_k phi(x_j / h_j) / h_j, and in a corner one of
 * 4 H_jk f phi(x_j / h_j) phi(x_k / h_k) / (h_j h_k). Their integrated squares are taken for a
 * normal shape along the bound, with each column in units of its standard deviation. */
static void penalise_tilt(const kb_problem *problem, double *curvature) {
  const int d = problem->d;
  const double *heights = kb_edge_heights(problem),
               *deviations = kb_deviations(d, problem->covariance);
  const double h = sqrt(kb_normal_factor(problem->n, d, 0));
  double log_unit = -kb_log_determinant(d, problem->view.inverse) - (d - 2) * log(2 * sqrt(KB_PI));
  for (int k = 0; k < d; k++)
    log_unit -= log(deviations[k]);
  for (int k = 1; k < d; k++)
    for (int j = 0; j < k; j++) {
      const double squares = (kb_square(heights[j]) + kb_square(heights[k])) / (4 * KB_PI * h) +
                             kb_square(heights[j] * heights[k] / h) / KB_PI;
      penalise(problem, j, k, 2 * exp(log_unit) * squares, deviations[j] * deviations[k],
               curvature);
    }
}

const double *kb_edge_penalty(const kb_problem *problem) {
  const kb_domain *domain = kb_sums_domain(problem->view.sums);
  if (!domain || problem->penalty == KB_NO_PENALTY)
    return NULL;
  double *curvature = kb_zeros(problem->d * problem->d);
  penalise_width(problem, domain, curvature);
  if (problem->penalty == KB_WIDTH_AND_TILT_PENALTY && problem->d > 1)
    penalise_tilt(problem, curvature);
  return curvature;
}
