/* The sums' record, and pair sums through a view of it. */
#include "base/matrix.h"
#include "base/numbers.h"
#include "sums/record.h"
#include "tuning.h"

kb_sums *kb_sums_new(const kb_sample *sample, const kb_domain *domain, const kb_pairs *left_out,
                     kb_options options, kb_workload work) {
  if (options.engine && sample->d > options.engine->most_columns)
    kb_stop((kb_fault){
        "limit", options.engine->most_columns == KB_GRID_DIMS ? "grid_columns" : "eta_columns",
        .value = sample->d});
  kb_sample *own = KB_NEW(kb_sample, 1);
  *own = *sample;
  const double omitted = left_out ? kb_total_weight(&left_out->first) : 0;
  kb_sums *sums = KB_NEW(kb_sums, 1);
  *sums = (kb_sums){own,     NULL,    sample->weight, domain,        left_out,
                    omitted, options, work,           kb_arena_new()};
  sums->vectors = options.radius > 0 && sample->d == 2 ? kb_sums_of_vectors(sums) : NULL;
  return sums;
}

const kb_sample *kb_sums_sample(const kb_sums *sums) {
  return sums->sample;
}

const kb_domain *kb_sums_domain(const kb_sums *sums) {
  return sums->domain;
}

kb_options kb_sums_options(const kb_sums *sums) {
  return sums->options;
}

kb_workload kb_sums_workload(const kb_sums *sums) {
  return sums->work;
}

const kb_pairs *kb_sums_left_out(const kb_sums *sums) {
  return sums->left_out;
}

void kb_sums_forget(kb_sums *sums) {
  sums->combination = (kb_combination){.reach = NULL};
  kb_arena_empty(sums->arena);
  if (sums->vectors)
    kb_sums_forget(sums->vectors);
}

kb_view kb_view_new(kb_sums *sums, const double *root, double diagonal) {
  const int d = sums->sample->d;
  return (kb_view){sums, d, root, kb_inverse(d, root), diagonal, 1 / diagonal};
}

kb_view kb_view_within(const kb_view *view, const double *root) {
  return kb_view_new(view->sums, kb_product(view->d, root, view->root), view->diagonal);
}

static kb_job job_for(const kb_view *view, kb_kernels kernels) {
  const kb_sums *sums = view->sums;
  return (kb_job){sums->sample, sums->options, sums->work, kernels, view->root, view->inverse};
}

static kb_readiness readiness(const kb_sums *sums, const kb_job *job) {
  const kb_combination *combination = &sums->combination;
  kb_readiness state = combination->pairs.count > 0 ? KB_READY : KB_RENEWED;
  const double *reach = sums->domain && state == KB_READY ? kb_margin_for(job, 1).reach : NULL;
  for (int k = 0; reach && k < job->sample->d; k++)
    if (reach[k] > combination->reach[k])
      return KB_RENEWED;
  for (int t = 0; t < combination->pairs.count && state != KB_RENEWED; t++) {
    const kb_term_of_sum *term = combination->pairs.terms + t;
    const kb_readiness own =
        term->engine->serves ? term->engine->serves(&term->prepared, job) : state;
    state = own == KB_READY || (own == KB_EXTENDED && state == KB_COARSE) ? state : own;
  }
  return state;
}

kb_readiness kb_prepare(const kb_view *view, kb_kernels kernels) {
  kb_sums *sums = view->sums;
  if (!sums->arena)
    return KB_READY;
  if (sums->vectors) {
    const kb_view vectors = kb_view_of_vectors(view);
    return kb_prepare(&vectors, kb_kernels_of_vectors(view, kernels));
  }
  const kb_mark mark = kb_scratch_mark();
  const kb_job job = job_for(view, kernels);
  kb_readiness state = readiness(sums, &job);
  if (state == KB_RENEWED) {
    kb_sums_forget(sums);
    sums->combination = kb_combine_engines(sums, &job);
    state = readiness(sums, &job) == KB_COARSE ? KB_COARSE : KB_RENEWED;
  }
  kb_scratch_release(mark);
  return state;
}

static void add_term(const kb_view *view, const kb_term_of_sum *term, const kb_summand *g, int twin,
                     double *out) {
  const int d = g->d;
  const kb_mark mark = kb_scratch_mark();
  const kb_index size = kb_summand_size(g);
  const kb_indices indices = kb_indices_new(d, g->is_table ? g->order : 0);
  const double *frame = kb_product(d, view->root, term->prepared.frame);
  const double scale = term->factor * exp(kb_log_determinant(d, frame));
  double *sums = KB_NEW(double, 2 * size), *moved_back = KB_NEW(double, size);
  kb_summand moved = kb_summand_in(g, frame);
  for (int half = 0, found = 0; half <= twin; half++) {
    if (found == half)
      found += term->engine->sum_pairs(term->prepared.state, &moved, half < twin,
                                       view->sums->options.run, sums + half * size);
    kb_summand_from(g, &indices, frame, scale, sums + half * size, moved_back);
    for (kb_index j = 0; j < size; j++)
      out[half * size + j] += moved_back[j];
    moved.covariance = kb_scaled(d, 0.5, moved.covariance);
  }
  kb_scratch_release(mark);
}

