/* Sums at points. The mass that kernels put beyond an edge comes back inside, so the sum at a point
 * is that of the plain sums at its images. That keeps the total at 1 for any kernel. */
#include "base/matrix.h"
#include "base/numbers.h"
#include "base/ranks.h"
#include "data/repeats.h"
#include "sums/record.h"
#include "tuning.h"

typedef struct {
  kb_job job; /* with no images */
  double *out;
  kb_query_report report;
} folding;

/* Adds the sums with no images. */
static void sum_plainly(folding *f, const kb_job *job, double *out) {
  const kb_mark mark = kb_scratch_mark();
  const kb_plan plan = kb_choose_engine(job, 0);
  const kb_query_report own = plan.engine->sum_at(job, &plan, out);
  f->report =
      (kb_query_report){plan.engine->name, f->report.cut | own.cut, f->report.coarse | own.coarse};
  kb_scratch_release(mark);
}

/* A mirror changes the sign of a derivative of odd order across it. */
static double sign_at_image(const kb_images *images, kb_index i, const int *exponents) {
  double sign = 1;
  for (int k = 0; k < images->signs.d; k++)
    sign *= exponents[k] % 2 ? images->signs.columns[k][i] : 1;
  return sign;
}

static void add_images_of_points(void *context, const kb_images *images) {
  folding *f = context;
  kb_query query = *f->job.query;
  const kb_index points = kb_point_count(&query), count = images->rows.n,
                 size = kb_summand_size(&query.g);
  query.points = images->rows;
  query.grid = NULL;
  if (query.leaving.points)
    query.leaving.points = kb_take_values(query.leaving.points, images->of, count);
  kb_job job = f->job;
  job.query = &query;
  double *sums = KB_NEW(double, count *size);
  sum_plainly(f, &job, sums);
  const int *exponents = kb_indices_new(query.g.d, query.g.order).exponents[query.g.order];
  for (kb_index c = 0; c < size; c++)
    for (kb_index i = 0; i < count; i++) {
      double *total = f->out + images->of[i] + c * points, term = sums[i + c * count];
      if (query.g.order > 0)
        term *= sign_at_image(images, i, exponents + c * query.g.d);
      *total = query.take_log ? kb_log_sum(*total, term) : *total + term;
    }
}

/* Numbers the images by their kernel's tilt, from 1. Mirroring all columns at once leaves it. */
static kb_index label_tilts(const kb_images *images, const double *covariance, int *label) {
  const kb_rows tilts = kb_rows_new(images->signs.n, images->signs.d);
  for (int k = 0; k < tilts.d && !kb_is_diagonal(tilts.d, covariance); k++)
    for (kb_index i = 0; i < tilts.n; i++)
      kb_column(&tilts, k)[i] = images->signs.columns[k][i] * images->signs.columns[0][i];
  return kb_group_rows(&tilts, label);
}

/* The same from the rows' images. A mirrored row takes its kernel's tilt with it. */
static void add_images_of_rows(void *context, const kb_images *images) {
  folding *f = context;
  kb_query query = *f->job.query;
  const int d = query.g.d;
  kb_rows weighted = images->rows;
  if (f->job.sample->rows.weights)
    weighted.weights = kb_take_values(f->job.sample->rows.weights, images->of, weighted.n);
  const double *widths = query.widths ? kb_take_values(query.widths, images->of, weighted.n) : NULL;
  int *label = KB_NEW(int, weighted.n);
  const kb_index tilts = label_tilts(images, query.g.covariance, label);
  const kb_sorting by_tilt = kb_sort_by_label(label, weighted.n, tilts + 1);
  for (kb_index tilt = 1; tilt <= tilts; tilt++) {
    const kb_mark mark = kb_scratch_mark();
    const kb_index count = by_tilt.first[tilt + 1] - by_tilt.first[tilt];
    kb_index *members = KB_NEW(kb_index, count);
    for (kb_index i = 0; i < count; i++)
      members[i] = by_tilt.members[by_tilt.first[tilt] + i];
    double *mirror = kb_zeros(d);
    for (int k = 0; k < d; k++)
      mirror[k + k * d] = images->signs.columns[k][members[0]];
    query.g.covariance = kb_congruent(d, f->job.query->g.covariance, mirror);
    const kb_rows rows = kb_take_rows(&weighted, members, count);
    const kb_sample sample = kb_sample_of_rows(&rows, f->job.options.run);
    kb_job job = f->job;
    job.sample = &sample;
    job.memo = NULL;
    job.query = &query;
    query.widths = widths ? kb_take_values(widths, members, count) : NULL;
    sum_plainly(f, &job, f->out);
    kb_scratch_release(mark);
  }
}

/* The rows' images, listed or in a `series`, serve only points inside the edges. So the others are
 * wrapped or set to 0. */
static void fold_rows(folding *f, const kb_domain *domain, kb_margin margin,
                      const kb_plan *series) {
  kb_query query = *f->job.query;
  const kb_rows given = kb_query_rows(&query);
  char *outside = KB_NEW(char, given.n);
  query.points = kb_rows_new(given.n, given.d);
  for (int k = 0; k < given.d; k++)
    for (kb_index i = 0; i < given.n; i++) {
      const double x = kb_inside(domain, k, given.columns[k][i]);
      outside[i] = outside[i] || __builtin_isnan(x);
      kb_column(&query.points, k)[i] = __builtin_isnan(x) ? given.columns[k][i] : x;
      if (query.points.columns[k][i] != given.columns[k][i])
        query.grid = NULL;
    }
  if (!query.grid && f->job.options.engine == &kb_binned_engine)
    f->job.options.engine = NULL;
  f->job.query = &query;
  if (series) {
    kb_add_series_at(&f->job, series, f->out);
    f->report.engine = kb_spectral_engine.name;
  } else {
    kb_visit_images(domain, &f->job.sample->rows, margin, add_images_of_rows, f);
  }
  for (kb_index c = 0; c < kb_summand_size(&query.g); c++)
    for (kb_index i = 0; i < given.n; i++)
      f->out[i + c * given.n] = outside[i] ? 0 : f->out[i + c * given.n];
}

