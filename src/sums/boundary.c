/* Near an edge the plain sum p misses the kernel's mass outside, and sees the density on one side
 * only. Let the part inside have mass a, and let its lag have mean mu and covariance C. With q the
 * sum of the rows' lags under the kernel, which is H grad p,
 *
 *   r = p / a                              is right for a level density, and
 *   l = r - mu' C^-1 (q - p mu) / a        for a sloping one, but may be negative.
 *
 * An estimate like r exp(l / r - 1) has the bias of l and the sign of r. Both r and l are linear
 * in the rows, so terms with different kernels add. */
#include "sums/boundary.h"

#include "base/matrix.h"
#include "base/numbers.h"
#include "grid/patch.h"
#include "sums/record.h"
#include "sums/window.h"
#include "tuning.h"

/* What the correction adds at some points, for one term or several. */
typedef struct {
  double *lost;    /* r - p */
  double *rise;    /* l - r */
  double greatest; /* of 1 / a - 1, which bounds (r - p) / p whatever the engines' errors */
} corrections;

typedef struct {
  kb_sums sums;
  double mass, width;
} summed_term;

/* Lists the points that a term's kernel reaches from both the edge and its rows. */
static kb_index points_near(const summed_term *term, const kb_edge *edge, const double *kernel,
                            const kb_rows *points, const double *depths, kb_index *near) {
  const kb_support *support = &edge->support;
  const double reach = kb_truncation_reach(1, 0, term->sums.options.tol),
               deepest = support->smooth ? INFINITY
                                         : fmin(reach, KB_EDGE_OUT_OF_SIGHT) * sqrt(term->width),
               *range = term->sums.sample->range, *deviations = kb_deviations(support->d, kernel);
  kb_index count = 0;
  for (kb_index i = 0; i < points->n; i++) {
    int reached = (edge->extends || depths[i] >= 0) && fabs(depths[i]) < deepest;
    for (int k = 0; reached && k < support->d; k++) {
      const double x = points->columns[k][i], *ends = range + 2 * support->columns[k];
      reached = x >= ends[0] - reach * deviations[k] && x <= ends[1] + reach * deviations[k];
    }
    if (reached)
      near[count++] = i;
  }
  return count;
}

/* The term's sums of this order, with a column for each derivative. */
static const double *sums_of_order(const summed_term *term, kb_query query, int order) {
  query.g.order = order;
  double *sums = KB_NEW(double, query.points.n *kb_summand_size(&query.g));
  kb_sums_at(&term->sums, &query, sums);
  return sums;
}

/* A lone term's sums at some points, from the density's plain values at all. */
static const double *heights_in(const double *plain, const summed_term *term,
                                const kb_index *points, kb_index count) {
  double *heights = kb_take_values(plain, points, count);
  for (kb_index i = 0; i < count; i++)
    heights[i] /= term->mass;
  return heights;
}

/* The query has the term's own kernel, and lists its points, where its sums are `heights`. */
static corrections corrections_at(const summed_term *term, const kb_query *query,
                                  const kb_edge *edge, const double *heights) {
  const kb_support *support = &edge->support;
  const int d = query->g.d, cut = support->d;
  const kb_index n = query->points.n;
  const double *kernel = query->g.covariance, *margin = kb_kernel_on_support(support, d, kernel),
               *gradients = edge->slope > 0 ? sums_of_order(term, *query, 1) : NULL;
  const kb_rows points = kb_rows_on_support(support, &query->points);
  const kb_kernel_parts parts =
      support->window ? kb_parts_in_window(support->window, margin, &points, term->sums.options.run)
                      : kb_parts_in_box(support, margin, &points);
  corrections out = {KB_NEW(double, n), KB_NEW(double, n)};
  for (kb_index i = 0; i < n; i++) {
    if (!(heights[i] > 0))
      continue;
    for (int k = 0; gradients && k < cut; k++) {
      double lag = -heights[i] * parts.mean[k + cut * i];
      for (int j = 0; j < d; j++)
        lag += kernel[j + support->columns[k] * d] * gradients[i + j * n];
      out.rise[i] -= term->mass * parts.pull[k + cut * i] * lag / parts.mass[i];
    }
    const double excess = 1 / parts.mass[i] - 1;
    out.lost[i] = term->mass * heights[i] * excess;
    out.greatest = fmax(out.greatest, excess);
  }
  return out;
}

/* The query's points are some of its grid's nodes, of which a wide kernel needs few. False if too
 * little would be saved. */
