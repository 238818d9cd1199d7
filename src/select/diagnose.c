/* What the user should know of a selection. Nothing here changes H. */
#include "data/quantile.h"
#include "select/stages.h"

/* The share of the weight in rows with no other in the kernel's reach, if that is large, and most
 * of what lies outside the core. A subsample has the data's neighbours under a wider kernel. */
static double share_of_dots(const kb_sample *sample, const double *h, kb_run run) {
  const int d = sample->d;
  kb_rows rows = sample->subsample;
  rows.weights = NULL;
  const kb_sample unweighted = kb_sample_of_rows(&rows, run);
  const kb_sums *sums = kb_sums_new(
      &unweighted, NULL, NULL, (kb_options){kb_find_engine("exact"), .run = run}, (kb_workload){0});
  const kb_query query = {kb_table_of(d, 0, kb_scaled(d, pow(sample->rate, -2.0 / d), h)),
                          kb_spaced_rows(&sample->subsample, KB_ROWS_PROBED_FOR_DOTS)};
  double *heights = KB_NEW(double, query.points.n), dots = 0, outside_core = 0;
  kb_sums_at(sums, &query, heights);
  const double out_of_reach = exp(-kb_square(kb_tail_radius(d, KB_TAIL_OF_A_DOT)) / 2);
  const double one_row = kb_peak(d, query.g.covariance) / unweighted.n,
               total = kb_total_weight(&query.points);
  for (kb_index i = 0; i < query.points.n; i++) {
    const double neighbours = heights[i] / one_row - 1,
                 share = kb_weight_of(&query.points, i) / total;
    dots += neighbours < out_of_reach ? share : 0;
    outside_core += neighbours < 1 ? share : 0;
  }
  return dots >= fmax(KB_MANY_DOTS, KB_DOTS_OUTSIDE_CORE * outside_core) &&
                 outside_core < 1 - KB_SMALLEST_CORE
             ? dots
             : 0;
}

/* Near ties too numerous to be copies are followed, as the clusters that they may be. */
static void look_at_narrow_kernel(const kb_sample *sample, const double *h, kb_run run,
                                  kb_diagnosis *out) {
  const int d = sample->d;
  const double normal_deciles = 2.56, usual = sqrt(kb_normal_factor(1 / sample->diagonal, d, 0));
  const double *widths = kb_deviations(d, h), *deviations = kb_deviations(d, sample->covariance);
  int narrow = 0;
  for (int k = 0; k < d; k++)
    narrow |= widths[k] <= KB_NARROW_KERNEL * usual * deviations[k];
  double log_narrowness = 0;
  for (int k = d - 1; narrow && k >= 0; k--) {
    const kb_rows *rows = &sample->subsample;
    const double spread =
        kb_quantile(rows->columns[k], rows->n, 0.9) - kb_quantile(rows->columns[k], rows->n, 0.1);
    log_narrowness += log(widths[k] / (usual * spread / normal_deciles)) / d;
    out->nearly_tied = widths[k] < KB_VANISHING_KERNEL * spread ? k : out->nearly_tied;
  }
  if (log_narrowness < log(KB_NARROW_KERNEL))
    out->dots = share_of_dots(sample, h, run);
}

/* The quantiles at these shares, counted from one end. */
enum { END, TIP, TENTH, INNER, MEDIAN, QUANTILES };
static const double SHARES[QUANTILES] = {0, 0.03, 0.1, 0.3, 0.5};

/* Are the rows as dense at that end as anywhere up to the median? */
static int piles_up(const double *q) {
  const double densest_tenth = fmin(fabs(q[INNER] - q[TENTH]), fabs(q[MEDIAN] - q[INNER])) / 2;
  const double outer_tenth = fabs(q[TENTH] - q[END]);
  return outer_tenth < KB_HINT_EDGE * densest_tenth &&
         fabs(q[TIP] - q[END]) < KB_HINT_TAPER * outer_tenth;
}

