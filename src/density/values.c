/* The density at points. compose() is the one place that puts its factors together, for values,
 * logarithms and derivatives alike. */
#include <float.h>
#include <string.h>

#include "base/hash.h"
#include "base/matrix.h"
#include "base/numbers.h"
#include "base/ranks.h"
#include "density/derivatives.h"
#include "density/gaps.h"
#include "density/parts.h"
#include "sums/boundary.h"
#include "tuning.h"

/* One evaluation in working coordinates. If the query takes logarithms, so does all that follows.
 */
typedef struct {
  const kb_density *density;
  kb_query query;
  kb_options options;
  kb_indices indices;
  int extends;
  kb_query_report report;
} evaluation;

static evaluation evaluation_of(const kb_density *density, const kb_question *question) {
  evaluation e = {density,
                  {kb_table_of(density->d, question->order, density->kernel), question->points,
                   question->grid, .foreseen = question->foreseen, question->leaving},
                  density->options,
                  kb_indices_new(density->d, question->order),
                  question->extends};
  if (question->repeats)
    e.query.foreseen = density->moments.n / KB_ROWS_A_FORESEEN_POINT;
  if (question->tol > 0)
    e.options.tol = density->lattice ? fmax(question->tol, KB_FINEST_TOL) : question->tol;
  if (question->tol > 0 && e.options.tol < KB_FINEST_TOL)
    e.options.engine = kb_find_engine("exact");
  return e;
}

static int corrects_edges(const kb_density *density) {
  return density->linear_edge || density->window;
}

static kb_summation summation_of(const evaluation *e, const kb_mixture *mixture) {
  return (kb_summation){mixture, kb_domain_of(e->density, !corrects_edges(e->density)), e->options};
}

/* The mixture's tables from the `lowest` order up. The highest is put in `out`, unless that is
 * NULL. */
static kb_jet sum_of(evaluation *e, const kb_mixture *mixture, int lowest, double *out) {
  const kb_summation summation = summation_of(e, mixture);
  kb_query query = e->query;
  kb_jet jet = {&e->indices, kb_point_count(&query)};
  for (int order = e->indices.order; order >= lowest; order--, out = NULL) {
    query.g.order = order;
    jet.tables[order] = out ? out : KB_NEW(double, jet.n * e->indices.size[order]);
    const kb_query_report own = kb_mixture_at(&summation, &query, jet.tables[order]);
    e->report = (kb_query_report){e->report.engine ? e->report.engine : own.engine,
                                  e->report.cut | own.cut, e->report.coarse | own.coarse};
  }
  return jet;
}

static kb_edge edge_of(const kb_density *density, int extends) {
  return (kb_edge){density->window ? kb_support_of_window(density->window)
                                   : kb_support_in(density->d, kb_support_box(density)),
                   density->linear_edge * density->slope_share, extends && density->window};
}

/* The factor has no closed form in a corner or a window, so its derivatives come from differences.
 * Those reach past the edge, where the factor goes on smoothly. */
static kb_jet differenced_edge_factor(const evaluation *e, const kb_mixture *mixture) {
  const kb_density *density = e->density;
  const kb_rows points = kb_query_rows(&e->query);
  double *steps = kb_conditional_deviations(density->d, density->kernel);
  for (int k = 0; k < density->d; k++)
    steps[k] *= KB_EDGE_STEP * kb_finest_detail(density);
  const kb_query query = {kb_table_of(density->d, 0, density->kernel),
                          kb_stencil_round(&points, e->indices.order, steps),
                          .foreseen = e->query.foreseen};
  kb_summation summation = summation_of(e, mixture);
  summation.options.tol = fmin(summation.options.tol, KB_EDGE_STEP_TOL);
  kb_edge edge = edge_of(density, 0);
  edge.extends = edge.support.smooth = 1;
  double *plain = KB_NEW(double, query.points.n), *factors = KB_NEW(double, query.points.n);
  kb_mixture_at(&summation, &query, plain);
  kb_edge_factors(&summation, &query, &edge, plain, factors);

  const kb_rows limited = kb_rows_on_support(&edge.support, &points);
  const double *depths = kb_depths_in(
      &edge.support, kb_kernel_on_support(&edge.support, density->d, density->kernel), &limited);
  for (kb_index i = 0; i < query.points.n; i++)
    factors[i] = depths[i % points.n] >= 0 ? factors[i] : 0;
  return kb_jet_by_differences(&e->indices, points.n, steps, factors);
}

