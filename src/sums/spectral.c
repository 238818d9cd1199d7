/* The spectral engine spreads the rows on a lattice and transforms it. For pairs it keeps the power
 * spectrum, which serves a range of kernels. spectral_at.c has its sums at points. */
#include "base/matrix.h"
#include "base/numbers.h"
#include "grid/power.h"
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
                               sample->weight,  kb_own_pairs(sample) * kb_square(sample->weight)};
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

const kb_engine kb_spectral_engine = {.name = "spectral",
                                      .most_columns = KB_GRID_DIMS,
                                      .reads_parts = 1,
                                      .plan_pairs = plan_pairs,
                                      .prepare = prepare,
                                      .serves = serves,
                                      .sum_pairs = sum_pairs,
                                      .plan_points = kb_plan_spectral_at,
                                      .sum_at = kb_spectral_sum_at};
