/* The binned engine, after Gramacki and Gramacki: linear binning, and a convolution for each
 * kernel. Its error follows its grid and not `tol`, so it is used only by name. */
#include "base/matrix.h"
#include "base/numbers.h"
#include "grid/binning.h"
#include "sums/engine.h"
#include "sums/pointwise.h"
#include "tuning.h"

/* The settings are the 2 x d limits, and then the d sizes. */
static kb_findings bin_part(const double *settings, const kb_rows *rows, kb_run run) {
  int size[KB_GRID_DIMS] = {0};
  for (int k = 0; k < rows->d; k++)
    size[k] = (int)settings[2 * rows->d + k];
  kb_array counts = kb_array_of(rows->d, size, NULL);
  counts.values = KB_NEW(double, counts.length + 1);
  counts.values[counts.length] = (double)kb_bin_linearly(rows, settings, &counts);
  return (kb_findings){counts.values, counts.length + 1, {.d = rows->d}};
}

const kb_task kb_binning_task = {"bin", bin_part};

const double *kb_bin_sample(const kb_sample *sample, const kb_grid *grid, kb_run run) {
  const int d = sample->d;
  double *settings = KB_NEW(double, 3 * d);
  for (int i = 0; i < 3 * d; i++)
    settings[i] = i < 2 * d ? grid->limits[i] : grid->size[i - 2 * d];
  return kb_pass_over(sample, &kb_binning_task, settings, 3 * (kb_index)d, run).totals;
}

static kb_plan by_name_only(const kb_job *job, int thorough) {
  return (kb_plan){INFINITY};
}

static void check_cells(int d, const double *sides) {
  double cells = 1;
  for (int k = 0; k < d; k++)
    cells *= sides[k];
  if (!(cells <= KB_MOST_CELLS))
    kb_stop((kb_fault){"limit", "binned_cells", .value = cells});
}

/* The kernel's lags run to L_k = min(M_k - 1, ceiling(tau sqrt(lambda_max) / delta_k)) on each
 * side. Returns the shape of their array. */
static kb_array support_of(int d, const double *covariance, const double *frame, const int *nodes,
                           double tau) {
  const double widest = sqrt(kb_variances_in(d, covariance, kb_identity(d)).most);
  int size[KB_GRID_DIMS] = {0};
  for (int k = 0; k < d; k++)
    size[k] = 2 * (int)fmin(nodes[k] - 1, ceil(tau * widest * frame[k + k * d])) + 1;
  return kb_array_of(d, size, NULL);
}

/* Every lag from -L to L on every axis, in cells. Mirroring one quadrant is right only for a
 * diagonal kernel. */
static kb_rows all_lags(const kb_array *support) {
  double limits[2 * KB_GRID_DIMS];
  for (int k = 0; k < support->d; k++)
    limits[2 * k] = -(limits[2 * k + 1] = (support->size[k] - 1) / 2.0);
  return kb_grid_nodes(support->d, &(kb_grid){limits, support->size});
}

/* Binning makes ties. Under half a cell a kernel sees them, and LSCV runs to minus infinity. */
static int resolves(kb_extremes variances_in_cells) {
  return variances_in_cells.least >= kb_square(0.5);
}

typedef struct {
  kb_array counts;          /* which sum to 1 */
  kb_array autocorrelation; /* theirs, at all 2 M - 1 lags an axis */
  kb_array support;         /* one for a range of kernels, so that a criterion is smooth in it */
  double diagonal;
} state;

static kb_array autocorrelation_of(const kb_array *counts, kb_run run, kb_arena *arena) {
  int size[KB_GRID_DIMS] = {0};
  kb_index last[KB_GRID_DIMS] = {0};
  for (int k = 0; k < counts->d; k++)
    size[k] = 2 * (int)(last[k] = counts->size[k] - 1) + 1;
  kb_array out = kb_array_of(counts->d, size, NULL), signal = out, filter = out, reversed = *counts;
  out.values = KB_KEEP(arena, double, out.length);
  signal.values = KB_NEW(double, out.length);
  filter.values = KB_NEW(double, out.length);
  reversed.values = KB_NEW(double, counts->length);
  for (kb_index i = 0; i < counts->length; i++)
    reversed.values[i] = counts->values[counts->length - 1 - i];
  kb_array_add(&signal, counts, last, 1);
  kb_array_add(&filter, &reversed, (const kb_index[KB_GRID_DIMS]){0}, 1);
  kb_convolve(&signal, &filter, run, &out);
  return out;
}

