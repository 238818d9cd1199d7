#include "select/criterion.h"

kb_criterion *kb_criterion_new(const kb_problem *problem, const void *data,
                               void (*add_bias)(const kb_criterion *, const double *, double *)) {
  kb_criterion *criterion = KB_NEW(kb_criterion, 1);
  *criterion = (kb_criterion){*problem, add_bias, data, .penalty = kb_edge_penalty(problem)};
  if (problem->steps)
    criterion->blur = kb_zeros(problem->d);
  return criterion;
}

kb_summand kb_error_summand(const kb_problem *problem, const double *covariance) {
  kb_summand g = kb_eta_of(problem->d, problem->r, problem->metric, 0, NULL, covariance);
  g.gradient = 1;
  return g;
}

void kb_add_scaled(int d, double factor, const double *in_s, double multiple, double *out) {
  for (int i = 0; i <= d * d; i++)
    out[i] += factor * in_s[i] * (i > 0 ? multiple : 1);
}

void kb_add_quadratic(int d, const double *curvature, const double *h, double *out) {
  for (int j = 0; j < d * d; j++)
    for (int i = 0; i < d * d; i++) {
      const double slope = curvature[i + j * d * d] * h[j];
      out[0] += h[i] * slope / 2;
      out[1 + i] += slope;
    }
}

/* Blurring the pairs is what jittering the rows would do on average. The blur makes up half of what
 * the narrowest kernel lacks of spanning the steps, so it is 0 wherever rounding cannot show. A
 * blur moves H, and so itself: true if it has changed by enough to matter. */
static int update_blur(kb_criterion *c, const double *narrow) {
  const int d = c->problem.d;
  const double *wanted = kb_combine(d, 0.5, kb_spanning_steps(&c->problem, narrow), -0.5, narrow);
  const double change =
      kb_distance(d, kb_combine(d, 1, narrow, 1, wanted), kb_combine(d, 1, narrow, 1, c->blur));
  if (change <= KB_BLUR_PRECISION * c->problem.tol)
    return 0;
  const double share = fmin(1, KB_UNDAMPED_BLURS / (double)++c->blurs);
  kb_assign(d, c->blur, kb_combine(d, share, wanted, 1 - share, c->blur));
  c->problem.incidents->widened = kb_trace(d, c->blur) > 0;
  return 1;
}

kb_readiness kb_prepare_criterion(kb_criterion *c, const double *h) {
  if (!c->kernels)
    return KB_READY;
  const int d = c->problem.d;
  const kb_mark mark = kb_scratch_mark();
  kb_kernels kernels = c->kernels(c, h);
  const int reblurred = c->needs_blur && c->blur && update_blur(c, kernels.narrow);
  kernels.narrow = kb_combine(d, 1, kernels.narrow, 1, c->blur);
  kernels.wide = kb_combine(d, 1, kernels.wide, 1, c->blur);
  const kb_readiness state = kb_prepare(&c->problem.view, kernels);
  kb_scratch_release(mark);
  return state == KB_READY && reblurred ? KB_RENEWED : state;
}

static void add_criterion(const void *criterion, const double *h, double *out) {
  const kb_criterion *c = criterion;
  const kb_problem *problem = &c->problem;
  const int d = problem->d;
  double *terms = KB_NEW(double, 1 + d * d);
  c->add_bias(c, h, terms);
  if (!c->size) {
    const kb_summand g = kb_error_summand(problem, kb_scaled(d, 2, h));
    kb_add_scaled(d, 1 / problem->n, kb_own_sum(&problem->view, &g), 2, terms);
  }
  kb_add_scaled(d, kb_parity(problem->r), terms, 1, out);
  if (c->penalty)
    kb_add_quadratic(d, c->penalty, h, out);
}

double *kb_criterion_at(const kb_criterion *criterion, const double *h) {
  double *out = KB_NEW(double, 1 + criterion->problem.d * criterion->problem.d);
  const kb_mark mark = kb_scratch_mark();
  add_criterion(criterion, h, out);
  kb_scratch_release(mark);
  return out;
}

double kb_criterion_constant(const kb_criterion *c) {
  return c->constant ? kb_parity(c->problem.r) * c->constant(c) : 0;
}

/* Near its minimum a criterion varies by about as much as the variance is. */
static double size_of(const void *criterion, const double *h) {
  const kb_criterion *c = criterion;
  const kb_problem *p = &c->problem;
  if (c->size)
    return c->size(c, h);
  const kb_summand g = kb_eta_of(p->d, p->r, p->metric, 0, NULL, kb_scaled(p->d, 2, h));
  return fabs(*kb_at_zero(&g)) / p->n;
}

static kb_readiness prepare(void *criterion, const double *h) {
  return kb_prepare_criterion(criterion, h);
}

static int runs_away(const void *criterion, const double *h) {
  const kb_criterion *c = criterion;
  return c->runs_away && c->runs_away(c, h);
}

static kb_fit descend(kb_criterion *criterion, kb_trail *trail, kb_form form, double precision) {
  const kb_problem *p = &criterion->problem;
  const kb_objective objective = {criterion, add_criterion, size_of, prepare, runs_away};
  const kb_minimum found = kb_minimise(&objective, p->d, trail, form, precision, p->request->maxit);
  return (kb_fit){found.h, criterion, criterion->coarse ? KB_UNRESOLVED : found.outcome,
                  found.evaluations};
}

kb_fit kb_descend_along(kb_criterion *criterion, kb_trail *trail, double precision) {
  return descend(criterion, trail, criterion->problem.form, precision);
}

kb_fit kb_descend(kb_criterion *criterion, const double *start) {
  const kb_problem *p = &criterion->problem;
  return kb_descend_along(criterion,
                          kb_trail_from(p->d, kb_in_form(p, p->start ? p->start : start)),
                          KB_PRECISION_OF_SEARCH * p->tol);
}

kb_fit kb_descend_in_size(kb_criterion *criterion, const double *start) {
  const kb_problem *p = &criterion->problem;
  return descend(criterion, kb_trail_from(p->d, start), KB_SCALAR, KB_PRECISION_OF_SEARCH * p->tol);
}

kb_fit kb_closed_form(kb_criterion *criterion, const double *h) {
  return (kb_fit){h, criterion, criterion->coarse ? KB_UNRESOLVED : KB_CONVERGED};
}

const double *kb_fit_in_data(const kb_fit *fit) {
  const kb_view *view = &fit->criterion->problem.view;
  return kb_congruent(view->d, fit->h, view->root);
}

const double *kb_fit_in(const kb_fit *fit, const kb_problem *problem) {
  const int d = problem->d;
  return kb_congruent(d, fit->h,
                      kb_product(d, fit->criterion->problem.view.root, problem->view.inverse));
}

/* phi_H^2 = phi_2H(0) phi_(H/2), and a pair weighs about 1 / n^2. */
double kb_effective_pairs(const kb_problem *problem, const double *h) {
  const int d = problem->d;
  if (problem->n > KB_ROWS_WITH_FEW_PAIRS * pow(2, d / 2.0))
    return INFINITY;
  const double *half = kb_spanning_steps(problem, kb_scaled(d, 0.5, h));
  kb_summand kernel = kb_eta_of(d, 0, NULL, 0, NULL, kb_scaled(d, 2, half));
  kernel.gradient = 1; /* with which both sums take one pass */
  const double *sums = kb_pair_sum(&problem->view, &kernel, 1);
  const double squares =
      kb_peak(d, kb_scaled(d, 4, half)) * sums[1 + d * d] / kb_square(problem->n);
  return squares > 0 ? kb_square(sums[0]) / (2 * squares) : INFINITY;
}
