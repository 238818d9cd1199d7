/* The spectral engine spreads the rows on a lattice and transforms it. For pairs it keeps the power
 * spectrum, which serves a range of kernels. At points it smooths the lattice and reads it back. */
#include "base/matrix.h"
#include "base/numbers.h"
#include "grid/field.h"
#include "grid/power.h"
#include "sums/blocks.h"
#include "sums/lattice.h"
#include "sums/pointwise.h"
#include "sums/record.h"
#include "sums/spectrum.h"
#include "sums/wrapped.h"
#include "tuning.h"

double kb_narrow_headroom(const kb_job *job) {
  const double *by_columns = job->sample->parts ? KB_NARROW_HEADROOM_FOR_PARTS : KB_NARROW_HEADROOM;
  return job->work.one_kernel ? KB_NO_HEADROOM : by_columns[job->sample->d - 1];
}

static double fine_accuracy(const kb_job *job) {
  const double share = job->sample->d > 2 ? 1 : job->sample->n / KB_ROWS_THAT_AVERAGE;
  return job->options.accuracy * fmin(fmax(share, KB_LEAST_ACCURACY_SHARE), 1);
}

kb_plan kb_plan_fine_or_rough(const kb_job *job, const void *context,
                              kb_plan (*plan)(const kb_job *, kb_fineness, const void *context)) {
  const kb_plan fine =
      plan(job, (kb_fineness){fine_accuracy(job), 1, 1, kb_tail_mass(job)}, context);
  if (job->work.goal == 0 || job->sample->parts || job->cancels || fine.cost <= KB_ROUGH_FROM_COST)
    return fine;
  return plan(job,
              (kb_fineness){KB_ROUGH_ACCURACY, KB_ROUGH_STRETCH, KB_ROUGH_SLACK, KB_ROUGH_TAIL,
                            KB_ROUGH_ERROR},
              context);
}

typedef struct {
  kb_lattice_needs needs;
  kb_lattice_plan lattice;
  kb_fineness fineness;
  kb_wrapping wrapping; /* stands in for the lattice, unless its cost is infinite */
} design;

static kb_plan plan_spectrum(const kb_job *job, kb_fineness fineness, const void *unused) {
  const int d = job->sample->d;
  const kb_kernels *kernels = &job->kernels;
  /* The narrow kernel is round in it, and it turns the data's box as little as it can. */
  const double *root = kb_triangular_root(d, kb_product(d, kb_root(d, kernels->narrow), job->root));
  const double *frame = kb_scaled(d, kb_narrow_headroom(job), kb_inverse(d, root));
  const double widest = sqrt(kb_kernel_in(job, kernels->wide, frame).most) *
                        (job->work.one_kernel ? KB_NO_HEADROOM : KB_WIDE_HEADROOM[d - 1]);
  const kb_lattice_needs needs = {
      frame,
      kernels->narrow_order,
      fineness.accuracy,
      fineness.stretch,
      .reach = widest * kb_tail_radius(kernels->wide_order + 2, fineness.tail),
      .points = job->sample->n,
      .uses = 1 + KB_SUM_OVER_TRANSFORM * (job->work.passes + job->work.tables)};
  design *own = KB_NEW(design, 1);
  *own = (design){needs, kb_plan_lattice(job->sample, needs), fineness, {.cost = INFINITY}};
  const int fits = own->lattice.cells <= KB_MOST_CELLS / KB_FFT_ROUNDING;
  return (kb_plan){fits ? own->lattice.cost : INFINITY, .design = own, .error = fineness.error};
}

static kb_plan plan_pairs(const kb_job *job, int thorough) {
  const kb_sample *sample = job->sample;
  const kb_workload *work = &job->work;
  kb_plan plan = kb_plan_fine_or_rough(job, NULL, plan_spectrum);
  if (sample->d < 3 || sample->parts || plan.cost <= 2 * KB_LEAST_WRAPPED_COST)
    return plan;
  if (!thorough)
    return (kb_plan){KB_LEAST_WRAPPED_COST, .at_least = 1};
  design *own = (design *)plan.design;
  const kb_wrapping wrapping =
      kb_plan_wrapping(sample, own->needs, own->lattice.spline,
                       kb_pair_cost(sample->d, work->passes, work->tables, work->order));
  if (wrapping.cost < plan.cost) {
    own->wrapping = wrapping;
    plan.cost = wrapping.cost;
  }
  return plan;
}