/* The factor that corrects the mixture's `sum` at the edges. */
static kb_jet edge_factor(const evaluation *e, const kb_mixture *mixture, const kb_jet *sum) {
  if (e->indices.order > 0)
    return differenced_edge_factor(e, mixture);
  const kb_jet factor = {sum->indices, sum->n, {KB_NEW(double, sum->n)}};
  const int in_logs = e->query.take_log;
  double *plain = in_logs ? KB_NEW(double, sum->n) : sum->tables[0];
  for (kb_index i = 0; in_logs && i < sum->n; i++)
    plain[i] = exp(sum->tables[0][i]);
  const kb_summation summation = summation_of(e, mixture);
  const kb_edge edge = edge_of(e->density, e->extends);
  kb_edge_factors(&summation, &e->query, &edge, plain, factor.tables[0]);
  for (kb_index i = 0; in_logs && i < sum->n; i++)
    factor.tables[0][i] = log(factor.tables[0][i]);
  return factor;
}

static void multiply(const evaluation *e, const kb_jet *product, const kb_jet *factor) {
  if (!e->query.take_log)
    kb_multiply_jet(product, factor);
  for (kb_index i = 0; e->query.take_log && i < product->n; i++)
    product->tables[0][i] += factor->tables[0][i];
}

/* All that multiplies the `plain` sum, which is read only if edges are corrected. */
static kb_jet correction_of(evaluation *e, const kb_jet *plain) {
  const kb_density *density = e->density;
  kb_jet product = {&e->indices, kb_point_count(&e->query)};
  for (int order = 0; order <= e->indices.order; order++)
    product.tables[order] = KB_NEW(double, product.n * e->indices.size[order]);
  const double unit = e->query.take_log ? -log(density->mass) : 1 / density->mass;
  for (kb_index i = 0; i < product.n; i++)
    product.tables[0][i] = unit;
  for (int debiasing = 0; debiasing <= density->debias; debiasing++) {
    const kb_mixture *mixture = debiasing ? kb_debiasing_mixture(density) : kb_mixture_of(density);
    const kb_mark mark = kb_scratch_mark();
    const kb_jet sum = debiasing ? sum_of(e, mixture, 0, NULL) : *plain;
    if (debiasing)
      multiply(e, &product, &sum);
    if (corrects_edges(density)) {
      const kb_jet factor = edge_factor(e, mixture, &sum);
      multiply(e, &product, &factor);
    }
    kb_scratch_release(mark);
  }
  return product;
}

/* The table of the query's order goes to `out`. The lower ones are there too if `all_orders`. */
static kb_jet compose(evaluation *e, int all_orders, double *out) {
  const int corrected = kb_is_corrected(e->density) || e->density->mass != 1;
  const kb_jet jet =
      sum_of(e, kb_mixture_of(e->density), corrected || all_orders ? 0 : e->indices.order, out);
  if (corrected) {
    const kb_jet correction = correction_of(e, &jet);
    multiply(e, &jet, &correction);
    e->report.cut = 1;
  }
  return jet;
}

/* No row's height is less than its own kernel gives it, whatever the engine's error. One under the
 * peak's rounding belongs to a row that weighs nothing, and whose width must stay finite. */
double *kb_fit_heights(const kb_density *density) {
  kb_density pilot = *kb_without_gaps(density);
  pilot.debias = 0;
  pilot.mass = 1;
  const kb_index n = density->rows.n;
  double *heights = KB_NEW(double, n), highest = 0;
  const kb_mark mark = kb_scratch_mark();
  evaluation e = evaluation_of(&pilot, &(kb_question){pilot.rows});
  compose(&e, 0, heights);
  const double unit = kb_peak(density->d, density->kernel) / density->moments.weight;
  kb_scratch_release(mark);
  for (kb_index i = 0; i < n; i++)
    highest = heights[i] > highest ? heights[i] : highest;
  for (kb_index i = 0; i < n; i++) {
    const double narrowing =
        density->log_widths ? exp(-density->d * KB_UNIT_OF_LOG_WIDTHS * density->log_widths[i]) : 1;
    heights[i] = fmax(fmax(heights[i], DBL_EPSILON * highest),
                      unit * narrowing * kb_weight_of(&density->rows, i));
  }
  return heights;
}

const kb_mixture *kb_debiasing_mixture(const kb_density *density) {
  const kb_key key = {"debiasing mixture", density->linear_edge * density->slope_share,
                      density->options.tol};
  const kb_mixture *known = kb_recall(density->memo, key);
  if (known)
    return known;
  const kb_mark mark = kb_scratch_mark();
  const double *heights = density->pilot_heights ? density->pilot_heights : kb_fit_heights(density);
  double *factors = KB_NEW(double, density->rows.n);
  for (kb_index i = 0; i < density->rows.n; i++)
    factors[i] = 1 / heights[i];
  known = kb_remember(density->memo, key, kb_new_mixture(density, factors), sizeof *known);
  kb_scratch_release(mark);
  return known;
}