/* The grid spans the data's range, opened up where a column is constant. */
static kb_prepared prepare(const kb_job *job, const kb_plan *plan, kb_arena *arena) {
  const kb_sample *sample = job->sample;
  const kb_binning *binning = &job->options.binning;
  const int d = sample->d;
  double limits[2 * KB_GRID_DIMS], padded[KB_GRID_DIMS];
  for (int k = 0; k < d; k++) {
    const double low = limits[2 * k] = sample->range[2 * k], high = sample->range[2 * k + 1];
    limits[2 * k + 1] = high > low ? high : low + fmax(1, fabs(low));
    padded[k] = 3.0 * binning->size[k];
  }
  check_cells(d, padded);
  const kb_grid grid = {binning->counts ? binning->limits : limits, binning->size};
  const double *counts =
      binning->counts ? binning->counts : kb_bin_sample(sample, &grid, job->options.run);
  state *own = KB_KEEP(arena, state, 1);
  own->counts = kb_array_of(d, grid.size, NULL);
  own->counts.values = kb_keep(arena, counts, own->counts.length);
  double total = 0;
  for (kb_index i = 0; i < own->counts.length; i++)
    total += counts[i];
  for (kb_index i = 0; i < own->counts.length; i++)
    own->counts.values[i] /= total;
  own->autocorrelation = autocorrelation_of(&own->counts, job->options.run, arena);
  own->diagonal = kb_own_pairs(sample);
  return (kb_prepared){own, kb_keep(arena, kb_grid_frame(d, &grid), (kb_index)d * d)};
}

static kb_readiness serves(const kb_prepared *prepared, const kb_job *job) {
  state *own = prepared->state;
  const int d = job->sample->d;
  const kb_index before = own->support.length;
  own->support = support_of(d, kb_congruent(d, job->kernels.wide, job->root), prepared->frame,
                            own->counts.size, job->options.binning.reach);
  if (!resolves(kb_kernel_in(job, job->kernels.narrow, prepared->frame)))
    return KB_COARSE;
  return own->support.length > before ? KB_EXTENDED : KB_READY;
}

/* The published steps: the kernel k at the lags, the convolution c * k, and sum c (c * k). */
static double convolved_sum(const kb_array *counts, kb_run run, const kb_summand *g,
                            const kb_rows *lags, const kb_array *kernel) {
  const kb_array smoothed = kb_array_of(g->d, counts->size, KB_NEW(double, counts->length));
  kb_eta_at_rows(g, lags, kernel->values);
  kb_convolve(counts, kernel, run, &smoothed);
  double total = 0;
  for (kb_index i = 0; i < counts->length; i++)
    total += counts->values[i] * smoothed.values[i];
  return total;
}

/* Tables and gradients would take a convolution for each entry. The same number is the sum of k
 * times the counts' autocorrelation, which gives them all at once. */
static void correlated_sums(const kb_array *autocorrelation, const kb_summand *g, kb_rows *lags,
                            const kb_array *weights, double *out) {
  kb_index offset[KB_GRID_DIMS];
  for (int k = 0; k < g->d; k++)
    offset[k] = weights->size[k] / 2 - autocorrelation->size[k] / 2;
  kb_array_add(weights, autocorrelation, offset, 1);
  lags->weights = weights->values;
  kb_sum_over_rows(g, lags, out);
}

static int sum_pairs(const void *prepared, const kb_summand *g, int twin, kb_run run, double *out) {
  const state *own = prepared;
  kb_array at_lags = own->support;
  at_lags.values = KB_NEW(double, at_lags.length);
  kb_rows lags = all_lags(&at_lags);
  if (g->is_table || g->gradient)
    correlated_sums(&own->autocorrelation, g, &lags, &at_lags, out);
  if (!g->is_table) {
    kb_summand value = *g;
    value.gradient = 0;
    out[0] = convolved_sum(&own->counts, run, &value, &lags, &at_lags);
  }
  const double *at_zero = kb_at_zero(g);
  for (kb_index i = 0, size = kb_summand_size(g); i < size; i++)
    out[i] -= own->diagonal * at_zero[i];
  return 1;
}

