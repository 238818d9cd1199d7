/* Reading a lattice at the points is most of a term's cost. So terms of similar width are taken in
 * runs, each of which shares one lattice. */
#include "base/matrix.h"
#include "base/numbers.h"
#include "sums/lattice.h"
#include "sums/record.h"
#include "tuning.h"

const kb_sample *kb_sample_of_term(const kb_rows *rows, kb_run run) {
  kb_sample *sample = KB_NEW(kb_sample, 1);
  *sample = kb_sample_of_rows(&(kb_rows){rows->n, rows->d, rows->columns}, run);
  sample->rows.weights = rows->weights;
  sample->weight = kb_total_weight(rows);
  sample->centre = kb_origin_for(rows);
  return sample;
}

kb_sums kb_sums_of_term(const kb_summation *summation, const kb_mixture_term *term) {
  kb_sums sums = {term->sample,
                  term->lattice,
                  term->weight,
                  summation->domain,
                  .options = summation->options,
                  .memo = term->memo};
  if (term->lattice)
    sums.options.engine = &kb_spectral_engine;
  return sums;
}

kb_query kb_query_of_term(const kb_mixture_term *term, const kb_query *shared) {
  kb_query query = *shared;
  query.g.covariance = kb_scaled(query.g.d, term->width, query.g.covariance);
  if (query.leaving.points && term->numbers) {
    double *places = KB_NEW(double, term->sample->rows.n);
    for (kb_index i = 0; i < term->sample->rows.n; i++)
      places[i] = shared->leaving.rows[term->numbers[i]];
    query.leaving.rows = places;
  }
  return query;
}

/* Where a term's rows start among the mixture's. */
static kb_index first_row(const kb_mixture *mixture, int t) {
  return t < mixture->count ? mixture->terms[t].sample->rows.weights - mixture->rows.weights
                            : mixture->rows.n;
}

/* Terms `from` to `to`, as one set of rows. */
typedef struct {
  const kb_sample *sample;
  const double *widths; /* NULL for one term; else as in kb_query */
  kb_memo *memo;
} run_of_terms;

static kb_key key_of_run(int from, int to) {
  return (kb_key){"run", from, to};
}

static run_of_terms run_of(const kb_summation *summation, int from, int to) {
  const kb_mixture *mixture = summation->mixture;
  const kb_mixture_term *terms = mixture->terms;
  const run_of_terms *known = kb_recall(mixture->memo, key_of_run(from, to));
  if (known || from == to)
    return known ? *known : (run_of_terms){terms[from].sample, NULL, terms[from].memo};
  const kb_index first = first_row(mixture, from), end = first_row(mixture, to + 1);
  const int keeps = kb_can_keep(mixture->memo, (double)(end - first) * sizeof(double));
  kb_arena *scratch = kb_use_arena(keeps ? mixture->memo->arena : kb_current_call()->arena);
  const kb_rows rows = kb_some_rows(&mixture->rows, first, end);
  double *widths = KB_NEW(double, rows.n);
  for (int t = from; t <= to; t++)
    for (kb_index i = first_row(mixture, t), next = first_row(mixture, t + 1); i < next; i++)
      widths[i - first] = terms[t].width / terms[from].width;
  const run_of_terms made = {kb_sample_of_term(&rows, summation->options.run), widths,
                             keeps ? kb_memo_beside(mixture->memo) : NULL};
  kb_use_arena(scratch);
  if (keeps)
    kb_remember(mixture->memo, key_of_run(from, to), &made, sizeof made);
  return made;
}

static int has_field(const kb_summation *summation, int from, int to, int order) {
  const run_of_terms *known = kb_recall(summation->mixture->memo, key_of_run(from, to));
  const kb_memo *memo = from == to ? summation->mixture->terms[to].memo
                        : known    ? known->memo
                                   : NULL;
  return kb_has_field(memo, order, summation->options.tol);
}

