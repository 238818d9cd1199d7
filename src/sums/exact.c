/* The exact engine: every term is computed, but for those too far off to matter. */
#include "base/matrix.h"
#include "base/numbers.h"
#include "data/repeats.h"
#include "sums/blocks.h"
#include "sums/engine.h"
#include "sums/neighbours.h"
#include "sums/pairwise.h"
#include "sums/pointwise.h"
#include "sums/record.h"
#include "tuning.h"

/* Asked for by name, it skips only what vanishes in double precision. */
static int is_named(const kb_job *job) {
  return job->options.engine == &kb_exact_engine;
}

static double pair_cutoff(const kb_job *job) {
  const int order = kb_highest_order(job);
  return is_named(job) ? INFINITY
                       : kb_square(kb_tail_radius(order + job->sample->d, kb_tail_mass(job)));
}

static double single_extent(const kb_job *job) {
  const int will_do = job->options.tol >= KB_FINEST_SINGLE_TOL &&
                      job->options.accuracy >= KB_FINEST_SINGLE_ACCURACY && !is_named(job);
  return will_do ? KB_SINGLE_EXTENT_OVER_TOL * job->options.tol : 0;
}

static kb_plan plan_pairs(const kb_job *job, int thorough) {
  const kb_sample *sample = job->sample;
  const kb_workload *work = &job->work;
  const double all = kb_pair_cost(sample->d, work->passes, work->tables, work->order) *
                     (single_extent(job) > 0 ? KB_SINGLE_COST : 1) * kb_square(sample->n) / 2;
  if (sample->parts)
    return (kb_plan){INFINITY};
  if (all <= 4 * KB_PLANNING_COST || is_named(job))
    return (kb_plan){all};
  if (!thorough)
    return (kb_plan){all * KB_LEAF / sample->n, .at_least = 1};
  const double *frame = kb_round_frame(job, job->kernels.wide);
  return (kb_plan){all * kb_partners_within(sample, frame, pair_cutoff(job)) / sample->n};
}

/* Single precision's rounding depends on the order. In this one it is the same however the rows
 * came, and in any units. */
static kb_rows in_fixed_order(const kb_rows *rows) {
  return kb_take_rows(rows, kb_value_order(rows), rows->n);
}

static kb_rows in_leaves(const kb_rows *rows, const kb_map *map, kb_run run) {
  return rows->n <= KB_UNSORTED_ROWS ? *rows
                                     : kb_take_rows(rows, kb_block_order(rows, map, run), rows->n);
}

/* The images start a leaf of their own, after copies of the last row that have no weight. */
static kb_rows with_images(const kb_rows *rows, const kb_rows *images, const kb_map *map,
                           kb_run run) {
  kb_index last[KB_LEAF];
  for (int i = 0; i < KB_LEAF; i++)
    last[i] = rows->n - 1;
  kb_rows filler = kb_take_rows(rows, last, kb_round_up(rows->n, KB_LEAF) - rows->n);
  filler.weights = KB_NEW(double, KB_LEAF);
  const kb_rows whole_leaves = kb_bind_rows(rows, &filler), fixed = in_fixed_order(images),
                sorted = in_leaves(&fixed, map, run);
  return kb_bind_rows(&whole_leaves, &sorted);
}

static kb_prepared prepare(const kb_job *job, const kb_plan *plan, kb_arena *arena) {
  const kb_sample *sample = job->sample;
  const kb_rows fixed = in_fixed_order(&sample->rows);
  const kb_map map = {kb_centre_of(&fixed), kb_round_frame(job, job->kernels.narrow)};
  kb_rows rows = in_leaves(&fixed, &map, job->options.run);
  if (job->images)
    rows = with_images(&rows, job->images, &map, job->options.run);
  kb_rows points = kb_mapped_rows(&rows, &map);
  double *shares = KB_NEW(double, rows.n);
  for (kb_index i = 0; i < rows.n; i++)
    shares[i] = kb_weight_of(&rows, i) / sample->weight;
  points.weights = shares;
  kb_point_set *set = KB_KEEP(arena, kb_point_set, 1);
  *set = (kb_point_set){kb_keep_rows(arena, &points), sample->rows.n, pair_cutoff(job),
                        single_extent(job)};
  return (kb_prepared){set, kb_keep(arena, map.frame, (kb_index)rows.d * rows.d)};
}

/* Any kernel will do, but the leaves are compact only for those of about the frame's shape. */
static kb_readiness serves(const kb_prepared *prepared, const kb_job *job) {
  const kb_point_set *set = prepared->state;
  const kb_extremes variances = kb_kernel_in(job, job->kernels.narrow, prepared->frame);
  const double stretch =
      set->leading > KB_UNSORTED_ROWS ? KB_STRETCH_OF_LEAVES : KB_STRETCH_OF_DIGITS;
  return variances.most <= stretch * variances.least ? KB_READY : KB_RENEWED;
}

static int sum_pairs(const void *state, const kb_summand *g, int twin, kb_run run, double *out) {
  return kb_sum_over_pairs(state, g, twin, run, out);
}

