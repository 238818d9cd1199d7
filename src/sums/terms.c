/* Sums at points of many terms, as an adaptive estimate has. Reading a lattice at the points is
 * most of a term's cost, so those of similar width form a band, which shares one. */
#include "base/matrix.h"
#include "base/ranks.h"
#include "sums/lattice.h"
#include "sums/record.h"
#include "tuning.h"

/* The terms from the widest down, with their rows end to end. */
typedef struct {
  int count;
  const kb_query *query;
  const kb_sums *sums; /* one of theirs */
  kb_rows rows;        /* whose weights carry the masses */
  kb_index *first;     /* each term's first row, and then the end */
  double *widths;      /* of each term */
} ladder;

static ladder ladder_of(const kb_term_of_density *terms, int count, const kb_query *query) {
  kb_ranked *order = KB_NEW(kb_ranked, count);
  for (int t = 0; t < count; t++)
    order[t] = (kb_ranked){-terms[t].width, t};
  kb_sort(order, count);
  ladder l = {count, query, terms->sums, .first = KB_NEW(kb_index, count + 1),
              KB_NEW(double, count)};
  for (int t = 0; t < count; t++)
    l.first[t + 1] = l.first[t] + terms[order[t].row].sums->sample->rows.n;
  l.rows = kb_rows_new(l.first[count], query->g.d);
  double *weights = KB_NEW(double, l.rows.n);
  for (int t = 0; t < count; t++) {
    const kb_term_of_density *term = terms + order[t].row;
    const kb_rows *own = &term->sums->sample->rows;
    l.widths[t] = term->width;
    for (kb_index i = 0; i < own->n; i++) {
      weights[l.first[t] + i] = term->mass * (kb_weight_of(own, i) / term->sums->weight);
      for (int k = 0; k < own->d; k++)
        kb_column(&l.rows, k)[l.first[t] + i] = own->columns[k][i];
    }
  }
  l.rows.weights = weights;
  return l;
}

static kb_rows rows_of(const ladder *l, int from, int to) {
  return kb_some_rows(&l->rows, l->first[from], l->first[to]);
}

/* Terms `from` to `to` - 1 as one job. The engines plan by where rows lie, and take their weights
 * as they are. */
static kb_job job_of(const ladder *l, int from, int to) {
  const kb_rows rows = rows_of(l, from, to);
  kb_sample *sample = KB_NEW(kb_sample, 1);
  *sample = kb_sample_of_rows(&(kb_rows){rows.n, rows.d, rows.columns}, l->sums->options.run);
  sample->rows.weights = rows.weights;
  kb_query *query = KB_NEW(kb_query, 1);
  *query = *l->query;
  query->g.covariance = kb_scaled(rows.d, l->widths[from], query->g.covariance);
  kb_job job = {sample, l->sums->options, .query = query};
  if (to > from + 1) {
    double *widths = KB_NEW(double, rows.n);
    for (int t = from; t < to; t++)
      for (kb_index i = l->first[t]; i < l->first[t + 1]; i++)
        widths[i - l->first[from]] = l->widths[t] / l->widths[from];
    query->widths = widths;
    job.options.engine = &kb_spectral_engine;
  }
  return job;
}

/* For each term, where the band that ends with it starts, in the cheapest split up to there. Costs
 * are those of one box round a band's rows, so scattered clusters are left to go alone. */