/* A term's 2 x d range, where the mixture's kernel is the standard normal. */
static const double *whitened_range(const kb_mixture *mixture, const kb_mixture_term *term) {
  const kb_key key = {"range"};
  const double *known = kb_recall(term->memo, key);
  if (known)
    return known;
  double range[2 * KB_GRID_DIMS];
  const kb_map map = {mixture->terms->sample->centre,
                      kb_sure_whitener(mixture->d, mixture->kernel)};
  kb_mapped_range(&term->sample->rows, &map, range);
  return kb_remember(term->memo, key, range, 2 * (size_t)mixture->d * sizeof *range);
}

/* For each term, where the run that ends with it starts, in the cheapest split up to there. Costs
 * are those of one box round a run's rows, so scattered clusters are left to go alone. */
static const int *split_into_runs(const kb_summation *summation, const kb_query *query) {
  const kb_mixture *mixture = summation->mixture;
  const kb_options *options = &summation->options;
  const kb_summand *g = &query->g;
  const int d = g->d, spline = KB_USUAL_SPLINE;
  int *start = KB_NEW(int, mixture->count);
  for (int t = 0; t < mixture->count; t++)
    start[t] = t;
  if (d > KB_GRID_DIMS || options->radius > 0 ||
      (options->engine && options->engine != &kb_spectral_engine))
    return start;
  const double size = (double)kb_summand_size(g), values = size * kb_planned_points(query),
               cell = kb_widest_cell(spline, g->order, d, options->tol / 2),
               reach = kb_field_reach(g->order, options->tol), each = kb_spreading_cost(d, spline);
  double *least = KB_NEW(double, mixture->count + 1);
  for (int to = 0; to < mixture->count; to++) {
    const kb_mark mark = kb_scratch_mark();
    const kb_mixture_term *last = mixture->terms + to;
    const kb_query own = kb_query_of_term(last, query);
    const kb_job alone = {last->sample, *options, .query = &own};
    least[to + 1] = least[to] + fmin(kb_stamped_engine.plan_points(&alone, 0).cost,
                                     values * last->sample->n * kb_bell_cost(d));
    double *box = kb_keep(kb_current_call()->arena, whitened_range(mixture, last), 2 * d);
    for (int from = to; from >= 0; from--) {
      const double *range = whitened_range(mixture, mixture->terms + from);
      double cells = 1;
      for (int k = 0; k < d; k++) {
        box[2 * k] = fmin(box[2 * k], range[2 * k]);
        box[2 * k + 1] = fmax(box[2 * k + 1], range[2 * k + 1]);
        cells *=
            spline + (box[2 * k + 1] - box[2 * k] + 2 * reach * sqrt(mixture->terms[from].width)) /
                         (cell * sqrt(last->width));
      }
      const double layers = to - from + 1,
                   rows = (double)(first_row(mixture, to + 1) - first_row(mixture, from)),
                   making = has_field(summation, from, to, g->order)
                                ? 0
                                : (layers + size) * KB_CELL_COST * cells + rows * each,
                   cost = least[from] + making + values * each;
      if (cost < least[to + 1] && (from == to || layers * cells <= KB_MOST_NODES_IN_A_RUN)) {
        least[to + 1] = cost;
        start[to] = from;
      }
    }
    kb_scratch_release(mark);
  }
  return start;
}

/* The job for a run of terms, which leaves out no rows. */
static kb_job job_of(const kb_summation *summation, const kb_query *shared, int from, int to) {
  const run_of_terms own = run_of(summation, from, to);
  kb_query *query = KB_NEW(kb_query, 1);
  *query = kb_query_of_term(summation->mixture->terms + from, shared);
  query->widths = own.widths;
  kb_job job = {own.sample, summation->options, .query = query, .memo = own.memo};
  if (own.widths)
    job.options.engine = &kb_spectral_engine;
  return job;
}

static kb_query_report joined(kb_query_report first, kb_query_report next) {
  return (kb_query_report){first.engine ? first.engine : next.engine, first.cut | next.cut,
                           first.coarse | next.coarse};
}