/* Must a small value keep its digits? Only direct sums can do that. */
static int keeps_digits(const kb_query *query, const kb_options *options) {
  return query->take_log || (query->leaving.points && options->engine == &kb_exact_engine);
}

/* Such a value needs the nearest image, however far that is. */
static kb_margin margin_for(const kb_job *job, const kb_domain *domain) {
  const kb_query *query = job->query;
  const int d = query->g.d;
  if (!keeps_digits(query, &job->options))
    return kb_margin_of(
        d, query->g.covariance,
        kb_truncation_reach(d, query->g.order, job->options.tol / KB_FOLDING_SHARE));
  double *reach = kb_deviations(d, query->g.covariance);
  for (int k = 0; k < d; k++)
    reach[k] = fmax(KB_LOG_FOLDING_REACH * reach[k],
                    domain->periodic[k] ? kb_domain_width(domain, k) / 2 : 0);
  return (kb_margin){reach, INFINITY};
}

/* NULL unless the images are many, and a series is the quicker way to take them in. */
static const kb_plan *quicker_series(const kb_job *job, const kb_domain *domain, kb_margin margin) {
  if (job->query->foreseen > (double)kb_point_count(job->query))
    return NULL; /* a series is not kept for later queries */
  const double each = kb_images_per_row(domain, &job->sample->subsample, margin);
  if (each < 1)
    return NULL;
  kb_plan *series = KB_NEW(kb_plan, 1);
  *series = kb_plan_series_at(job, domain, margin.reach);
  return series->cost < INFINITY && series->cost < (1 + each) * kb_choose_engine(job, 0).cost
             ? series
             : NULL;
}

static void fold(folding *f, const kb_domain *domain) {
  const kb_job *job = &f->job;
  const kb_query *query = job->query;
  const kb_margin margin = margin_for(job, domain);
  f->report.cut = !keeps_digits(query, &job->options);
  if (job->sample && f->report.cut && !query->leaving.points) {
    const kb_plan *series = quicker_series(job, domain, margin);
    /* The rows' images would be new rows each time, for which nothing is kept. */
    if (series || (job->sample->n < (double)kb_point_count(query) && query->foreseen == 0) ||
        job->options.engine == &kb_binned_engine) {
      fold_rows(f, domain, margin, series);
      return;
    }
  }
  const kb_rows points = kb_query_rows(query);
  for (kb_index i = 0; query->take_log && i < points.n; i++)
    f->out[i] = -INFINITY;
  kb_visit_images(domain, &points, margin, add_images_of_points, f);
}

kb_query_report kb_add_folded(const kb_job *job, const kb_domain *domain, double *out) {
  const kb_mark mark = kb_scratch_mark();
  folding f = {*job, out, {kb_exact_engine.name}};
  if (domain)
    fold(&f, domain);
  else
    sum_plainly(&f, job, out);
  kb_scratch_release(mark);
  return f.report;
}

static kb_query_report sums_on_engine(const kb_sums *sums, const kb_query *query,
                                      const kb_engine *engine, double *out) {
  kb_job job = {sums->sample, sums->options, .query = query, .memo = sums->memo,
                .lattice = sums->lattice};
  job.options.engine = engine;
  kb_sample sample = sums->sample ? *sums->sample : (kb_sample){0};
  if (query->take_log && sums->lattice) {
    const kb_tiling tiling = kb_tiling_new(sums->lattice->layout.numbers);
    const kb_rows nodes =
        kb_heavy_nodes(&tiling, sums->lattice->grids, KB_WEIGHTLESS_NODE * sums->weight);
    sample = kb_sample_of_rows(&nodes, job.options.run);
    job.lattice = NULL;
    job.memo = NULL;
  }
  job.sample = job.lattice ? NULL : &sample;

  const kb_index values = kb_point_count(query) * kb_summand_size(&query->g);
  if (values == 0)
    return (kb_query_report){kb_exact_engine.name};
  const double unit = 1 / sums->weight, log_unit = log(unit);
  const kb_query_report report = kb_add_folded(&job, sums->domain, out);
  for (kb_index i = 0; i < values; i++)
    out[i] = query->take_log ? out[i] + log_unit : out[i] * unit;
  return report;
}

int kb_leaves_out_afterwards(const kb_sums *sums, const kb_query *query) {
  return query->leaving.points && !keeps_digits(query, &sums->options) &&
         sums->options.engine != &kb_omitted_engine;
}

void kb_take_omitted(const kb_sums *sums, const kb_query *query, double factor, double *out) {
  const kb_mark mark = kb_scratch_mark();
  const kb_index values = kb_point_count(query) * kb_summand_size(&query->g);
  double *omitted = KB_NEW(double, values);
  sums_on_engine(sums, query, &kb_omitted_engine, omitted);
  for (kb_index i = 0; i < values; i++)
    out[i] -= factor * omitted[i];
  kb_scratch_release(mark);
}

kb_query_report kb_sums_at(const kb_sums *sums, const kb_query *query, double *out) {
  if (!kb_leaves_out_afterwards(sums, query))
    return sums_on_engine(sums, query, query->take_log ? &kb_exact_engine : sums->options.engine,
                          out);
  kb_query whole = *query;
  whole.leaving.points = NULL;
  kb_query_report report = kb_sums_at(sums, &whole, out);
  kb_take_omitted(sums, query, 1, out);
  report.cut = 1;
  return report;
}