static int add_on_patch(const summed_term *term, kb_query query, const kb_edge *edge,
                        corrections *to) {
  const int d = query.g.d;
  const kb_index count = query.points.n;
  double *spacing = kb_conditional_deviations(d, query.g.covariance);
  for (int k = 0; k < d; k++)
    spacing[k] *= KB_PATCH_SPACING;
  const kb_grid *grid = query.grid;
  const kb_patch patch = kb_patch_over(grid, &query.points, spacing);
  query.grid = &patch.coarse;
  int flat = 0; /* one node thick, which no grid may be */
  for (int k = 0; k < d; k++)
    flat |= patch.fine[k] == 1;
  if (flat || (double)kb_point_count(&query) > KB_PATCH_SHARE * (double)count)
    return 0;
  query.points = kb_grid_nodes(d, query.grid);
  const corrections own = corrections_at(term, &query, edge, sums_of_order(term, query, 0));
  const kb_array lost = kb_array_of(d, grid->size, to->lost),
                 rise = kb_array_of(d, grid->size, to->rise);
  kb_add_patch(&patch, own.lost, &lost);
  kb_add_patch(&patch, own.rise, &rise);
  to->greatest = fmax(to->greatest, own.greatest);
  return 1;
}

/* `plain` is NULL, unless this is the only term. */
static void add_term(const summed_term *term, kb_query query, const kb_edge *edge,
                     const double *depths, const double *plain, corrections *to) {
  const kb_support *support = &edge->support;
  const int d = query.g.d;
  const kb_rows limited = kb_rows_on_support(support, &query.points);
  kb_index *near = KB_NEW(kb_index, limited.n);
  const kb_index count = points_near(
      term, edge, kb_kernel_on_support(support, d, query.g.covariance), &limited, depths, near);
  query.points = kb_take_rows(&query.points, near, count);
  if (query.leaving.points)
    query.leaving.points = kb_take_values(query.leaving.points, near, count);
  const int fills_its_box = query.grid && d > 1 && !support->window;
  if (count == 0 || (fills_its_box && add_on_patch(term, query, edge, to)))
    return;
  query.grid = NULL;
  const corrections own =
      corrections_at(term, &query, edge,
                     plain ? heights_in(plain, term, near, count) : sums_of_order(term, query, 0));
  for (kb_index i = 0; i < count; i++) {
    to->lost[near[i]] += own.lost[i];
    to->rise[near[i]] += own.rise[i];
  }
  to->greatest = fmax(to->greatest, own.greatest);
}

/* For the logarithm, Jones and Foster take the rise e itself, which is right for an exponential.
 * Where the density falls to 0, two more terms of log(1 + e) bring it nearer to l. The caps keep a
 * few rows on the very edge from raising a spike, and keep it finite far from all rows. */
double kb_factor_for_rise(double rise) {
  if (rise >= 0)
    return exp(KB_MOST_EDGE_RISE * tanh(rise / KB_MOST_EDGE_RISE));
  return exp(KB_MOST_EDGE_FALL * tanh(rise * (1 - rise * (0.5 - rise / 3)) / KB_MOST_EDGE_FALL));
}

/* Past the edge, the estimate is continued while this share of the widest kernel lies inside. */
static double least_part_beyond(const kb_mixture *mixture, const kb_polygon *window) {
  const double most_inside =
      window ? kb_polygon_area(window) * kb_peak(2, mixture->kernel) / mixture->terms->width : 1;
  return KB_LEAST_PART_BEYOND * fmin(most_inside, 1);
}

void kb_edge_factors(const kb_summation *summation, const kb_query *query, const kb_edge *edge,
                     const double *plain, double *factors) {
  const kb_mixture *mixture = summation->mixture;
  const kb_support *support = &edge->support;
  const kb_query listed = {query->g, kb_query_rows(query), query->grid, .foreseen = query->foreseen,
                           query->leaving};
  const kb_rows limited = kb_rows_on_support(support, &listed.points);
  const kb_index n = limited.n;
  const double *depths = kb_depths_in(
      support, kb_kernel_on_support(support, query->g.d, query->g.covariance), &limited);
  corrections sum = {KB_NEW(double, n), KB_NEW(double, n)};
  for (const kb_mixture_term *term = mixture->terms; term < mixture->terms + mixture->count;
       term++) {
    const kb_mark mark = kb_scratch_mark();
    add_term(&(summed_term){kb_sums_of_term(summation, term), term->mass, term->width},
             kb_query_of_term(term, &listed), edge, depths, mixture->count == 1 ? plain : NULL,
             &sum);
    kb_scratch_release(mark);
  }
  const double least_part = edge->extends ? least_part_beyond(mixture, support->window) : 0;
  for (kb_index i = 0; i < n; i++) {
    factors[i] = depths[i] >= 0 || (edge->extends && sum.lost[i] * least_part < plain[i]);
    if (factors[i] > 0 && sum.lost[i] > 0 && plain[i] > 0)
      factors[i] = (1 + fmin(sum.lost[i] / plain[i], sum.greatest)) *
                   kb_factor_for_rise(edge->slope * sum.rise[i] / (plain[i] + sum.lost[i]));
  }
}
