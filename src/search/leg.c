/* H = (M U)'(M U), where U is a root of the start and M = I + basis theta is upper
 * triangular. The basis is scaled so that near a minimum the objective is about as curved in every
 * direction of theta, which makes the first step about a Newton step. */
#include "search/leg.h"

#include <math.h>
#include <string.h>

#include "base/matrix.h"

typedef struct {
  kb_objective objective;
  int d, count, evaluations, finite;
  const double *root;
  double *basis;                      /* d^2 x count */
  double *radius;                     /* how far theta may go; for a scale, 1.5 times as far up */
  double unit;                        /* of the objective */
  double *theta, *h, *result, *slope; /* the latest evaluation: H, value and gradient */
} search;

/* For H = exp(E) on normal data, the AMISE exceeds its minimum by a multiple of tr(E^2) + tr(E)^2
 * / 2. So a change of scale is 1 + d / 2 times as costly as one of shape. */
static void choose_basis(search *s, kb_form form) {
  const int d = s->d;
  const double scaling = 1 / sqrt(1 + d / 2.0);
  s->basis = KB_NEW(double, d *d * s->count);
  s->radius = KB_NEW(double, s->count);
  int at = 0;
  for (int k = 0; k < (form == KB_SCALAR ? 1 : d); k++, at++) {
    for (int i = 0; i < d; i++)
      s->basis[i + i * d + at * d * d] =
          form == KB_SCALAR ? scaling / sqrt(d) : (i == k) - (1 - scaling) / d;
    /* M's diagonal then stays above 0.4. */
    s->radius[at] = d == 1 || form == KB_SCALAR ? sqrt(d) / (3 * scaling) : 1.0 / 3;
  }
  for (int k = 1; form == KB_FULL && k < d; k++)
    for (int j = 0; j < k; j++, at++) {
      s->basis[j + k * d + at * d * d] = sqrt(2);
      s->radius[at] = 0.25 / sqrt(d - 1);
    }
}

static void evaluate_at_h(search *s) {
  memset(s->result, 0, (size_t)(1 + s->d * s->d) * sizeof(double));
  s->objective.evaluate(s->objective.formula, s->h, s->result);
  s->evaluations++;
  kb_check_interrupt();
  for (int i = 0; i <= s->d * s->d; i++)
    s->finite &= __builtin_isfinite(s->result[i]) != 0;
}

/* The gradient in theta, where H = factor' factor. */
static void find_slope(search *s, const double *factor) {
  const int d = s->d;
  const double *in_m =
      kb_product(d, kb_product(d, factor, s->result + 1), kb_transpose(d, s->root));
  for (int p = 0; p < s->count; p++) {
    s->slope[p] = 0;
    for (int i = 0; i < d * d; i++)
      s->slope[p] += 2 * in_m[i] * s->basis[i + p * d * d];
    s->finite &= __builtin_isfinite(s->slope[p]) != 0;
  }
}

static void move_to(search *s, const double *theta) {
  const int d = s->d;
  const size_t bytes = (size_t)s->count * sizeof(double);
  if (!s->finite || memcmp(theta, s->theta, bytes) == 0)
    return;
  const kb_mark mark = kb_scratch_mark();
  memcpy(s->theta, theta, bytes);
  double *m = kb_identity(d);
  for (int p = 0; p < s->count; p++)
    for (int i = 0; i < d * d; i++)
      m[i] += s->basis[i + p * d * d] * theta[p];
  const double *factor = kb_product(d, m, s->root);
  memcpy(s->h, kb_congruent(d, kb_identity(d), factor), (size_t)(d * d) * sizeof(double));
  evaluate_at_h(s);
  find_slope(s, factor);
  kb_scratch_release(mark);
}

/* The root in whose axes the gradient is diagonal. It follows any affine map of the data, and so
 * does the whole search, to the same one of several minima. */
static const double *root_along_gradient(const search *s) {
  const int d = s->d;
  double *axes = kb_congruent(d, s->result + 1, kb_transpose(d, s->root));
  kb_eigen(d, axes, KB_NEW(double, d));
  return kb_product(d, kb_transpose(d, axes), s->root);
}

/* Once a value is not finite, the objective is flat, which ends the search. */
static double value_at(int count, double *theta, void *context) {
  search *s = context;
  move_to(s, theta);
  return s->finite ? s->result[0] / s->unit : 0;
}

static void slope_at(int count, double *theta, double *slope, void *context) {
  search *s = context;
  move_to(s, theta);
  for (int p = 0; p < count; p++)
    slope[p] = s->finite ? s->slope[p] / s->unit : 0;
}

kb_outcome kb_search_leg(kb_objective objective, kb_leg leg, int d, double *h, int *evaluations) {
  const int count = leg.form == KB_FULL ? d * (d + 1) / 2 : leg.form == KB_DIAGONAL ? d : 1;
  const double *whitener = kb_whitener(d, h);
  if (!whitener)
    kb_fail("a search starts from a singular matrix");
  search s = {objective,
              d,
              count,
              .finite = 1,
              .root = kb_product(d, kb_transpose(d, whitener), h),
              .theta = KB_NEW(double, count),
              .h = h,
              .result = KB_NEW(double, 1 + d * d),
              .slope = KB_NEW(double, count)};
  choose_basis(&s, leg.form);
  double *theta = KB_NEW(double, count), *lower = KB_NEW(double, count),
         *upper = KB_NEW(double, count);
  evaluate_at_h(&s);
  if (s.finite && leg.form == KB_FULL)
    s.root = root_along_gradient(&s);
  find_slope(&s, s.root);
  const double curvature = 2.0 * (d + 4) / (d + 2) * leg.size;
  s.unit = curvature;
  for (int p = 0; p < count; p++) {
    lower[p] = -s.radius[p];
    upper[p] = (p < d ? 1.5 : 1) * s.radius[p];
    s.unit = fmax(s.unit, 1.5 * fabs(s.slope[p]) / s.radius[p]); /* no first step is long */
  }
  const int exhausted = s.finite && __builtin_isfinite(s.unit) && s.unit > 0 &&
                        kb_host_minimise(count, theta, lower, upper, value_at, slope_at, &s,
                                         leg.precision * curvature / s.unit, leg.maxit);
  move_to(&s, theta);
  *evaluations = s.evaluations;
  if (!s.finite || !__builtin_isfinite(s.unit) || s.unit == 0)
    return KB_NOT_FINITE;

  double steepest = 0, furthest = 0;
  for (int p = 0; p < count; p++) {
    steepest = fmax(steepest, fabs(s.slope[p]));
    furthest = fmax(furthest, theta[p] / (theta[p] < 0 ? lower[p] : upper[p]));
  }
  if (furthest > 0.999)
    return KB_MOVING;
  /* The line search gives up where rounding, or skipped pairs, hide any further gain. */
  if (steepest <= fmax(30 * leg.precision, 2e-4) * curvature)
    return KB_CONVERGED;
  return exhausted || furthest > 1e-3 ? KB_MOVING : KB_STALLED;
}
