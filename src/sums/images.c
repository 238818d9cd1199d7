/* Pair sums on a domain with edges, or with some pairs left out, as signed sums of plain ones.
 *
 * With X the rows and I their images, the sum from X to X and I is that over the pairs of X + I / 2
 * that hold a row of X. A grid has only all pairs, so there it is the sum within X + I / 2 less
 * that within I / 2. Lists of lags then take out each row's own images, which belong to the
 * diagonal, and the pairs to be left out. Where the images are many, series.c takes them. */
#include "base/matrix.h"
#include "base/numbers.h"
#include "sums/pointwise.h"
#include "sums/record.h"
#include "tuning.h"

void kb_add_term_of_sum(kb_signed_sum *sum, const kb_engine *engine, kb_prepared prepared,
                        double factor) {
  sum->terms[sum->count++] = (kb_term_of_sum){engine, prepared, factor};
}

static int sum_listed(const void *lags, const kb_summand *g, int twin, kb_run run, double *out) {
  kb_sum_over_rows(g, lags, out);
  return 1;
}

void kb_add_listed(kb_signed_sum *sum, const kb_rows *lags, double factor, kb_arena *arena) {
  static const kb_engine LISTED = {.sum_pairs = sum_listed};
  if (lags->n == 0)
    return;
  kb_rows *kept = KB_KEEP(arena, kb_rows, 1);
  *kept = kb_keep_rows(arena, lags);
  const double *frame = kb_keep(arena, kb_identity(lags->d), (kb_index)lags->d * lags->d);
  kb_add_term_of_sum(sum, &LISTED, (kb_prepared){kept, frame}, factor);
}

kb_margin kb_margin_for(const kb_job *job, double headroom) {
  const int d = job->sample->d;
  const double radius = kb_tail_radius(kb_highest_order(job) + 2, kb_tail_mass(job) / 10);
  const kb_margin margin =
      kb_margin_of(d, kb_congruent(d, job->kernels.wide, job->root), headroom * radius);
  return (kb_margin){margin.reach, INFINITY}; /* later kernels may tilt any way */
}

/* The combination is known by its first engine, or by one that samples. */
static void add_planned(kb_combination *to, const kb_job *job, const kb_plan *plan, double factor,
                        kb_arena *arena) {
  const kb_mark mark = kb_scratch_mark();
  if (to->pairs.count == 0 || plan->engine->replicate)
    to->report = kb_report_of(plan);
  kb_add_term_of_sum(&to->pairs, plan->engine, plan->engine->prepare(job, plan, arena), factor);
  kb_scratch_release(mark);
}

/* The edges of the two signed sums cancel, and hold far more than the diagonal, so each needs more
 * digits. */
static void add_signed(kb_combination *to, const kb_job *whole, const kb_rows *rows, double sign,
                       kb_arena *arena) {
  const kb_sample sample = kb_sample_of_rows(rows, whole->options.run);
  kb_job job = *whole;
  job.sample = &sample;
  job.options.accuracy *= fmin(1, KB_CANCELLING_ACCURACY * sqrt(whole->sample->diagonal));
  job.options.strict = 1;
  const kb_plan plan = kb_choose_engine(&job, 0);
  add_planned(to, &job, &plan, sign * kb_square(sample.weight / whole->sample->weight), arena);
}

/* The lags from rows to their own images within reach, or evenly spaced ones that stand for them.
 * Their weights are the rows' shares of the diagonal. */
static kb_rows own_lags(const kb_sample *sample, const kb_images *images, const double *reach) {
  kb_rows lags = kb_take_rows(&sample->rows, images->of, images->rows.n);
  double *weights = KB_NEW(double, lags.n);
  kb_index count = 0;
  for (kb_index i = 0; i < lags.n; i++) {
    int near = 1;
    for (int k = 0; k < lags.d; k++) {
      const double lag = kb_column(&lags, k)[count] =
          lags.columns[k][i] - images->rows.columns[k][i];
      near &= fabs(lag) <= reach[k];
    }
    weights[count] = kb_square(kb_weight_of(&lags, i) / sample->weight) / kb_own_pairs(sample);
    count += near;
  }
  const double stands_for = fmax(1, (double)count / KB_MOST_OWN_IMAGES);
  for (kb_index i = 0; i < count; i++)
    weights[i] *= stands_for;
  lags = (kb_rows){count, lags.d, lags.columns, weights};
  return kb_spaced_rows(&lags, KB_MOST_OWN_IMAGES);
}

