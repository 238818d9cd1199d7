/* The normal scale: the least AMISE if the data were normal with the reference's covariance S. */
#include "select/criterion.h"

/* nabla_A^r nabla_B^s phi_2S(0) / phi_2S(0), from a multiple of S whose density cannot
 * underflow. */
static double relative_at_zero(const kb_problem *problem, const double *covariance, int s,
                               const double *b) {
  const int d = problem->d;
  const double unit = KB_TWO_PI * exp(kb_log_determinant(d, covariance) / d);
  const kb_summand g =
      kb_eta_of(d, problem->r, problem->metric, s, b, kb_scaled(d, 1 / unit, covariance));
  return *kb_at_zero(&g) / pow(2 * unit, problem->r + s);
}

/* A constrained H is the best multiple t D of the form's shape. Along it the variance falls as
 * t^-(d / 2 + r), and the squared bias grows as t^2. */
const double *kb_normal_scale(const kb_problem *problem) {
  const int d = problem->d, r = problem->r;
  const double *s = problem->reference;
  if (problem->form == KB_FULL)
    return kb_scaled(d, kb_normal_factor(problem->n, d, r), s);
  const double *shape = kb_in_form(problem, s);
  const double ratio = (d + 2 * r) / problem->n * relative_at_zero(problem, shape, 0, NULL) /
                       relative_at_zero(problem, s, 2, shape);
  const double volumes = (kb_log_determinant(d, s) - kb_log_determinant(d, shape)) / 2;
  return kb_scaled(d, exp((log(ratio) + volumes) / (d / 2.0 + r + 2)), shape);
}

static double variance(const kb_criterion *criterion, const double *h) {
  const kb_problem *p = &criterion->problem;
  const kb_summand g = kb_eta_of(p->d, p->r, p->metric, 0, NULL, kb_scaled(p->d, 2, h));
  return *kb_at_zero(&g) / p->n;
}

/* No search uses it, so of the gradient it gives only the part along H, which a profile needs. That
 * spares thousands of columns their second moments. */
static void add_amise(const kb_criterion *criterion, const double *h, double *out) {
  const kb_problem *p = &criterion->problem;
  const int d = p->d;
  const kb_summand g = kb_eta_of(d, p->r, p->metric, 2, h, kb_scaled(d, 2, p->reference));
  const double noise = variance(criterion, h), bias = *kb_at_zero(&g) / 4;
  const double along = (2 * bias - (d / 2.0 + p->r) * noise) / kb_inner_product(d, h, h);
  out[0] += noise + bias;
  for (int i = 0; i < d * d; i++)
    out[1 + i] += along * h[i];
}

static kb_fit select_h(const kb_problem *problem) {
  kb_problem plain = *problem;
  plain.penalty = KB_NO_PENALTY;
  kb_criterion *criterion = kb_criterion_new(&plain, NULL, add_amise);
  criterion->size = variance;
  return kb_closed_form(criterion, kb_normal_scale(problem));
}

kb_workload kb_no_workload(int r) {
  return (kb_workload){0};
}

const kb_method kb_normal_method = {
    .name = "ns", .leeway = 1, .workload = kb_no_workload, .select = select_h};