static const int *split_into_bands(const ladder *l) {
  const kb_summand *g = &l->query->g;
  const kb_options *options = &l->sums->options;
  const int d = g->d, spline = KB_USUAL_SPLINE;
  int *start = KB_NEW(int, l->count);
  for (int t = 0; t < l->count; t++)
    start[t] = t;
  if (d > KB_GRID_DIMS || (options->engine && options->engine != &kb_spectral_engine))
    return start;
  const kb_map map = {l->sums->sample->centre, kb_sure_whitener(d, g->covariance)};
  const double size = (double)kb_summand_size(g), values = size * (double)kb_point_count(l->query),
               cell = kb_widest_cell(spline, g->order, d, options->tol / 2),
               reach = kb_field_reach(g->order, options->tol);
  double *ranges = KB_NEW(double, 2 * d * l->count), *least = KB_NEW(double, l->count + 1);
  for (int to = 0; to < l->count; to++) {
    const kb_mark mark = kb_scratch_mark();
    const kb_rows rows = rows_of(l, to, to + 1);
    kb_mapped_range(&rows, &map, ranges + 2 * d * to);
    kb_query own = *l->query;
    own.g.covariance = kb_scaled(d, l->widths[to], g->covariance);
    const kb_job alone = {&(kb_sample){.d = d, .n = (double)rows.n}, *options, .query = &own};
    least[to + 1] = least[to] + fmin(kb_stamped_engine.plan_points(&alone, 0).cost,
                                     values * (double)rows.n * kb_bell_cost(d));
    double *box = kb_keep(kb_current_call()->arena, ranges + 2 * d * to, 2 * d);
    for (int from = to; from >= 0; from--) {
      double cells = 1;
      for (int k = 0; k < d; k++) {
        box[2 * k] = fmin(box[2 * k], ranges[2 * (k + d * from)]);
        box[2 * k + 1] = fmax(box[2 * k + 1], ranges[2 * (k + d * from) + 1]);
        cells *= spline + (box[2 * k + 1] - box[2 * k] + 2 * reach * sqrt(l->widths[from])) /
                              (cell * sqrt(l->widths[to]));
      }
      const double layers = to - from + 1,
                   cost =
                       least[from] + (layers + size) * KB_CELL_COST * cells +
                       values * kb_spreading_cost(d, spline) +
                       (double)(l->first[to + 1] - l->first[from]) * kb_spreading_cost(d, spline);
      if (cost < least[to + 1] && (from == to || layers * cells <= KB_MOST_NODES_IN_A_BAND)) {
        least[to + 1] = cost;
        start[to] = from;
      }
    }
    kb_scratch_release(mark);
  }
  return start;
}

static kb_query_report joined(kb_query_report first, kb_query_report next) {
  return (kb_query_report){first.engine ? first.engine : next.engine, first.cut | next.cut,
                           first.coarse | next.coarse};
}

kb_query kb_query_of_term(const kb_term_of_density *term, const kb_query *shared) {
  kb_query query = *shared;
  query.g.covariance = kb_scaled(query.g.d, term->width, query.g.covariance);
  query.leaving.rows = term->places;
  return query;
}

/* Without copying its rows, or if it lies on a lattice. */
static kb_query_report add_alone(const kb_term_of_density *term, const kb_query *shared,
                                 int is_first, double *out) {
  const kb_query query = kb_query_of_term(term, shared);
  const kb_mark mark = kb_scratch_mark();
  const kb_index values = kb_point_count(&query) * kb_summand_size(&query.g);
  double *own = is_first ? out : KB_NEW(double, values);
  const kb_query_report report = kb_sums_at(term->sums, &query, own);
  for (kb_index i = 0; (term->mass != 1 || !is_first) && i < values; i++)
    out[i] = (is_first ? 0 : out[i]) + term->mass * own[i];
  kb_scratch_release(mark);
  return report;
}

kb_query_report kb_terms_at(const kb_term_of_density *terms, int count, const kb_query *query,
                            double *out) {
  kb_query_report report = {NULL, .cut = count > 1};
  int apart = count == 1 || kb_point_count(query) == 0 ||
              (query->leaving.points && !kb_leaves_out_afterwards(terms->sums, query));
  for (int t = 0; t < count; t++)
    apart |= !terms[t].sums->sample;
  for (int t = 0; apart && t < count; t++)
    report = joined(report, add_alone(terms + t, query, t == 0, out));
  if (apart)
    return report;

  kb_query listed = *query;
  listed.points = kb_query_rows(query);
  listed.leaving.points = NULL;
  const ladder l = ladder_of(terms, count, &listed);
  const int *start = split_into_bands(&l);
  for (int to = count; to > 0; to = start[to - 1]) {
    const kb_mark mark = kb_scratch_mark();
    const kb_job job = job_of(&l, start[to - 1], to);
    report = joined(report, kb_add_folded(&job, l.sums->domain, out));
    kb_scratch_release(mark);
  }
  for (int t = 0; query->leaving.points && t < count; t++) {
    const kb_query own = kb_query_of_term(terms + t, query);
    kb_take_omitted(terms[t].sums, &own, terms[t].mass, out);
  }
  return report;
}
