/* The subset engine: a list of lags, drawn once and then summed under many kernels.
 *
 * A pair is kept with probability min(1, I w_i w_j exp(-|u|^2 / 2)), where u is its lag under an
 * envelope a little wider than the widest kernel, and I is the intensity. Near pairs are thus all
 * kept, and each far one stands for many. With Q the sum of w_i w_j exp(-|u|^2 / 2), the list has
 * at most I Q / 2 lags, and a sum's standard error is a multiple of sqrt(Q / I). That error moves H
 * by its ratio to the diagonal. So the lags needed grow as the square of a row's neighbours, and do
 * not depend on n: the engine suits thin and clustered data, and many columns. */
#include "base/matrix.h"
#include "base/numbers.h"
#include "sums/engine.h"
#include "sums/lags.h"
#include "sums/neighbours.h"
#include "tuning.h"

typedef struct {
  const double *frame; /* in which the envelope is round */
  double intensity, cutoff, lags;
} design;

typedef struct {
  kb_lag_list list;
  design drawn_by;
  const kb_sample *in_parts; /* NULL for rows in memory */
} state;

static double most_lags(int d) {
  return KB_LAG_BYTES / (double)(sizeof(float) * (size_t)(d + 2));
}

static kb_plan plan_pairs(const kb_job *job, int thorough) {
  const kb_sample *sample = job->sample;
  const kb_workload *work = &job->work;
  const int d = sample->d;
  const double sorting = KB_SORTING_COST * d * (double)sample->rows.n,
               last_resort = kb_longest_wait(d);
  if (job->options.strict && !sample->parts && !job->options.engine)
    return (kb_plan){INFINITY};
  if (!thorough)
    return (kb_plan){work->goal > 0 ? sorting / 2 : last_resort, .at_least = 1};

  design *own = KB_NEW(design, 1);
  own->frame = kb_scaled(d, 1 / sqrt(KB_ENVELOPE_WIDTH), kb_round_frame(job, job->kernels.wide));
  own->cutoff = kb_square(kb_tail_radius(work->order + d, kb_tail_mass(job)));
  const double near = kb_near_share(sample, own->frame, 1);
  const double aim =
      work->trial > 0 ? KB_TRIAL_ERROR : KB_AIM * (work->goal > 0 ? work->goal : KB_GOAL);
  /* The error in H, times the root of the number of lags. */
  const double noise = fmax(work->noise * sqrt(d) * near / sample->diagonal,
                            aim * sqrt(KB_FEWEST_LAGS * work->lengthening));
  const double lags = fmin(fmax(kb_square(noise / aim), KB_FEWEST_LAGS), most_lags(d));
  own->lags = lags;
  own->intensity = 2 * lags / near;
  kb_plan plan = {last_resort, .design = own, .error = noise / sqrt(lags),
                  .least_error = noise / sqrt(most_lags(d))};
  if (work->goal > 0 && !sample->parts && plan.error <= KB_NEAR_THE_AIM * aim)
    plan.cost =
        (lags * (KB_DRAWING_COST +
                 KB_SINGLE_COST * kb_pair_cost(d, work->passes, work->tables, work->order)) +
         sorting) *
        (work->trial > 0 ? work->trial : 1);
  return plan;
}

/* The rows and then their images, scaled so that the pairs of those at hand stand for all. */
static kb_rows weighted_for_pairs(const kb_rows *rows, const kb_rows *images, double diagonal) {
  double total = 0, squares = 0;
  for (kb_index i = 0; i < rows->n; i++) {
    total += kb_weight_of(rows, i);
    squares += kb_square(kb_weight_of(rows, i));
  }
  const double unit = sqrt((1 - diagonal) / (kb_square(total) - squares));
  kb_rows met = images ? kb_bind_rows(rows, images) : *rows;
  double *weights = KB_NEW(double, met.n);
  for (kb_index i = 0; i < met.n; i++)
    weights[i] = unit * kb_weight_of(&met, i);
  met.weights = weights;
  return met;
}