/* The query's grid, extended to the rows beyond it from which a kernel can reach it. `before` gets
 * minus the nodes added at the start of each axis. */
static kb_grid extended_grid(const kb_job *job, kb_index *before) {
  const kb_grid *grid = job->query->grid;
  const int d = job->sample->d;
  const double *deviations = kb_deviations(d, job->query->g.covariance),
               *range = job->sample->range;
  const double tau = job->options.binning.reach,
               reach = tau < INFINITY ? tau : KB_FULL_SUPPORT_REACH;
  double *limits = KB_NEW(double, 2 * d), sides[KB_GRID_DIMS] = {0}, added[2 * KB_GRID_DIMS];
  for (int end = 0; end < 2 * d; end++) {
    const double outward = end % 2 ? 1 : -1, spacing = kb_grid_spacing(grid, end / 2);
    const double beyond = outward * (range[end] - grid->limits[end]);
    added[end] = ceil(kb_clamp(beyond, 0, reach * deviations[end / 2]) / spacing);
    limits[end] = grid->limits[end] + outward * added[end] * spacing;
  }
  for (int k = 0; k < d; k++)
    sides[k] = grid->size[k] + added[2 * k] + added[2 * k + 1];
  check_cells(d, sides);
  int *size = KB_NEW(int, d);
  for (int k = 0; k < d; k++) {
    size[k] = (int)sides[k];
    before[k] = -(kb_index)added[2 * k];
  }
  return (kb_grid){limits, size};
}

/* The classical estimate: the rows are binned on the query's own grid. */
static kb_query_report sum_at(const kb_job *job, const kb_plan *plan, double *out) {
  const kb_summand *g = &job->query->g;
  const int d = g->d;
  const kb_run run = job->options.run;
  if (!job->query->grid)
    kb_fail("the binned engine sums only at the nodes of a grid");
  kb_index before[KB_GRID_DIMS];
  const kb_grid grid = extended_grid(job, before);
  const double *frame = kb_grid_frame(d, &grid);
  kb_array kernel = support_of(d, g->covariance, frame, grid.size, job->options.binning.reach);
  double padded[KB_GRID_DIMS];
  for (int k = 0; k < d; k++)
    padded[k] = grid.size[k] + kernel.size[k] / 2.0;
  check_cells(d, padded);

  const kb_array counts = kb_array_of(d, grid.size, kb_bin_sample(job->sample, &grid, run));
  const kb_rows in_cells = all_lags(&kernel), origin = kb_rows_new(1, d);
  const double *zero = KB_NEW(double, d);
  const kb_rows lags = kb_mapped_rows(&in_cells, &(kb_map){zero, kb_inverse(d, frame)});
  double *kernels = KB_NEW(double, lags.n *kb_summand_size(g));
  kb_sums_at_points(g, &origin, &lags, (kb_direct){zero, INFINITY, 1}, run, kernels);
  for (kb_index c = 0; c < kb_summand_size(g); c++) {
    const kb_mark mark = kb_scratch_mark();
    const kb_array smoothed = kb_array_of(d, grid.size, KB_NEW(double, counts.length));
    const kb_array asked =
        kb_array_of(d, job->query->grid->size, out + c * kb_point_count(job->query));
    kernel.values = kernels + c * lags.n;
    kb_convolve(&counts, &kernel, run, &smoothed);
    kb_array_add(&asked, &smoothed, before, 1);
    kb_scratch_release(mark);
  }
  return (kb_query_report){.cut = 1, .coarse = !resolves(kb_variances_in(d, g->covariance, frame))};
}

const kb_engine kb_binned_engine = {.name = "binned",
                                    .most_columns = KB_GRID_DIMS,
                                    .reads_parts = 1,
                                    .plan_pairs = by_name_only,
                                    .prepare = prepare,
                                    .serves = serves,
                                    .sum_pairs = sum_pairs,
                                    .plan_points = by_name_only,
                                    .sum_at = sum_at};