static kb_query_report add_term(const kb_summation *summation, const kb_mixture_term *term,
                                const kb_query *shared, int is_first, double *out) {
  const kb_mark mark = kb_scratch_mark();
  const kb_query query = kb_query_of_term(term, shared);
  const kb_sums sums = kb_sums_of_term(summation, term);
  const kb_index values = kb_point_count(&query) * kb_summand_size(&query.g);
  double *own = is_first ? out : KB_NEW(double, values);
  const kb_query_report report = kb_sums_at(&sums, &query, own);
  const double log_mass = log(fabs(term->mass));
  for (kb_index i = 0; (term->mass != 1 || !is_first) && i < values; i++)
    out[i] = query.take_log ? kb_log_sum(is_first ? -INFINITY : out[i], log_mass + own[i])
                            : (is_first ? 0 : out[i]) + term->mass * own[i];
  kb_scratch_release(mark);
  return report;
}

static kb_query_report add_in_runs(const kb_summation *summation, const kb_query *query,
                                   double *out) {
  const kb_mixture *mixture = summation->mixture;
  kb_query whole = *query;
  whole.points = kb_query_rows(query);
  whole.leaving.points = NULL;
  kb_query_report report = {NULL, .cut = 1};
  const int *start = split_into_runs(summation, &whole);
  for (int to = mixture->count - 1; to >= 0; to = start[to] - 1) {
    const kb_mark mark = kb_scratch_mark();
    const kb_job job = job_of(summation, &whole, start[to], to);
    report = joined(report, kb_add_folded(&job, summation->domain, out));
    kb_scratch_release(mark);
  }
  for (int t = 0; query->leaving.points && t < mixture->count; t++) {
    const kb_mark mark = kb_scratch_mark();
    const kb_query own = kb_query_of_term(mixture->terms + t, query);
    const kb_sums sums = kb_sums_of_term(summation, mixture->terms + t);
    kb_take_omitted(&sums, &own, mixture->terms[t].mass, out);
    kb_scratch_release(mark);
  }
  return report;
}

static int goes_in_runs(const kb_summation *summation, const kb_query *query) {
  const kb_sums sums = kb_sums_of_term(summation, summation->mixture->terms);
  return summation->mixture->rows.n > 0 && kb_point_count(query) > 0 && !query->take_log &&
         (!query->leaving.points || kb_leaves_out_afterwards(&sums, query));
}

kb_query_report kb_mixture_at(const kb_summation *summation, const kb_query *query, double *out) {
  const kb_mixture *mixture = summation->mixture;
  if (mixture->radius > 0) {
    kb_summation vectors = *summation;
    kb_query lifted = *query;
    kb_lift_to_vectors(&vectors, &lifted);
    return kb_mixture_at(&vectors, &lifted, out);
  }
  const int in_runs = goes_in_runs(summation, query);
  kb_query_report report = in_runs ? add_in_runs(summation, query, out) : (kb_query_report){NULL};
  int positive = query->g.order == 0 && !query->take_log;
  for (int t = mixture->count - 1; t >= 0; t--) {
    positive &= mixture->terms[t].mass >= 0;
    if (!in_runs)
      report = joined(report, add_term(summation, mixture->terms + t, query, !report.engine, out));
  }
  for (kb_index i = 0, n = positive ? kb_point_count(query) : 0; i < n; i++)
    out[i] = out[i] < 0 ? 0 : out[i]; /* an FFT's error */
  return report;
}

const char *kb_mixture_engine(const kb_summation *summation, const kb_query *query) {
  if (summation->mixture->radius > 0) {
    kb_summation vectors = *summation;
    kb_query lifted = *query;
    kb_lift_to_vectors(&vectors, &lifted);
    return kb_mixture_engine(&vectors, &lifted);
  }
  const int last = summation->mixture->count - 1;
  if (summation->mixture->terms[last].lattice)
    return kb_spectral_engine.name;
  const int from = goes_in_runs(summation, query) ? split_into_runs(summation, query)[last] : last;
  const kb_job job = job_of(summation, query, from, last);
  return kb_choose_engine(&job, 0).engine->name;
}