/* Where even the nearest pairs have little chance, the rows are dealt into groups, so that the
 * pairs that are never met cost nothing. A list that would not fit is drawn again, more thinly. */
static kb_lag_list draw(const kb_sample *sample, const kb_rows *rows, const kb_rows *images,
                        const design *how, kb_run run, kb_arena *arena) {
  const kb_rows met = weighted_for_pairs(rows, images, kb_own_pairs(sample));
  double typical = 0; /* product of two weights */
  for (kb_index i = 0; i < rows->n; i++)
    typical += kb_square(met.weights[i]) / (double)rows->n;
  for (double intensity = how->intensity;;) {
    const kb_mark mark = kb_scratch_mark();
    const double groups = fmax(1, fmin(ceil(KB_BEST_CHANCE / (intensity * typical)),
                                       floor((double)rows->n / (4 * KB_LEAF))));
    const kb_design dealt = {intensity * groups, how->cutoff, (int)groups, (int)rows->n, how->lags};
    kb_index count;
    const kb_drawn *drawn =
        kb_draw_pairs(&met, &(kb_map){sample->centre, how->frame}, dealt, run, &count);
    if ((double)count <= KB_LAG_OVERDRAFT * most_lags(met.d)) {
      float *lags = KB_KEEP(arena, float, kb_lag_floats(met.d, count));
      kb_write_lags(drawn, lags);
      return (kb_lag_list){lags, count, 2 / intensity};
    }
    intensity *= most_lags(met.d) / (double)count;
    kb_scratch_release(mark);
  }
}

static kb_prepared prepare(const kb_job *job, const kb_plan *plan, kb_arena *arena) {
  const kb_sample *sample = job->sample;
  state *own = KB_KEEP(arena, state, 1);
  own->drawn_by = *(const design *)plan->design;
  own->drawn_by.frame = kb_keep(arena, own->drawn_by.frame, (kb_index)sample->d * sample->d);
  own->list = draw(sample, &sample->rows, job->images, &own->drawn_by, job->options.run, arena);
  own->in_parts = sample->parts ? sample : NULL;
  return (kb_prepared){own, own->drawn_by.frame};
}

/* A narrower kernel is summed no less accurately, but from more lags than it needs. */
static kb_readiness serves(const kb_prepared *prepared, const kb_job *job) {
  const state *own = prepared->state;
  const int d = job->sample->d;
  const double *wide =
      kb_congruent(d, job->kernels.wide, kb_product(d, job->root, prepared->frame));
  const int wasteful = job->kernels.no_others &&
                       kb_log_determinant(d, wide) < log(KB_WASTEFUL_VOLUME) &&
                       (double)own->list.count > 2 * KB_FEWEST_LAGS;
  const int covered = kb_variances_in(d, wide, kb_identity(d)).most <= KB_ENVELOPE_SLACK;
  return covered && !wasteful ? KB_READY : KB_RENEWED;
}

static int sum_pairs(const void *own, const kb_summand *g, int twin, kb_run run, double *out) {
  kb_sum_over_lags(&((const state *)own)->list, g, run, out);
  return 1;
}

/* Parts have only their subsample. Half of that errs from the whole as much as it does itself. */
static void *replicate(const void *original, int k, kb_run run) {
  state *own = KB_NEW(state, 1);
  *own = *(const state *)original;
  own->list.replicate = k;
  if (own->in_parts) {
    const kb_rows half = kb_thin_rows(&own->in_parts->rows, 0.5, k);
    own->list = draw(own->in_parts, &half, NULL, &own->drawn_by, run, kb_arena_new());
  }
  return own;
}

const kb_engine kb_subset_engine = {.name = "subset",
                                    .most_columns = KB_MOST_SUMMED_COLUMNS,
                                    .reads_parts = 1,
                                    .takes_images = 1,
                                    .plan_pairs = plan_pairs,
                                    .prepare = prepare,
                                    .serves = serves,
                                    .sum_pairs = sum_pairs,
                                    .replicate = replicate};
