/* Pair sums on a sphere.
 *
 * A lag there has a length, its chord, but no direction that all pairs share. So a summand is
 * averaged over all directions. Under a round kernel of variance s that leaves exp(-u) times a
 * polynomial in u = chord^2 / 2 s, and the pair sum depends only on the moments
 *
 *   m_j = sum of w w' exp(-u) L_j(u),
 *
 * with L_j Laguerre's polynomials of parameter 1/2. Those are pair sums of the places' vectors, of
 * the powers of the Laplacian in three columns, which any engine takes. A few rings of weighted
 * lags with the same moments then stand for all the pairs. So every method works as it does in a
 * plane.
 *
 * As much area lies within a chord of a place as would in a plane, but chords end at the diameter.
 * A method would take that end for structure, so beyond it the lags go on as uniform rows' would.
 */
#include "data/sphere.h"
#include "base/matrix.h"
#include "sums/pointwise.h"
#include "sums/record.h"

kb_sums *kb_sums_of_vectors(const kb_sums *sums) {
  kb_options options = sums->options;
  const double radius = options.radius;
  options.radius = 1;
  const kb_rows vectors = kb_vectors_of_disc(&sums->sample->rows, radius, options.run);
  const kb_sample sample = kb_sample_of_rows(&vectors, options.run);
  kb_pairs *left_out = sums->left_out ? KB_NEW(kb_pairs, 1) : NULL;
  if (left_out)
    *left_out = (kb_pairs){kb_vectors_of_disc(&sums->left_out->first, radius, options.run),
                           kb_vectors_of_disc(&sums->left_out->second, radius, options.run)};
  return kb_sums_new(&sample, NULL, left_out, options, sums->work);
}

kb_view kb_view_of_vectors(const kb_view *view) {
  return kb_view_new(view->sums->vectors, kb_identity(3), view->diagonal);
}

/* Of a round kernel in a view's coordinates, on the unit sphere. */
static double variance_of(const kb_view *view, const double *kernel) {
  return kb_trace(2, kb_congruent(2, kernel, view->root)) / 2 /
         kb_square(view->sums->options.radius);
}

kb_kernels kb_kernels_of_vectors(const kb_view *view, kb_kernels kernels) {
  kernels.narrow = kb_scaled(3, variance_of(view, kernels.narrow), kb_identity(3));
  kernels.wide = kb_scaled(3, variance_of(view, kernels.wide), kb_identity(3));
  return kernels;
}

static double laguerre(int degree, double parameter, double u) {
  double before = 0, now = 1;
  for (int j = 0; j < degree; j++) {
    const double next = ((2 * j + 1 + parameter - u) * now - (j + parameter) * before) / (j + 1);
    before = now;
    now = next;
  }
  return now;
}

/* The j-th power of the Laplacian, over the kernel's peak, is (-2 / s)^j j! exp(-u) L_j(u). A
 * gradient's trace is half of the next power. */
static const double *moments_of(const kb_view *view, double variance, int count) {
  const kb_view vectors = kb_view_of_vectors(view);
  const double *kernel = kb_scaled(3, variance, kb_identity(3)), diameter = 2 / variance;
  double *moments = KB_NEW(double, count), unit = kb_peak(3, kernel);
  for (int j = 0; j < count; j += 2) {
    kb_summand g = kb_eta_of(3, j, kb_identity(3), 0, NULL, kernel);
    g.gradient = j + 1 < count;
    const double *sum = kb_pair_sum(&vectors, &g, 0);
    moments[j] = sum[0];
    if (g.gradient)
      moments[j + 1] = 2 * kb_trace(3, sum + 1);
  }
  for (int j = 0; j < count; j++) {
    const double beyond = exp(-diameter) * laguerre(j, -0.5, diameter) / diameter;
    moments[j] = moments[j] / unit + (1 - view->diagonal) * beyond;
    unit *= -2 * (j + 1) / variance;
  }
  return moments;
}

/* Ring m lies at u = m. Its lags' directions average any polynomial of that degree exactly. */
static kb_rows rings_with(const double *moments, int count, double variance) {
  double *values = kb_zeros(count), *weights = KB_NEW(double, count *count);
  for (int m = 0; m < count; m++)
    for (int j = 0; j < count; j++)
      values[j + m * count] = laguerre(j, 0.5, m);
  const double *inverse = kb_inverse(count, values);
  kb_rows lags = kb_rows_new(count * count, 2);
  for (int i = 0; i < count * count; i++) {
    const int m = i / count;
    const double chord = sqrt(2 * variance * m), angle = KB_PI * (i % count) / count;
    kb_column(&lags, 0)[i] = chord * cos(angle);
    kb_column(&lags, 1)[i] = chord * sin(angle);
    for (int j = 0; j < count; j++)
      weights[i] += exp(m) * inverse[m + j * count] * moments[j] / count;
  }
  lags.weights = weights;
  return lags;
}

void kb_pair_sum_on_sphere(const kb_view *view, const kb_summand *g, double *out) {
  const kb_mark mark = kb_scratch_mark();
  const int count = g->order / 2 + g->gradient + 1;
  const double variance = variance_of(view, g->covariance), origin[] = {0, 0};
  const kb_rows rings = rings_with(moments_of(view, variance, count), count, variance),
                lags = kb_mapped_rows(
                    &rings,
                    &(kb_map){origin, kb_scaled(2, view->sums->options.radius, view->inverse)});
  kb_summand round = *g; /* so that a search gains nothing by leaving the round kernels */
  round.covariance =
      kb_scaled(2, variance * kb_square(view->sums->options.radius), kb_gram(2, view->inverse));
  kb_sum_over_rows(&round, &lags, out);
  kb_scratch_release(mark);
}
