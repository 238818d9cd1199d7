/* A normal mixture by EM, with its components added one at a time. */
#include "select/problem.h"
#include "select/tiers.h"

/* The logarithm of each row's height under a component, times its share. */
static void add_logs(const kb_normal_component *component, const kb_rows *rows, double *logs) {
  const kb_mark mark = kb_scratch_mark();
  const int d = rows->d;
  const kb_rows z =
      kb_mapped_rows(rows, &(kb_map){component->mean, kb_sure_whitener(d, component->covariance)});
  const double top = log(component->share) -
                     (kb_log_determinant(d, component->covariance) + d * log(KB_TWO_PI)) / 2;
  for (kb_index i = 0; i < rows->n; i++)
    logs[i] = top;
  for (int k = 0; k < d; k++)
    for (kb_index i = 0; i < rows->n; i++)
      logs[i] -= kb_square(z.columns[k][i]) / 2;
  kb_scratch_release(mark);
}

/* `logs` gets the mixture's logarithm at each row. */
static kb_rows memberships(const kb_normal_mixture *mixture, const kb_rows *rows, double *logs) {
  const kb_rows chances = kb_rows_new(rows->n, mixture->count);
  for (int c = 0; c < mixture->count; c++)
    add_logs(mixture->each + c, rows, kb_column(&chances, c));
  for (kb_index i = 0; i < rows->n; i++) {
    double highest = -INFINITY, total = 0;
    for (int c = 0; c < mixture->count; c++)
      highest = chances.columns[c][i] > highest ? chances.columns[c][i] : highest;
    for (int c = 0; c < mixture->count; c++) {
      const double fall = highest - chances.columns[c][i];
      total += kb_column(&chances, c)[i] = fall == 0 ? 1 : fall < 30 ? exp(-fall) : 0;
    }
    for (int c = 0; c < mixture->count; c++)
      kb_column(&chances, c)[i] /= total;
    logs[i] = highest + log(fmax(total, 1));
  }
  return chances;
}

kb_rows kb_memberships(const kb_normal_mixture *mixture, const kb_rows *rows) {
  return memberships(mixture, rows, KB_NEW(double, rows->n));
}

/* The rows, with weights that sum to 1, and what keeps a component from closing in on a few. */
typedef struct {
  kb_rows rows;
  double n;
  const double *ridge;
  kb_run run;
} fitting;

/* Its share is 0 if its rows are too few, or if a wild one has left the covariance no digits. */
static kb_normal_component component_of(const fitting *f, const double *chances) {
  const int d = f->rows.d;
  double *weights = KB_NEW(double, f->rows.n);
  for (kb_index i = 0; i < f->rows.n; i++)
    weights[i] = f->rows.weights[i] * (chances ? chances[i] : 1);
  const kb_moments m = kb_moments_of(&(kb_rows){f->rows.n, d, f->rows.columns, weights}, f->run);
  const double *covariance = kb_combine(d, 1 / m.weight, m.scatter, 1, f->ridge);
  const int sound = m.weight * f->n > 1 && kb_collinearity(d, covariance) < KB_SINGULAR_COVARIANCE;
  return (kb_normal_component){sound ? m.weight : 0, m.mean, covariance};
}

/* Returns the mean log likelihood, or minus infinity if a component is lost. */
static double settle(const fitting *f, kb_normal_mixture *mixture, double *logs) {
  for (double before = -INFINITY, round = 1;; round++) {
    for (int c = 0; c < mixture->count; c++)
      if (mixture->each[c].share == 0)
        return -INFINITY;
    const kb_rows chances = memberships(mixture, &f->rows, logs);
    double now = 0;
    for (kb_index i = 0; i < f->rows.n; i++)
      now += f->rows.weights[i] * logs[i];
    if (fabs(now - before) < KB_MIXTURE_SETTLED || round == KB_MOST_EM_ROUNDS ||
        mixture->count == 1)
      return now;
    before = now;
    for (int c = 0; c < mixture->count; c++)
      mixture->each[c] = component_of(f, chances.columns[c]);
  }
}

/* Each row's estimate from the others, over one kernel's peak. */
static double *nearness_of(const fitting *f, const double *h) {
  const int d = f->rows.d;
  const kb_sample sample = kb_sample_of_rows(&f->rows, f->run);
  const kb_options options = {.tol = KB_TOL_OF_A_PEAK, .run = f->run};
  double *heights = KB_NEW(double, f->rows.n);
  kb_sums_at(kb_sums_new(&sample, NULL, NULL, options, (kb_workload){0}),
             &(kb_query){kb_table_of(d, 0, h), {f->rows.n, d, f->rows.columns}}, heights);
  const double peak = kb_peak(d, h);
  for (kb_index i = 0; i < f->rows.n; i++)
    heights[i] = heights[i] / peak - f->rows.weights[i] / kb_count_of(&f->rows, i);
  return heights;
}

/* The row round which most rows lie beyond what the mixture explains. */
static const double *unexplained_peak(const fitting *f, const double *nearness, const double *h,
                                      const double *logs) {
  const double log_peak = log(kb_peak(f->rows.d, h));
  double most = -INFINITY, *place = KB_NEW(double, f->rows.d);
  for (kb_index i = 0; i < f->rows.n; i++) {
    const double excess =
        nearness[i] > 0 ? nearness[i] * (log(nearness[i]) + log_peak - logs[i]) : 0;
    for (int k = 0; excess > most && k < f->rows.d; k++)
      place[k] = f->rows.columns[k][i];
    most = fmax(most, excess);
  }
  return place;
}

kb_normal_mixture kb_fit_normal_mixture(const kb_rows *rows, double n, const double *h,
                                        kb_run run) {
  const int d = rows->d;
  const fitting f = {kb_with_total_weight(rows, 1), n, kb_scaled(d, KB_RIDGE_OF_A_COMPONENT, h),
                     run};
  const double *wider = kb_scaled(d, KB_FIRST_COMPONENT_WIDTH, h),
               *nearness = nearness_of(&f, wider), price = (d + 1) * (d + 2) / 2 * log(n) / (2 * n);
  double *logs = KB_NEW(double, rows->n);
  kb_normal_mixture best = {1, KB_NEW(kb_normal_component, 1)};
  *best.each = component_of(&f, NULL);
  for (double fit = settle(&f, &best, logs); fit > -INFINITY && best.count < KB_MOST_COMPONENTS;) {
    kb_normal_mixture more = {best.count + 1, KB_NEW(kb_normal_component, best.count + 1)};
    for (int c = 0; c < best.count; c++)
      more.each[c] = best.each[c];
    more.each[best.count] = (kb_normal_component){
        KB_FIRST_COMPONENT_SHARE, unexplained_peak(&f, nearness, wider, logs), wider};
    const double own = settle(&f, &more, logs);
    if (!(own > fit + price))
      break;
    best = more;
    fit = own;
  }
  return best;
}