typedef struct {
  kb_spectrum spectrum;
  kb_fineness fineness;
  int spline;
  double reach;
  kb_rows false_pairs; /* of a wrapping */
} state;

static kb_array tiled_power(const kb_job *job, const kb_lattice_plan *plan, kb_arena *arena) {
  const kb_sample *sample = job->sample;
  const kb_lattice lattice = kb_spread_sample(sample, plan, job->options.run);
  const kb_tiling tiling = kb_tiling_new(lattice.layout.numbers);
  const kb_spread_data data = {&tiling,         lattice.grids,
                               &lattice.strays, (int)plan->reach,
                               sample->weight,  sample->diagonal * kb_square(sample->weight)};
  const kb_array window = kb_power_window(&data);
  kb_array power = kb_power_shape(sample->d, window.size);
  power.values = KB_KEEP(arena, double, power.length);
  kb_power_spectrum(&data, &window, job->options.run, &power);
  return power;
}

static kb_prepared prepare(const kb_job *job, const kb_plan *plan, kb_arena *arena) {
  const design *made = plan->design;
  const kb_wrapping *wrapping = &made->wrapping;
  const kb_lattice_plan *lattice = &made->lattice;
  const kb_index entries = (kb_index)job->sample->d * job->sample->d;
  const double tail = KB_SPECTRUM_TAIL_SHARE * made->fineness.tail;
  state *own = KB_KEEP(arena, state, 1);
  kb_rows lags;
  if (wrapping->cost < INFINITY && kb_list_false_pairs(job->sample, wrapping, arena, &lags)) {
    *own = (state){{kb_wrapped_power(job->sample, wrapping, job->options.run, arena), tail},
                   made->fineness,
                   wrapping->spline,
                   wrapping->reach,
                   lags};
    return (kb_prepared){own, kb_keep(arena, wrapping->map.frame, entries)};
  }
  *own = (state){
      {tiled_power(job, lattice, arena), tail}, made->fineness, lattice->spline, lattice->reach};
  return (kb_prepared){own,
                       kb_keep(arena, kb_tiling_new(lattice->layout.numbers).map.frame, entries)};
}

static int sum_pairs(const void *prepared, const kb_summand *g, int twin, kb_run run, double *out) {
  const state *own = prepared;
  kb_sum_over_spectrum(&own->spectrum, g, 0, run, out);
  if (own->false_pairs.n > 0) {
    const kb_index size = kb_summand_size(g);
    double *surplus = KB_NEW(double, size);
    kb_sum_over_rows(g, &own->false_pairs, surplus);
    for (kb_index i = 0; i < size; i++)
      out[i] -= surplus[i];
  }
  return 1;
}

/* With no pass over the parts left, the spectrum at hand must do, and may be stretched a little. */
static kb_readiness serves(const kb_prepared *prepared, const kb_job *job) {
  const state *own = prepared->state;
  const kb_kernels *kernels = &job->kernels;
  const int renewable = kb_can_pass_again(job->sample);
  const double slack = renewable ? own->fineness.slack : KB_LAST_PASS_SLACK;
  const double cell =
      own->fineness.stretch *
      kb_widest_cell(own->spline, kernels->narrow_order, job->sample->d, own->fineness.accuracy);
  const double radius = kb_tail_radius(kernels->wide_order + 2, own->fineness.tail);
  if (sqrt(kb_kernel_in(job, kernels->narrow, prepared->frame).least) * slack * cell >= 1 &&
      sqrt(kb_kernel_in(job, kernels->wide, prepared->frame).most) * radius <= own->reach * slack)
    return KB_READY;
  return renewable ? KB_RENEWED : KB_COARSE;
}

double kb_field_reach(int order, double tol) {
  return kb_tail_radius(order + 2, tol / 1000);
}

/* For so many layers of rows, whose kernels run from g's down to this multiple of it. Spreading and
 * reading back each take half the error allowed. */
static kb_lattice_plan plan_field(const kb_sample *sample, const kb_summand *g, int layers,
                                  double narrowest, double points, double tol) {
  const double size = (double)kb_summand_size(g),
               *frame = kb_sure_whitener(g->d, kb_scaled(g->d, narrowest, g->covariance));
  return kb_plan_lattice(sample, (kb_lattice_needs){frame, g->order, tol / 2, 1,
                                                    kb_field_reach(g->order, tol) / sqrt(narrowest),
                                                    sample->n + points * size,
                                                    KB_FIELD_TRANSFORMS * (layers + size)});
}

