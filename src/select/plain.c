/* Criteria and pair sums as their formulas have them, with no treatment of ties, for users to
 * evaluate themselves. */
#include "select/stages.h"

/* The root mean square of how far some numbers move under further errors like the sampling's
 * own. */
static const double *standard_errors(const kb_sums *sums, const double *values, kb_index count,
                                     const double *(*compute)(kb_sums *, const void *),
                                     const void *context) {
  if (!kb_engine_in_use(sums).samples)
    return NULL;
  double *errors = KB_NEW(double, count);
  for (int k = 1; k <= KB_REPLICATES_OF_A_SUM; k++) {
    const kb_mark mark = kb_scratch_mark();
    const double *other = compute(kb_sums_replicate(sums, k), context);
    for (kb_index i = 0; i < count; i++)
      errors[i] = hypot(errors[i], (other[i] - values[i]) / sqrt(KB_REPLICATES_OF_A_SUM));
    kb_scratch_release(mark);
  }
  return errors;
}

struct kb_plain_criterion {
  kb_criterion *criterion;
  double constant; /* from the engine in use, so that its errors cancel those of the other terms */
  const double *h; /* the one in hand, in the problem's coordinates */
};

kb_plain_criterion *kb_plain_criterion_new(const kb_sample *sample, const kb_domain *domain,
                                           const kb_request *request, kb_estimate *of_pilot) {
  kb_options options = request->options;
  options.accuracy = options.tol;
  const kb_workload work = request->method->workload(request->r);
  kb_arranged rows = kb_arrange(sample, domain, request);
  if (!request->serial)
    rows.sample = kb_in_fixed_order(&rows.sample, options, work);
  const kb_dependence dependence = kb_find_dependence(&rows, request);
  kb_sums *sums = kb_sums_new(&rows.sample, rows.domain, dependence.near, options, work);
  /* The diagonal of dependent rows varies with H, and is held where the selection leaves it. */
  const double diagonal =
      dependence.near ? 1 / kb_select(sample, domain, request).n_effective : rows.sample.diagonal;
  const kb_problem problem = kb_standardise(request, sums, diagonal, dependence.covariance, NULL);
  if (!request->method->criterion)
    kb_fail("this method has no single criterion");
  kb_plain_criterion *plain = KB_NEW(kb_plain_criterion, 1);
  *plain = (kb_plain_criterion){request->method->criterion(&problem), NAN};
  *of_pilot =
      (kb_estimate){.coarse = plain->criterion->coarse, .engine = kb_engine_in_use(sums).engine};
  return plain;
}

static double jacobian_of(const kb_problem *problem) {
  return exp(kb_log_determinant(problem->d, problem->view.inverse));
}

/* The pilot is fitted again too, since it has the same error. */
static const double *criterion_on(kb_sums *sums, const void *context) {
  const kb_plain_criterion *plain = context;
  const kb_problem *original = &plain->criterion->problem,
                   problem = kb_problem_on(original, sums, original->view.diagonal);
  const kb_criterion *criterion = problem.request->method->criterion(&problem);
  double *value = kb_criterion_at(criterion, plain->h);
  *value = (*value + kb_criterion_constant(criterion)) * jacobian_of(&problem);
  return value;
}

kb_estimate kb_plain_criterion_at(kb_plain_criterion *plain, const double *h) {
  const kb_problem *problem = &plain->criterion->problem;
  const int d = problem->d;
  const double known = plain->constant, jacobian = jacobian_of(problem);
  plain->constant = NAN; /* in case the rest is interrupted */
  plain->h = kb_congruent(d, h, problem->view.inverse);
  const kb_readiness state = kb_prepare_criterion(plain->criterion, plain->h);
  plain->constant = state == KB_READY && !__builtin_isnan(known)
                        ? known
                        : kb_criterion_constant(plain->criterion);
  double *values = kb_criterion_at(plain->criterion, plain->h);
  values[0] = (values[0] + plain->constant) * jacobian;
  kb_assign(
      d, values + 1,
      kb_scaled(d, jacobian, kb_congruent(d, values + 1, kb_transpose(d, problem->view.inverse))));
  return (kb_estimate){values,
                       standard_errors(problem->view.sums, values, 1, criterion_on, plain),
                       1 + d * d,
                       1,
                       state == KB_COARSE,
                       kb_engine_in_use(problem->view.sums).engine};
}

typedef struct {
  const kb_summand *g;
  int diagonal;
} pair_mean;

static kb_view plain_view(kb_sums *sums) {
  const kb_sample *sample = kb_sums_sample(sums);
  return kb_view_new(sums, kb_identity(sample->d), sample->diagonal);
}

static const double *mean_on(kb_sums *sums, const void *context) {
  const pair_mean *asked = context;
  const kb_view view = plain_view(sums);
  return (asked->diagonal ? kb_v_statistic : kb_u_statistic)(&view, asked->g);
}

kb_estimate kb_pair_mean(const kb_sample *sample, const kb_summand *g, int diagonal,
                         kb_options options) {
  const kb_workload work = {.passes = g->is_table ? 0 : (1 + g->r) * (1 + g->s),
                            .tables = g->is_table,
                            .order = g->order,
                            .one_kernel = 1,
                            .noise = 1};
  options.accuracy = options.tol;
  const kb_sample ordered = kb_in_fixed_order(sample, options, work);
  kb_sums *sums = kb_sums_new(&ordered, NULL, NULL, options, work);
  const kb_view view = plain_view(sums);
  const kb_readiness state =
      kb_prepare(&view, (kb_kernels){g->covariance, g->covariance, g->order, g->order});
  const pair_mean asked = {g, diagonal};
  const double *values = mean_on(sums, &asked);
  const kb_index count = kb_summand_size(g);
  for (kb_index i = 0; i < count; i++)
    if (!__builtin_isfinite(values[i]))
      kb_stop((kb_fault){"not_finite"});
  return (kb_estimate){values,
                       standard_errors(sums, values, count, mean_on, &asked),
                       count,
                       count,
                       state == KB_COARSE,
                       kb_engine_in_use(sums).engine};
}
