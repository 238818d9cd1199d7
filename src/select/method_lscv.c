/* Least-squares cross-validation: (-1)^r { V[nabla_A^r phi_2H] - 2 U[nabla_A^r phi_H] }. The
 * diagonal of the first term is the variance. The minimum meant is the one reached from an
 * oversmoothed H. */
#include "select/criterion.h"

static const double *pair_sum(const kb_criterion *criterion, double multiple, const double *h,
                              int twin) {
  const kb_problem *problem = &criterion->problem;
  const kb_summand g =
      kb_error_summand(problem, kb_combine(problem->d, multiple, h, 1, criterion->blur));
  return kb_pair_sum(&problem->view, &g, twin);
}

static void add_bias(const kb_criterion *criterion, const double *h, double *out) {
  const kb_problem *problem = &criterion->problem;
  const int d = problem->d, twin = !criterion->blur || kb_trace(d, criterion->blur) == 0;
  const double *wide = pair_sum(criterion, 2, h, twin);
  const double *narrow = twin ? wide + 1 + d * d : pair_sum(criterion, 1, h, 0);
  kb_add_scaled(d, 1, wide, 2, out);
  kb_add_scaled(d, -2 / (problem->request->n_squared ? 1 : 1 - problem->view.diagonal), narrow, 1,
                out);
}

static kb_kernels kernels(const kb_criterion *criterion, const double *h) {
  const int order = 2 * criterion->problem.r + 2;
  return (kb_kernels){h, kb_scaled(criterion->problem.d, 2, h), order, order, .no_others = 1};
}

static kb_criterion *lscv_criterion(const kb_problem *problem) {
  kb_criterion *criterion = kb_criterion_new(problem, NULL, add_bias);
  criterion->kernels = kernels;
  criterion->needs_blur = 1;
  return criterion;
}

static int is_thin(int d, const double *h) {
  return kb_collinearity(d, h) > KB_THIN_KERNEL;
}

/* With few rows for the dimension, a kernel can flatten itself around a few pairs as if they were
 * ties, and LSCV falls without end. The sign is that the sum rests on fewer pairs than columns. */
static int runs_away(const kb_criterion *criterion, const double *h) {
  const kb_problem *problem = &criterion->problem;
  return is_thin(problem->d, h) ||
         (problem->form != KB_SCALAR && kb_effective_pairs(problem, h) < problem->d);
}

/* Takes fresh coordinates whenever H grows so thin in the present ones as to lose digits. */
static kb_fit descend(kb_problem problem, const double *start) {
  const int d = problem.d;
  for (int evaluations = 0;; start = problem.reference) {
    kb_criterion *criterion = lscv_criterion(&problem);
    criterion->runs_away = runs_away;
    kb_fit fit = kb_descend(criterion, start);
    fit.evaluations = evaluations += fit.evaluations;
    if (fit.outcome != KB_RAN_AWAY || !is_thin(d, fit.h))
      return fit;
    if (kb_collinearity(d, kb_fit_in_data(&fit)) > KB_SINGULAR_KERNEL) {
      fit.outcome = KB_SINGULAR;
      return fit;
    }
    problem.metric = kb_congruent(d, problem.metric, kb_sure_whitener(d, fit.h));
    problem = kb_problem_within(&problem, kb_root(d, fit.h));
  }
}

/* A subsample's shape is noisy, and each change of shape may cost a new grid, so the data's own
 * stands unless the two plainly differ. */
static const double *oversmoothed_start(const kb_problem *problem) {
  const int d = problem->d;
  const double *shape = problem->reference, *implied = problem->warm.implied;
  if (implied) {
    const double size = exp((kb_log_determinant(d, implied) - kb_log_determinant(d, shape)) / d);
    shape = kb_scaled(d, size, shape);
    shape = kb_distance(d, implied, shape) < KB_SETTLED_BETWEEN_STAGES ? shape : implied;
  }
  return kb_scaled(d, kb_oversmoothed_factor(problem->n, d, problem->r), shape);
}

static double weight_within(const kb_view *view, const double *h) {
  const kb_summand kernel = kb_table_of(view->d, 0, h);
  kb_prepare(view, (kb_kernels){h, h});
  return *kb_pair_sum(view, &kernel, 0) / kb_peak(view->d, h);
}

/* Near ties of many sizes pass no test beforehand, but show in the minimum that they make: a thin
 * kernel with under one neighbour for each row, and hardly more at twice its width, where even rows
 * on a curve would double. Returns the weight of those pairs, or 0. */
static double near_ties_under(const kb_problem *problem, const kb_fit *fit, const double *usual) {
  const int d = problem->d;
  const kb_view *view = &fit->criterion->problem.view;
  if (kb_sums_left_out(view->sums) ||
      kb_variance_ratios(d, kb_fit_in(fit, problem), usual).least > KB_SUSPECT_KERNEL)
    return 0;
  const double weight = weight_within(view, fit->h);
  const int several = weight * kb_square(view->n) / 2 > KB_PAIRS_BY_CHANCE;
  return several && weight < view->diagonal &&
                 weight_within(view, kb_scaled(d, 4, fit->h)) < weight * fmin(2, pow(2, d / 2.0))
             ? weight
             : 0;
}

static kb_problem without_near_ties(const kb_problem *problem, double weight) {
  kb_sums *sums = problem->view.sums;
  const kb_sample *sample = kb_sums_sample(sums);
  const kb_rows centre = kb_rows_of(sample->centre, 1, problem->d, 1);
  kb_pairs *pairs = KB_NEW(kb_pairs, 1);
  *pairs = (kb_pairs){kb_with_total_weight(&centre, weight), centre};
  kb_sums_forget(sums);
  sums = kb_sums_new(sample, kb_sums_domain(sums), pairs, kb_sums_options(sums),
                     kb_sums_workload(sums));
  return kb_problem_on(problem, sums, problem->view.diagonal + weight);
}

static kb_fit select_freely(const kb_problem *problem) {
  const double *start = oversmoothed_start(problem);
  kb_fit fit = descend(*problem, start);
  const double tied = fit.outcome == KB_CONVERGED ? near_ties_under(problem, &fit, start) : 0;
  if (tied > 0) {
    const kb_problem treated = without_near_ties(problem, tied);
    fit = select_freely(&treated);
    fit.closed_on_ties = 1;
  } else if (fit.outcome == KB_RAN_AWAY) {
    fit = kb_descend_in_size(lscv_criterion(problem), kb_in_form(problem, start));
    fit.shape_of_data = 1;
  }
  return fit;
}

static kb_fit select_h(const kb_problem *problem) {
  const int d = problem->d;
  kb_fit fit = select_freely(problem);
  if (problem->request->truncation > 0 && fit.outcome != KB_SINGULAR) {
    const double allowed = log(problem->request->truncation);
    const double excess = kb_log_determinant(d, kb_fit_in(&fit, problem)) -
                          kb_log_determinant(d, kb_normal_scale(problem));
    fit.h = kb_scaled(d, exp((kb_clamp(excess, -allowed, allowed) - excess) / d), fit.h);
  }
  return fit;
}

static kb_workload workload(int r) {
  return (kb_workload){.passes = 28 * (1 + 2 * r), .order = 2 * r + 2, .noise = 1};
}

const kb_method kb_lscv_method = {.name = "lscv",
                                  .robust = 1,
                                  .unsmoothed = 1,
                                  .leeway = KB_LEEWAY_WITHOUT_PILOT,
                                  .widest = 2,
                                  .workload = workload,
                                  .criterion = lscv_criterion,
                                  .select = select_h};