kb_lattice kb_lattice_for(const kb_sums *sums, const kb_summand *g, double points) {
  const kb_lattice_plan plan = plan_field(sums->sample, g, 1, 1, points, sums->options.tol);
  return kb_spread_sample(sums->sample, &plan, sums->options.run);
}

static int count_layers(const kb_job *job) {
  const double *widths = job->query->widths;
  int layers = 1;
  for (kb_index i = 1; widths && i < job->sample->rows.n; i++)
    layers += widths[i] != widths[i - 1];
  return layers;
}

static kb_plan plan_points(const kb_job *job, int thorough) {
  if (job->lattice)
    return (kb_plan){0};
  const kb_query *query = job->query;
  kb_lattice_plan *plan = KB_NEW(kb_lattice_plan, 1);
  *plan = plan_field(job->sample, &query->g, count_layers(job),
                     query->widths ? query->widths[job->sample->rows.n - 1] : 1,
                     (double)kb_point_count(query), job->options.tol);
  return (kb_plan){plan->cells > KB_MOST_CELLS / 4 ? INFINITY : plan->cost, .design = plan};
}

static void add_strays(const kb_job *job, const kb_summand *g, kb_rows strays, const kb_map *map,
                       const kb_rows *points, double *out) {
  const kb_direct how = {map->origin, kb_square(kb_field_reach(g->order, job->options.tol))};
  if (strays.n > KB_UNSORTED_ROWS && points->n > KB_UNSORTED_POINTS)
    strays = kb_take_rows(&strays, kb_block_order(&strays, map), strays.n);
  kb_sums_at_points(g, &strays, points, how, job->options.run, out);
}

/* Spreads the rows from `*next` on that have one width, moves that past them, and widens g. */
static kb_lattice spread_layer(const kb_job *job, const kb_plan *plan, kb_index *next,
                               kb_summand *g) {
  const double *widths = job->query->widths;
  if (!widths)
    return job->lattice ? *job->lattice
                        : kb_spread_sample(job->sample, plan->design, job->options.run);
  const kb_index first = *next;
  while (*next < job->sample->rows.n && widths[*next] == widths[first])
    ++*next;
  g->covariance = kb_scaled(g->d, widths[first], g->covariance);
  kb_sample layer = *job->sample;
  layer.rows = kb_some_rows(&layer.rows, first, *next);
  return kb_spread_sample(&layer, plan->design, job->options.run);
}

static kb_query_report sum_at(const kb_job *job, const kb_plan *plan, double *out) {
  const int d = job->query->g.d, order = job->query->g.order, count = count_layers(job);
  const double tol = job->options.tol;
  const kb_rows points = kb_query_rows(job->query);
  kb_layer *layers = KB_NEW(kb_layer, count);
  kb_tiling tiling = {0};
  kb_index next = 0;
  for (int layer = 0; layer < count; layer++) {
    kb_summand g = job->query->g;
    const kb_lattice lattice = spread_layer(job, plan, &next, &g);
    tiling = kb_tiling_new(lattice.layout.numbers);
    layers[layer] = (kb_layer){lattice.grids, kb_congruent(d, g.covariance, tiling.map.frame)};
    if (lattice.strays.n > 0)
      add_strays(job, &g, lattice.strays, &tiling.map, &points, out);
  }

  double reach = 0, cells = 1;
  for (int k = 0; k < d; k++)
    reach = fmax(reach, ceil(kb_field_reach(order, tol) * sqrt(layers->covariance[k + k * d])));
  for (int k = 0; k < d; k++)
    cells *= tiling.side[k] + 2 * reach;
  if (!(cells <= KB_MOST_CELLS))
    kb_stop((kb_fault){"limit", "cells", .value = cells});
  kb_add_field(&tiling, (kb_field){layers, count, (int)reach, order}, &points, job->options.run,
               out);
  const double narrowest =
      sqrt(kb_variances_in(d, layers[count - 1].covariance, kb_identity(d)).least);
  const int resolves =
      narrowest * kb_widest_cell(tiling.order, order, d, tol / 2) * KB_NO_HEADROOM >= 1;
  return (kb_query_report){.cut = 1, .coarse = !resolves};
}

const kb_engine kb_spectral_engine = {.name = "spectral",
                                      .most_columns = KB_GRID_DIMS,
                                      .reads_parts = 1,
                                      .plan_pairs = plan_pairs,
                                      .prepare = prepare,
                                      .serves = serves,
                                      .sum_pairs = sum_pairs,
                                      .plan_points = plan_points,
                                      .sum_at = sum_at};
