/* Abramson's adaptive widths: each row's kernel narrows as a power of the pilot estimate there. */
#include "base/matrix.h"
#include "base/numbers.h"
#include "data/quantile.h"
#include "density/gaps.h"
#include "density/parts.h"
#include "tuning.h"

/* A quarter of the rows' range, but for the outer 1 %, in the kernel's deviations. */
static double widest_useful(const kb_density *pilot) {
  if (pilot->radius > 0)
    return fmax(1, KB_WIDEST_OVER_SPREAD * pilot->radius / sqrt(pilot->kernel[0]) *
                       kb_mean_direction(&pilot->rows, pilot->options.run).spread);
  const double rate = kb_subsample_rate(kb_total_count(&pilot->rows));
  const kb_rows some = pilot->rows.counts ? kb_thin_repeats(&pilot->rows, rate)
                                          : kb_thin_rows(&pilot->rows, rate, 0);
  const double *deviations = kb_deviations(pilot->d, pilot->kernel);
  double widest = 1;
  for (int k = 0; k < pilot->d; k++) {
    const double *x = some.columns[k];
    widest = fmax(widest, (kb_quantile(x, some.n, 0.99) - kb_quantile(x, some.n, 0.01)) /
                              deviations[k] / 4);
  }
  return widest;
}

/* A row's neighbours are counted by the kernel's height at them, over its peak. This is how many a
 * kernel is to reach, among n effective rows. */
static double neighbours_wanted(int d, double n) {
  const double typical = fmin(n, KB_TYPICAL_ROWS), usual = kb_normal_factor(typical, d, 0);
  return KB_NEIGHBOURS_REACHED * typical * pow(usual / (2 + usual), d / 2.0);
}

/* A row's repeats are its neighbours. */
static double own_share(const kb_density *pilot, kb_index i) {
  return kb_weight_of(&pilot->rows, i) / kb_count_of(&pilot->rows, i) / pilot->moments.weight;
}

/* A fixed pilot cannot tell how sparse a row is once its kernel holds no other. So beside a cluster
 * a hundred times tighter than the rest, Abramson's rule alone would leave the rest as dots. This
 * doubles those rows' kernels until they have neighbours enough, and interpolates the last step. */
static void widen_to_reach(const kb_density *pilot, const double *heights, double *widths) {
  const int d = pilot->d;
  const kb_rows *rows = &pilot->rows;
  const double total = pilot->moments.weight, n = kb_effective_rows(&pilot->moments),
               wanted = neighbours_wanted(d, n), peak = kb_peak(d, pilot->kernel);
  /* Far denser rows are left out of the counts, which spares a pass over them at each width. */
  const double dense = 10 * wanted + 10;
  kb_index *open = KB_NEW(kb_index, rows->n), *sparse = KB_NEW(kb_index, rows->n), count = 0,
           pooled = 0;
  double *before = KB_NEW(double, rows->n);
  for (kb_index i = 0; i < rows->n; i++) {
    const double neighbours = n * (heights[i] / peak - own_share(pilot, i));
    if (neighbours < dense)
      sparse[pooled++] = i;
    if (neighbours < wanted) {
      before[count] = neighbours;
      open[count++] = i;
    }
  }
  if (count == 0)
    return;
  const kb_rows pool = kb_take_rows(rows, sparse, pooled);
  const double widest = widest_useful(pilot), pool_share = kb_total_weight(&pool) / total;
  for (double width = 1; count > 0 && width < widest; width *= 2) {
    const kb_mark mark = kb_scratch_mark();
    kb_density wider =
        kb_plain_density(pilot, &pool, kb_scaled(d, 4 * width * width, pilot->kernel));
    wider.window = pilot->window;
    double *sums = KB_NEW(double, count);
    kb_density_at(&wider, &(kb_question){kb_take_rows(rows, open, count), .working = 1}, sums);
    const double unit = pool_share / kb_peak(d, wider.kernel);
    kb_index still_open = 0;
    for (kb_index j = 0; j < count; j++) {
      const kb_index i = open[j];
      const double now = n * (sums[j] * unit - own_share(pilot, i)),
                   from = fmax(before[j], wanted / 100),
                   along = log(wanted / from) / log(fmax(now, wanted) / from);
      widths[i] = fmax(widths[i], fmin(width * exp2(along), widest));
      if (now < wanted) {
        before[still_open] = now;
        open[still_open++] = i;
      }
    }
    count = still_open;
    kb_scratch_release(mark);
  }
}

/* The logarithms of the heights, less their weighted regression on those of the pilot's widths. So
 * each row is compared with those that have a kernel of its size. */
static double *relative_logs(const kb_density *pilot, const double *heights) {
  kb_rows logs = kb_rows_new(pilot->rows.n, 2);
  double *of_heights = kb_column(&logs, 0), *of_widths = kb_column(&logs, 1);
  for (kb_index i = 0; i < logs.n; i++) {
    of_heights[i] = log(heights[i]);
    of_widths[i] = pilot->log_widths ? KB_UNIT_OF_LOG_WIDTHS * pilot->log_widths[i] : 0;
  }
  logs.weights = pilot->rows.weights;
  const kb_moments m = kb_moments_of(&logs, pilot->options.run);
  const double slope = m.scatter[1] / (m.scatter[3] + KB_LEAST_VARIANCE_OF_WIDTHS * m.weight);
  for (kb_index i = 0; i < logs.n; i++)
    of_heights[i] -= m.mean[0] + slope * (of_widths[i] - m.mean[1]);
  return of_heights;
}

/* On a sphere, or if every column is a circle or has two bounds, a kernel of this width is level,
 * and a wider one only has more images. Otherwise it is infinite. */
static double level_width(const kb_density *pilot) {
  const double *deviations = kb_conditional_deviations(pilot->d, pilot->kernel);
  double width = 1;
  if (pilot->radius > 0)
    return fmax(width, KB_LEVEL_ON_SPHERE * pilot->radius / deviations[0]);
  for (int k = 0; k < pilot->d; k++) {
    const kb_variable *v = pilot->variables + k;
    const double period = (v->edges[1] - v->edges[0]) * (v->kind->wraps ? 1 : 2);
    width = fmax(width, KB_LEVEL_KERNEL * period / deviations[k]);
  }
  return width;
}

double *kb_fit_widths(const kb_density *pilot, kb_adaptation adaptation) {
  pilot = kb_without_gaps(pilot);
  const double *heights = kb_fit_heights(pilot);
  double *widths = relative_logs(pilot, heights);
  const double level = level_width(pilot);
  for (kb_index i = 0; i < pilot->rows.n; i++)
    widths[i] = fmin(kb_width_of(pilot, i) * exp(-adaptation.exponent * widths[i]), level);
  if (!adaptation.reaches)
    return widths;
  if (pilot->log_widths) {
    kb_density fixed = *pilot;
    fixed.log_widths = NULL;
    fixed.memo = kb_memo_for(&fixed, kb_arena_new());
    heights = kb_fit_heights(&fixed);
  }
  widen_to_reach(pilot, heights, widths);
  return widths;
}