static double term_cost(const kb_job *job) {
  return kb_point_term_cost(job->sample->d, job->query->g.order);
}

static double cost_of_all_terms(const kb_job *job) {
  return kb_planned_points(job->query) * (job->sample->n + KB_POINT_COST) * term_cost(job);
}

/* Brief work is not cut short. */
static int takes_all_terms(const kb_job *job) {
  return is_named(job) || cost_of_all_terms(job) <= 10 * KB_PLANNING_COST;
}

static double point_cutoff(const kb_job *job) {
  const kb_summand *g = &job->query->g;
  return takes_all_terms(job) ? INFINITY
                              : kb_square(kb_truncation_reach(g->d, g->order, job->options.tol));
}

static int repays_sorting(const kb_job *job) {
  return kb_planned_points(job->query) > KB_UNSORTED_POINTS && job->sample->n > KB_UNSORTED_ROWS;
}

/* A plain density at many points needs no tree, if the rows are few or the work is brief. */
static int goes_row_by_row(const kb_job *job) {
  const kb_query *query = job->query;
  const int brief =
      job->sample->n <= KB_FEW_ROWS || cost_of_all_terms(job) <= 10 * KB_PLANNING_COST;
  return brief && kb_point_count(query) >= KB_BATCH && query->g.is_table && query->g.order == 0 &&
         !query->take_log && !query->leaving.points;
}

static double partners_of_a_point(const kb_job *job) {
  const kb_key key = {"partners", point_cutoff(job)};
  const double *known = kb_recall(job->memo, key);
  if (known)
    return *known;
  const double *frame = kb_sure_whitener(job->sample->d, job->query->g.covariance);
  const double partners = kb_partners_within(job->sample, frame, key.first);
  if (job->memo)
    kb_remember(job->memo, key, &partners, sizeof partners);
  return partners;
}

static kb_plan plan_points(const kb_job *job, int thorough) {
  const kb_sample *sample = job->sample;
  if (goes_row_by_row(job))
    return (kb_plan){(sample->n * kb_bell_cost(sample->d) + KB_MAPPING_COST) *
                     kb_planned_points(job->query)};
  if (takes_all_terms(job))
    return (kb_plan){cost_of_all_terms(job)};
  /* Once the tree is built, nothing is left to foresee, and the true cost is quick to find. */
  const int is_ready =
      kb_has_tree(job->memo) && !kb_has_field(job->memo, job->query->g.order, job->options.tol);
  const double points =
                   is_ready ? (double)kb_point_count(job->query) : kb_planned_points(job->query),
               each_value = kb_has_tree(job->memo) ? 0
                            : repays_sorting(job)  ? KB_SORTING_COST
                                                   : KB_MAPPING_COST,
               setup = KB_POINT_COST * points + sample->n * sample->d * each_value;
  if (!thorough && !is_ready)
    return (kb_plan){setup, .at_least = 1};
  return (kb_plan){setup +
                   KB_SKIPPING_OVERHEAD * points * partners_of_a_point(job) * term_cost(job)};
}

/* Lags are differences from an origin, and lose the digits that its size takes. That is the rows'
 * centre, unless outliers have made it far larger than both the kernel and a typical point. */
static const double *origin_for(const kb_job *job, const kb_rows *points) {
  const double *centre = job->sample->centre,
               *deviations = kb_deviations(points->d, job->query->g.covariance);
  double *origin = KB_NEW(double, points->d);
  int moved = 0;
  for (int k = 0; k < points->d; k++) {
    const double middle = points->columns[k][points->n / 2];
    const int is_wild = fmax(fabs(middle), deviations[k]) < KB_WILD_CENTRE * fabs(centre[k]);
    origin[k] = is_wild ? middle : centre[k];
    moved |= is_wild;
  }
  return moved ? origin : centre;
}

static kb_query_report sum_at(const kb_job *job, const kb_plan *plan, double *out) {
  const kb_sample *sample = job->sample;
  const kb_query *query = job->query;
  const kb_rows points = kb_query_rows(query);
  const double *origin = origin_for(job, &points);
  if (goes_row_by_row(job)) {
    kb_add_row_by_row(query->g.covariance, &sample->rows, &points, origin, job->options.run, out);
    return (kb_query_report){.cut = 0};
  }
  const kb_direct how = {origin,
                         point_cutoff(job),
                         takes_all_terms(job),
                         query->take_log,
                         query->leaving,
                         repays_sorting(job),
                         origin == sample->centre ? job->memo : NULL};
  kb_sums_at_points(&query->g, &sample->rows, &points, how, job->options.run, out);
  return (kb_query_report){.cut = !how.relative};
}

const kb_engine kb_exact_engine = {.name = "exact",
                                   .most_columns = KB_MOST_SUMMED_COLUMNS,
                                   .takes_images = 1,
                                   .plan_pairs = plan_pairs,
                                   .prepare = prepare,
                                   .serves = serves,
                                   .sum_pairs = sum_pairs,
                                   .plan_points = plan_points,
                                   .sum_at = sum_at};
