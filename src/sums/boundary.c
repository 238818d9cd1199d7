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
#include "sums/record.h"
#include "tuning.h"

/* At each point, over the terms so far. */
typedef struct {
  double *lost;     /* r - p */
  double *rise;     /* l - r */
  double *greatest; /* 1 / a - 1, which bounds (r - p) / p whatever the engines' errors */
} totals;

/* x' C^-1 y, by elimination, which overwrites all three. */
static double eliminate(int d, double *c, double *x, double *y) {
  double total = 0;
  for (int k = 0; k < d; k++) {
    const double *column = c + k * d;
    total += x[k] * y[k] / column[k];
    for (int j = k + 1; j < d; j++) {
      const double ratio = column[j] / column[k];
      x[j] -= ratio * x[k];
      y[j] -= ratio * y[k];
      for (int i = j; i < d; i++)
        c[i + j * d] -= ratio * column[i];
    }
  }
  return total;
}

/* Lists the points that a term's kernel reaches from both the edge and its rows. */
static kb_index points_near(const kb_term_of_density *term, const kb_support *support,
                            const double *kernel, const kb_rows *points, const double *depths,
                            kb_index *near) {
  const double reach = kb_truncation_reach(1, 0, term->sums->options.tol),
               deepest = reach * sqrt(term->width), *range = term->sums->sample->range,
               *deviations = kb_deviations(support->d, kernel);
  kb_index count = 0;
  for (kb_index i = 0; i < points->n; i++) {
    int reached = depths[i] >= 0 && depths[i] < deepest;
    for (int k = 0; reached && k < support->d; k++) {
      const double x = points->columns[k][i], *ends = range + 2 * support->columns[k];
      reached = x > ends[0] - reach * deviations[k] && x < ends[1] + reach * deviations[k];
    }
    if (reached)
      near[count++] = i;
  }
  return count;
}

/* The term's sums of this order, with a column for each derivative. */
static const double *sums_of_order(const kb_term_of_density *term, const double *kernel,
                                   const kb_rows *points, int order) {
  const kb_query query = {kb_table_of(points->d, order, kernel), *points};
  double *sums = KB_NEW(double, points->n *kb_summand_size(&query.g));
  kb_sums_at(term->sums, &query, sums);
  return sums;
}

static void add_term(const kb_term_of_density *term, const kb_query *query,
                     const kb_support *support, const double *depths, totals *to) {
  const int d = query->g.d, cut = support->d;
  const double *kernel = kb_scaled(d, term->width, query->g.covariance),
               *margin = kb_kernel_on_support(support, d, kernel);
  const kb_rows limited = kb_rows_on_support(support, &query->points);
  kb_index *near = KB_NEW(kb_index, limited.n);
  const kb_index count = points_near(term, support, margin, &limited, depths, near);
  const kb_rows points = kb_take_rows(&query->points, near, count);
  const double *heights = sums_of_order(term, kernel, &points, 0),
               *gradients = sums_of_order(term, kernel, &points, 1);
  kb_kernel_part part = kb_kernel_part_new(support);
  double *point = KB_NEW(double, cut), *lag = KB_NEW(double, cut);
  for (kb_index i = 0; i < count; i++) {
    if (!(heights[i] > 0))
      continue;
    for (int k = 0; k < cut; k++)
      point[k] = limited.columns[k][near[i]];
    kb_part_inside(support, margin, point, &part);
    for (int k = 0; k < cut; k++) {
      lag[k] = -heights[i] * part.mean[k];
      for (int j = 0; j < d; j++)
        lag[k] += kernel[j + support->columns[k] * d] * gradients[i + j * count];
    }
    const double excess = 1 / part.mass - 1;
    to->lost[near[i]] += term->mass * heights[i] * excess;
    to->rise[near[i]] -= term->mass * eliminate(cut, part.covariance, part.mean, lag) / part.mass;
    to->greatest[near[i]] = fmax(to->greatest[near[i]], excess);
  }
}

/* The logarithm of the estimate over r, for e = l / r - 1. Jones and Foster take e itself, which is
 * right for an exponential. Where the density falls to 0, two more terms of log(1 + e) bring it
 * nearer to l. The caps keep a few rows on the very edge from raising a spike, and keep it finite
 * far from all rows. */
static double exponent_for(double e) {
  if (e >= 0)
    return KB_MOST_EDGE_RISE * tanh(e / KB_MOST_EDGE_RISE);
  return KB_MOST_EDGE_FALL * tanh(e * (1 - e * (0.5 - e / 3)) / KB_MOST_EDGE_FALL);
}

void kb_edge_factors(const kb_term_of_density *terms, int count, const kb_query *query,
                     const kb_support *support, const double *plain, double *factors) {
  const kb_query listed = {query->g, kb_query_rows(query)};
  const kb_rows limited = kb_rows_on_support(support, &listed.points);
  const kb_index n = limited.n;
  const double *depths = kb_depths_in(
      support, kb_kernel_on_support(support, query->g.d, query->g.covariance), &limited);
  totals sum = {KB_NEW(double, n), KB_NEW(double, n), KB_NEW(double, n)};
  for (int t = 0; t < count; t++) {
    const kb_mark mark = kb_scratch_mark();
    add_term(terms + t, &listed, support, depths, &sum);
    kb_scratch_release(mark);
  }
  for (kb_index i = 0; i < n; i++) {
    factors[i] = depths[i] >= 0;
    if (sum.lost[i] > 0 && plain[i] > 0)
      factors[i] = (1 + fmin(sum.lost[i] / plain[i], sum.greatest[i])) *
                   exp(exponent_for(sum.rise[i] / (plain[i] + sum.lost[i])));
  }
}
