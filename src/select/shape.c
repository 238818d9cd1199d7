/* The densities exp(a z + b z^2) are an exponential family. So the divergence's gradient in (a, b)
 * is their moments less the histogram's, and its Hessian is about their covariance. */
#include "select/shape.h"

#include "base/call.h"
#include "base/numbers.h"
#include "tuning.h"

/* Each cell is integrated by nodes first[j] to first[j + 1] - 1: one, or for an outer cell more. */
typedef struct {
  int count, *first;
  const double *shares;
  double *z, *log_widths;
} histogram;

typedef struct {
  double a, b, divergence;
  double moments[5];  /* of z, from order 0 */
  double observed[3]; /* the histogram's, with each share laid out in its cell as this density is */
} bell;

/* Nodes for the cell from an inner edge to an outer one, which are closest at the inner. */
static void add_nodes(histogram *h, double inner, double outer, int nodes) {
  const int first = h->first[h->count];
  const double length = kb_clamp(outer - inner, -KB_SHAPE_TAIL, KB_SHAPE_TAIL);
  for (int i = 0; i < nodes; i++) {
    const double from = kb_square((double)i / nodes), to = kb_square((i + 1.0) / nodes);
    h->z[first + i] = inner + length * (from + to) / 2;
    h->log_widths[first + i] = log(fabs(length) * (to - from));
  }
  h->first[++h->count] = first + nodes;
}

/* With the inner cells standardised. */
static histogram histogram_of(const double *edges, const double *shares, int count) {
  const double span = edges[count - 1] - edges[1];
  double *z = KB_NEW(double, count + 1), mean = 0, square = 0;
  for (int j = 0; j <= count; j++)
    z[j] = (edges[j] - edges[1]) / span;
  for (int j = 1; j < count - 1; j++) {
    const double share = shares[j] / (1 - shares[0] - shares[count - 1]);
    mean += share * (z[j] + z[j + 1]) / 2;
    square += share * kb_square((z[j] + z[j + 1]) / 2);
  }
  for (int j = 0; j <= count; j++)
    z[j] = (z[j] - mean) / sqrt(square - mean * mean);

  const int nodes = count + 2 * KB_SHAPE_TAIL_NODES;
  histogram h = {0, KB_NEW(int, count + 1), shares + (shares[0] == 0), KB_NEW(double, nodes),
                 KB_NEW(double, nodes)};
  if (shares[0] > 0)
    add_nodes(&h, z[1], z[0], KB_SHAPE_TAIL_NODES);
  for (int j = 1; j < count - 1; j++)
    add_nodes(&h, z[j], z[j + 1], 1);
  if (shares[count - 1] > 0)
    add_nodes(&h, z[count - 1], z[count], KB_SHAPE_TAIL_NODES);
  return h;
}

static bell bell_at(const histogram *h, double a, double b) {
  bell out = {a, b};
  for (int j = 0; j < h->count; j++) {
    double cell[5] = {0};
    for (int i = h->first[j]; i < h->first[j + 1]; i++) {
      double term = exp(kb_clamp(h->log_widths[i] + h->z[i] * (a + b * h->z[i]), -600, 600));
      for (int order = 0; order < 5; order++, term *= h->z[i])
        cell[order] += term;
    }
    for (int order = 0; order < 5; order++)
      out.moments[order] += cell[order];
    for (int order = 1; order < 3; order++)
      out.observed[order] += h->shares[j] * cell[order] / cell[0];
    out.divergence += h->shares[j] * log(h->shares[j] / cell[0]);
  }
  out.divergence += log(out.moments[0]);
  for (int order = 4; order >= 0; order--)
    out.moments[order] /= out.moments[0];
  return out;
}

/* By Newton's steps, halved until they gain. Unless it is `curved`, b stays as it is. */
static bell nearest_bell(const histogram *h, bell now, int curved) {
  double length = 1;
  for (int step = 0; step < KB_MOST_SHAPE_STEPS; step++) {
    const double *m = now.moments, gap_a = m[1] - now.observed[1],
                 gap_b = curved ? m[2] - now.observed[2] : 0;
    const double aa = m[2] - m[1] * m[1], ab = curved ? m[3] - m[1] * m[2] : 0,
                 bb = curved ? m[4] - m[2] * m[2] : 1, determinant = aa * bb - ab * ab;
    const double a = (ab * gap_b - bb * gap_a) / determinant,
                 b = (ab * gap_a - aa * gap_b) / determinant;
    if (!(-(a * gap_a + b * gap_b) > KB_SHAPE_SETTLED))
      break;
    const bell next = bell_at(h, now.a + length * a, now.b + length * b);
    length = next.divergence < now.divergence ? 1 : length / 2;
    now = next.divergence < now.divergence ? next : now;
  }
  return now;
}

double kb_misfit(const double *edges, const double *shares, int count) {
  const histogram h = histogram_of(edges, shares, count);
  const bell curved = nearest_bell(&h, bell_at(&h, 0, -0.5), 1);
  return curved.b <= 0 ? curved.divergence : nearest_bell(&h, bell_at(&h, 0, 0), 0).divergence;
}

/* That of cells `from` to `to` - 1, times their share. The valley is one of the outer two. */
static double misfit_beside(const double *edges, const double *shares, int from, int to,
                            int valley) {
  double *own = KB_NEW(double, to - from), total = 0;
  for (int j = from; j < to; j++)
    total += j == valley ? 0 : shares[j];
  for (int j = from; j < to; j++)
    own[j - from] = j == valley ? 0 : shares[j] / total;
  return total * kb_misfit(edges + from, own, to - from);
}

double kb_misfit_of_modes(const double *edges, const double *shares, int count) {
  double *heights = KB_NEW(double, count), deepest = 1;
  for (int j = 1; j < count - 1; j++)
    heights[j] = shares[j] / fabs(edges[j + 1] - edges[j]);
  int valley = 0;
  for (int j = KB_CELLS_OF_A_MODE; j < count - KB_CELLS_OF_A_MODE; j++) {
    double peaks[2] = {0, 0}; /* of two cells together, which chance raises less */
    for (int i = 1; i < count - 2; i++)
      peaks[i > j] =
          fmax(peaks[i > j], i == j || i + 1 == j ? 0 : fmin(heights[i], heights[i + 1]));
    const double depth = heights[j] / fmin(peaks[0], peaks[1]);
    valley = depth < deepest ? j : valley;
    deepest = fmin(deepest, depth);
  }
  const double whole = kb_misfit(edges, shares, count),
               plainness = kb_ramp(deepest, KB_SHALLOW_VALLEY, KB_DEEP_VALLEY);
  if (plainness == 0)
    return whole;
  const double apart = misfit_beside(edges, shares, 0, valley + 1, valley) +
                       misfit_beside(edges, shares, valley, count, valley) + KB_PRICE_OF_A_VALLEY;
  return whole + plainness * fmin(apart - whole, 0);
}