static kb_summand with_covariance_halved(const kb_summand *g, int half) {
  kb_summand own = *g;
  own.covariance = kb_scaled(g->d, half ? 0.5 : 1, g->covariance);
  return own;
}

/* Engines leave out the pairs among a row's repeats, which are put back. The pairs that are kept
 * stand for all that are off the view's diagonal. */
double *kb_pair_sum(const kb_view *view, const kb_summand *g, int twin) {
  const kb_sums *sums = view->sums;
  const kb_index size = (1 + twin) * kb_summand_size(g);
  double *out = KB_NEW(double, size);
  for (int half = 0; sums->vectors && half <= twin; half++) {
    const kb_summand own = with_covariance_halved(g, half);
    kb_pair_sum_on_sphere(view, &own, out + half * kb_summand_size(g));
  }
  if (sums->vectors)
    return out;
  if (sums->combination.pairs.count == 0)
    kb_fail("a pair sum was taken before kb_prepare()");
  for (int t = 0; t < sums->combination.pairs.count; t++)
    add_term(view, sums->combination.pairs.terms + t, g, twin, out);
  for (int half = 0; sums->sample->repeats > 0 && half <= twin; half++) {
    const kb_summand own = with_covariance_halved(g, half);
    const double *repeated = kb_own_sum(view, &own);
    for (kb_index j = 0, each = size / (1 + twin); j < each; j++)
      out[half * each + j] += sums->sample->repeats * repeated[j];
  }
  const double omitted = sums->sample->diagonal + sums->left_out_weight;
  for (kb_index j = 0; omitted != view->diagonal && j < size; j++)
    out[j] *= (1 - view->diagonal) / (1 - omitted);
  return out;
}

double *kb_own_sum(const kb_view *view, const kb_summand *g) {
  const kb_signed_sum *own = &view->sums->combination.own;
  double *out = kb_at_zero(g);
  for (int t = 0; t < own->count; t++)
    add_term(view, own->terms + t, g, 0, out);
  return out;
}

double *kb_v_statistic(const kb_view *view, const kb_summand *g) {
  double *out = kb_pair_sum(view, g, 0);
  const double *own = kb_own_sum(view, g);
  for (kb_index j = 0, size = kb_summand_size(g); j < size; j++)
    out[j] += view->diagonal * own[j];
  return out;
}

double *kb_u_statistic(const kb_view *view, const kb_summand *g) {
  double *out = kb_pair_sum(view, g, 0);
  for (kb_index j = 0, size = kb_summand_size(g); j < size; j++)
    out[j] /= 1 - view->diagonal;
  return out;
}

kb_engine_report kb_engine_in_use(const kb_sums *sums) {
  return (sums->vectors ? sums->vectors : sums)->combination.report;
}

kb_engine_report kb_engine_for(const kb_view *view, kb_kernels kernels) {
  const kb_mark mark = kb_scratch_mark();
  const kb_job job = job_for(view, kernels);
  const kb_plan plan = kb_choose_engine(&job, 0);
  kb_scratch_release(mark);
  return kb_report_of(&plan);
}

kb_sums *kb_sums_replicate(const kb_sums *sums, int k) {
  kb_sums *copy = KB_NEW(kb_sums, 1);
  *copy = *sums;
  copy->arena = NULL;
  copy->vectors = sums->vectors ? kb_sums_replicate(sums->vectors, k) : NULL;
  for (int t = 0; t < copy->combination.pairs.count; t++) {
    kb_term_of_sum *term = copy->combination.pairs.terms + t;
    if (term->engine->replicate)
      term->prepared.state =
          term->engine->replicate(term->prepared.state, k + 100 * t, sums->options.run);
  }
  return copy;
}

int kb_may_sample(const kb_sample *sample, kb_options options, kb_workload work) {
  const int d = sample->d;
  const double cost =
      kb_pair_cost(d, work.passes, work.tables, work.order) * kb_square(sample->n) / 2;
  const int likely =
      work.goal > 0 ? cost > KB_PLANNING_COST : d > KB_GRID_DIMS && cost > kb_longest_wait(d);
  return likely && !options.engine && !options.strict;
}