double *kb_importance_weights(const kb_density *density, const kb_rows *points, double tol,
                              double *values) {
  evaluation e = evaluation_of(density, &(kb_question){*points, .tol = tol});
  const kb_mixture *mixture = kb_mixture_of(density);
  const kb_jet plain =
      values || corrects_edges(density) ? sum_of(&e, mixture, 0, NULL) : (kb_jet){NULL};
  double *weights = correction_of(&e, &plain).tables[0];
  for (kb_index i = 0; values && i < points->n; i++)
    values[i] = plain.tables[0][i] * weights[i];
  if (!density->linear_edge || density->window)
    return weights;
  /* Draws are mirrored in bounds, where this density's sums are not. */
  double *mirrored = KB_NEW(double, points->n);
  kb_mixture_at(&(kb_summation){mixture, kb_domain_of(density, 1), e.options}, &e.query, mirrored);
  for (kb_index i = 0; i < points->n; i++)
    weights[i] *= mirrored[i] > 0 ? fmin(plain.tables[0][i] / mirrored[i], 1) : 1;
  return weights;
}

double kb_working_peak(const kb_density *density) {
  const kb_key key = {"peak", density->version};
  const double *known = kb_recall(density->memo, key);
  if (known)
    return *known;
  const kb_mark mark = kb_scratch_mark();
  evaluation e =
      evaluation_of(density, &(kb_question){kb_rows_by_weight(&density->rows, KB_GLANCE_ROWS)});
  const double *values = compose(&e, 0, NULL).tables[0];
  double peak = 0;
  for (int i = 0; i < KB_GLANCE_ROWS; i++)
    peak = fmax(peak, values[i]);
  kb_scratch_release(mark);
  return *(const double *)kb_remember(density->memo, key, &peak, sizeof peak);
}

/* The weight is summed from both ends of the sequence, so that it keeps its digits beside a row
 * that weighs nearly all. */
double *kb_weight_left(const kb_density *density, const kb_leaving *leaving, kb_index count) {
  const kb_index n = density->rows.n;
  const kb_index *order = kb_ascending_order(leaving->rows, n);
  const double *places = order ? kb_take_values(leaving->rows, order, n) : leaving->rows;
  double *before = KB_NEW(double, n + 1), *after = KB_NEW(double, n + 1),
         *left = KB_NEW(double, count);
  for (kb_index i = 0, j = n - 1; i < n; i++, j--) {
    before[i + 1] = before[i] + kb_weight_of(&density->rows, order ? order[i] : i);
    after[j] = after[j + 1] + kb_weight_of(&density->rows, order ? order[j] : j);
  }
  for (kb_index j = 0, first = 0, end = 0; j < count; j++) {
    first = kb_first_from_near(places, n, leaving->points[j] - leaving->window, first);
    end = kb_first_from_near(places, n, nextafter(leaving->points[j] + leaving->window, INFINITY),
                             end);
    left[j] = (before[first] + after[end]) / density->moments.weight;
  }
  return left;
}

/* Lists the values that are too small to have the digits asked for, and counts them. An engine's
 * error is a share of the whole estimate's peak, which the rows left out may have made. */
static kb_index list_faint(const evaluation *e, const kb_question *question, const double *values,
                           const double *left, kb_index *faint) {
  const kb_density *density = e->density;
  const kb_index n = kb_point_count(&e->query);
  double highest = 0, least_left = 1;
  for (kb_index i = 0; i < n; i++) {
    highest = values[i] > highest ? values[i] : highest;
    least_left = left && left[i] < least_left ? left[i] : least_left;
  }
  const double kernel_peak = kb_peak(density->d, density->kernel) /
                             pow(kb_finest_detail(density), density->d),
               peak = !e->report.cut ? 0
                      : left         ? highest + (1 - least_left) * kernel_peak
                                     : fmax(highest, kb_working_peak(density)),
               trusted = fmax(e->options.tol * peak / question->precision, KB_SMALLEST_SUM);
  kb_index count = 0;
  for (kb_index i = 0; i < n; i++)
    if (!(values[i] >= trusted))
      faint[count++] = i;
  return count;
}