static void add_listed_images(kb_combination *to, const kb_sums *sums, const kb_job *plain,
                              const kb_plan *plan, kb_margin margin) {
  const kb_sample *sample = sums->sample;
  const kb_images images = kb_list_images(sums->domain, &sample->rows, margin, 0);
  kb_rows halves = images.rows;
  double *weights = KB_NEW(double, halves.n);
  for (kb_index i = 0; i < halves.n; i++)
    weights[i] = kb_weight_of(&sample->rows, images.of[i]) / 2;
  halves.weights = weights;
  if (halves.n == 0 || plan->engine->takes_images) {
    kb_job job = *plain;
    job.images = halves.n > 0 ? &halves : NULL;
    add_planned(to, &job, plan, 1, sums->arena);
  } else {
    const kb_rows all = kb_bind_rows(&sample->rows, &halves);
    add_signed(to, plain, &all, 1, sums->arena);
    if (halves.n > 1)
      add_signed(to, plain, &halves, -1, sums->arena);
  }
  const kb_rows lags = own_lags(sample, &images, margin.reach);
  kb_add_listed(&to->own, &lags, 1, sums->arena);
  if (lags.n > 0)
    kb_add_term_of_sum(&to->pairs, to->own.terms[0].engine, to->own.terms[0].prepared,
                       -kb_own_pairs(sample));
}

/* By the series, or by listing the images, whichever costs less. True if the pairs to be left out
 * have been, as a series can do once for all kernels. */
static int add_rows_and_images(kb_combination *to, const kb_sums *sums, const kb_job *job,
                               kb_margin margin) {
  const kb_sample *sample = sums->sample;
  const double each = kb_images_per_row(sums->domain, &sample->subsample, margin),
               count = each * sample->n;
  const kb_plan series =
      each > 0 ? kb_plan_series(job, sums->domain, margin.reach) : (kb_plan){INFINITY};
  const double listing = 2 * KB_PLANNING_COST + KB_IMAGE_COST * (sample->n + sample->d * count);
  kb_job plain = *job;
  plain.cancels = 1;
  const kb_plan plan = series.cost < listing ? series : kb_choose_engine(&plain, each);
  if (series.cost < listing + plan.cost) {
    to->report = kb_report_of(&series);
    const double each_lag = KB_IMAGE_COST + kb_pair_cost(sample->d, job->work.passes,
                                                         job->work.tables, job->work.order);
    const int leaves_out =
        sums->left_out && kb_cost_of_leaving_out(&series, sums->left_out) <
                              (double)sums->left_out->first.n * (1 + each) * each_lag;
    kb_add_series(to, job, &series, leaves_out ? sums->left_out : NULL, sums->arena);
    return leaves_out;
  }
  if (each > KB_IMAGES_ALWAYS_LISTED && count > KB_MOST_IMAGES_LISTED)
    kb_stop((kb_fault){"limit", "images", .value = count});
  add_listed_images(to, sums, &plain, &plan, margin);
  return 0;
}

static kb_rows left_out_lags(const kb_sums *sums, kb_margin margin) {
  const kb_pairs pairs =
      kb_spaced_pairs(sums->left_out, sums->domain, margin, KB_MOST_IMAGES_LISTED, 2);
  return kb_lags_of(&pairs, sums->domain, margin).rows;
}

kb_combination kb_combine_engines(const kb_sums *sums, const kb_job *job) {
  kb_combination combination = {.reach = NULL};
  kb_margin margin = {NULL};
  if (sums->domain) {
    margin = kb_margin_for(job, KB_IMAGE_HEADROOM);
    combination.reach = kb_keep(sums->arena, margin.reach, sums->sample->d);
    if (add_rows_and_images(&combination, sums, job, margin))
      return combination;
  } else {
    const kb_plan plan = kb_choose_engine(job, 0);
    add_planned(&combination, job, &plan, 1, sums->arena);
  }
  if (sums->left_out) {
    const kb_rows lags = left_out_lags(sums, margin);
    kb_add_listed(&combination.pairs, &lags, -1, sums->arena);
  }
  return combination;
}