static kb_hint hint_for(const double *values, kb_index n, double least) {
  const kb_ranked *sorted = kb_sorted(values, n);
  double lower[QUANTILES], upper[QUANTILES];
  for (int q = 0; q < QUANTILES; q++) {
    const kb_index rank = (kb_index)rint((double)(n - 1) * SHARES[q]);
    lower[q] = sorted[rank].value;
    upper[q] = sorted[n - 1 - rank].value;
  }
  const double below = lower[MEDIAN] - lower[TIP];
  if (least >= 0 && below > 0 && upper[TIP] - lower[MEDIAN] > KB_HINT_SKEW * below)
    return KB_SKEWED;
  return piles_up(lower) ? KB_PILES_UP_LOW : piles_up(upper) ? KB_PILES_UP_HIGH : KB_NO_HINT;
}

/* What each column's shape suggests about its domain. */
static const int *hints_for(const kb_sample *sample) {
  const kb_rows rows = sample->subsample.weights
                           ? kb_rows_by_weight(&sample->subsample, 2 * KB_SURVEY_ROWS - 1)
                           : kb_spaced_rows(&sample->subsample, 2 * KB_SURVEY_ROWS - 1);
  int *hints = KB_NEW(int, sample->d);
  for (int k = 0; k < sample->d; k++)
    hints[k] = (int)hint_for(rows.columns[k], rows.n, sample->range[2 * k]);
  return hints;
}

/* The mean size of the steps between rows so far apart, and the share of them that rise. */
static double mean_step(const kb_rows *rows, int k, kb_index apart, double *rising) {
  const kb_index available = rows->n - apart, count = kb_min(available, KB_SURVEY_ROWS);
  double total = 0, up = 0, moves = 0;
  for (kb_index j = 0; j < count; j++) {
    const double *from = rows->columns[k] + j * available / count, step = from[apart] - *from;
    total += fabs(step);
    up += step > 0;
    moves += step != 0;
  }
  *rising = moves > 0 ? up / moves : 1;
  return total / (double)count;
}

/* A track takes short steps, and gets further with more of them. Rows listed group by group do only
 * the first, and a column by which they were sorted says nothing. */
static int looks_like_a_track(const kb_rows *rows) {
  int wandering = 0;
  for (int k = 0; k < rows->d; k++) {
    double rising, unused;
    const double next = mean_step(rows, k, 1, &rising);
    if (fmin(rising, 1 - rising) < KB_TURNS_OF_A_TRACK)
      continue;
    if (mean_step(rows, k, 4, &unused) < KB_GROWTH_OF_A_TRACK * next ||
        mean_step(rows, k, rows->n / 3, &unused) < KB_EXTENT_OF_A_TRACK * next)
      return 0;
    wandering = 1;
  }
  return wandering;
}

static void look_for_comb(const kb_sample *sample, const double *h, kb_diagnosis *out) {
  const int d = sample->d;
  const double usual = sqrt(kb_normal_factor(1 / sample->diagonal, d, 0));
  const double *widths = kb_deviations(d, h), *deviations = kb_deviations(d, sample->covariance);
  for (int k = 0; k < d && out->combed < 0; k++)
    if (widths[k] < KB_KERNEL_OF_A_COMB * usual * deviations[k]) {
      out->comb_step = kb_comb_step(&sample->subsample, k, widths[k], &out->teeth);
      out->combed = out->comb_step > 0 ? k : -1;
    }
}

kb_diagnosis kb_diagnose(const kb_sample *sample, const kb_sample *given, const kb_request *request,
                         const double *h) {
  kb_diagnosis out = {.nearly_tied = -1, .combed = -1};
  if (request->method->robust) {
    look_at_narrow_kernel(sample, h, request->options.run, &out);
    look_for_comb(sample, h, &out);
  } else if (request->method != &kb_mixture_method && sample->d <= 2 * KB_MOST_PILOT_COLUMNS) {
    out.outliers = kb_inflation(sample) > KB_MISLEADING_INFLATION;
  }
  if (request->diagnose && sample->d <= KB_MOST_PILOT_COLUMNS &&
      1 / sample->diagonal > KB_ROWS_FOR_A_HINT - 0.5) {
    out.hints = hints_for(sample);
    out.track = !request->serial && !given->parts && looks_like_a_track(&given->rows);
  }
  return out;
}