/* By direct sums, which do not underflow at any distance. */
static void take_direct_logs(const evaluation *e, const kb_index *listed, kb_index count,
                             double *out) {
  evaluation direct = *e;
  direct.query.take_log = 1;
  direct.query.grid = NULL;
  direct.query.points = kb_query_rows(&e->query);
  direct.options.engine = kb_find_engine("exact");
  direct.options.tol = DBL_MIN;
  if (listed) {
    direct.query.points = kb_take_rows(&direct.query.points, listed, count);
    if (e->query.leaving.points)
      direct.query.leaving.points = kb_take_values(e->query.leaving.points, listed, count);
  }
  const double *logs = compose(&direct, 0, NULL).tables[0];
  for (kb_index i = 0; i < count; i++)
    out[listed ? listed[i] : i] = logs[i];
}

static void take_logs(evaluation *e, const kb_question *question, const double *left, double *out) {
  const kb_index n = kb_point_count(&e->query);
  if (question->precision == 0) {
    take_direct_logs(e, NULL, n, out);
    return;
  }
  compose(e, 0, out);
  kb_index *faint = KB_NEW(kb_index, n);
  const kb_index count = list_faint(e, question, out, left, faint);
  for (kb_index i = 0; i < n; i++)
    out[i] = log(out[i]);
  if (count > question->spared)
    take_direct_logs(e, faint, count, out);
}

static int is_transformed(const kb_density *density) {
  int any = 0;
  for (int k = 0; k < density->d; k++)
    any |= density->variables[k].transformation != NULL;
  return any;
}

double *kb_log_jacobians(const kb_density *density, const kb_rows *points) {
  double *total = KB_NEW(double, points->n);
  for (int k = 0; k < density->d; k++) {
    if (!density->variables[k].transformation)
      continue;
    const kb_mark mark = kb_scratch_mark();
    const double *own = kb_log_slopes(density->variables + k, 0, points->columns[k], points->n);
    for (kb_index i = 0; i < points->n; i++)
      total[i] += own[i];
    kb_scratch_release(mark);
  }
  return total;
}

kb_query_report kb_density_at(const kb_density *density, const kb_question *question, double *out) {
  const kb_mark mark = kb_scratch_mark();
  evaluation e = evaluation_of(density, question);
  const kb_index n = kb_point_count(&e.query);
  const int transforms = !question->working && is_transformed(density);
  const kb_rows points = transforms ? kb_query_rows(&e.query) : question->points;
  e.query.points = points;
  const double *left =
      question->leaving.points ? kb_weight_left(density, &question->leaving, n) : NULL;
  if (question->take_log) {
    take_logs(&e, question, left, out);
    const double *slopes = transforms ? kb_log_jacobians(density, &points) : NULL;
    for (kb_index i = 0; (left || slopes) && i < n; i++)
      out[i] += out[i] == -INFINITY ? 0 : (slopes ? slopes[i] : 0) - (left ? log(left[i]) : 0);
  } else {
    const kb_jet jet = compose(&e, transforms, out);
    if (transforms)
      kb_jet_in_data_units(&jet, density->variables, &points);
    for (kb_index i = 0; left && i < n; i++)
      out[i] /= left[i];
  }
  kb_scratch_release(mark);
  e.report.engine = e.report.engine ? e.report.engine : "exact";
  return e.report;
}

/* A point's place tells which row it is. Without places, they are all the rows. */
static kb_key key_of_question(const kb_density *density, const kb_question *q) {
  const double settings[] = {
      q->order,     q->working,        q->take_log,       q->tol,
      q->precision, (double)q->spared, q->leaving.window, (double)q->points.n};
  uint64_t hash = kb_hash_doubles(0, settings, sizeof settings / sizeof *settings);
  if (q->leaving.points) {
    hash = kb_hash_doubles(hash, q->leaving.points, q->points.n);
    hash = kb_hash_doubles(hash, q->leaving.rows, density->rows.n);
  }
  return (kb_key){"heights at rows", density->version, kb_uniform(hash)};
}

kb_query_report kb_density_at_rows(const kb_density *density, const kb_question *question,
                                   double *out) {
  typedef struct {
    const double *values;
    kb_query_report report;
  } answer;
  const kb_key key = key_of_question(density, question);
  const kb_index count = question->points.n * kb_table_size(density->d, question->order);
  const answer *known = kb_recall(density->memo, key);
  if (known) {
    memcpy(out, known->values, (size_t)count * sizeof *out);
    return known->report;
  }
  const kb_query_report report = kb_density_at(density, question, out);
  if (kb_can_keep(density->memo, (double)count * sizeof *out))
    kb_remember(density->memo, key, &(answer){kb_keep(density->memo->arena, out, count), report},
                sizeof(answer));
  return report;
}

const char *kb_density_engine(const kb_density *density, const kb_question *question) {
  const evaluation e = evaluation_of(density, question);
  const kb_summation summation = summation_of(&e, kb_mixture_of(density));
  return kb_mixture_engine(&summation, &e.query);
}
