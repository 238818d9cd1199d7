/* Householder's reflections make the matrix tridiagonal, and implicit QR steps with Wilkinson's
 * shift make it diagonal. R's LAPACK is not safe on threads. */
#include "base/eigen.h"

#include <float.h>

#include "base/call.h"
#include "base/matrix.h"
#include "base/numbers.h"

/* m = m (I - 2 v v'), for a unit v that is 0 before `first`. */
static void reflect_columns(int d, double *m, const double *v, int first, double *along) {
  for (int i = 0; i < d; i++)
    along[i] = 0;
  for (int k = first; k < d; k++)
    for (int i = 0; i < d; i++)
      along[i] += m[i + k * d] * v[k];
  for (int k = first; k < d; k++)
    for (int i = 0; i < d; i++)
      m[i + k * d] -= 2 * along[i] * v[k];
}

static void reflect_rows(int d, double *m, const double *v, int first) {
  for (int j = first - 1; j < d; j++) {
    double along = 0;
    for (int k = first; k < d; k++)
      along += v[k] * m[k + j * d];
    for (int k = first; k < d; k++)
      m[k + j * d] -= 2 * along * v[k];
  }
}

/* t becomes Q' t Q, and `vectors` is multiplied by Q. */
static void tridiagonalise(int d, double *t, double *vectors) {
  double *v = KB_NEW(double, 2 * d), *spare = v + d;
  for (int j = 0; j + 2 < d; j++) {
    double below = 0;
    for (int i = j + 2; i < d; i++)
      below += kb_square(v[i] = t[i + j * d]);
    if (below < 1e-280)
      continue;
    const double first = t[j + 1 + j * d];
    v[j + 1] = first + copysign(sqrt(below + first * first), first);
    const double length = sqrt(below + kb_square(v[j + 1]));
    for (int i = j + 1; i < d; i++)
      v[i] /= length;
    reflect_rows(d, t, v, j + 1);
    reflect_columns(d, t, v, j + 1, spare);
    reflect_columns(d, vectors, v, j + 1, spare);
  }
}

static void rotate_columns(int d, double *m, int j, int k, double c, double s) {
  for (int i = 0; i < d; i++) {
    const double left = m[i + j * d], right = m[i + k * d];
    m[i + j * d] = c * left + s * right;
    m[i + k * d] = c * right - s * left;
  }
}

/* The entries are at most 1, so hypot()'s slow care for the range is not needed. */
static double length_of(double x, double y) {
  const double squares = x * x + y * y;
  return squares > 1e-290 ? sqrt(squares) : hypot(x, y);
}

/* One step on rows `low` to `high`. Each rotation chases the last one's bulge down a row. */
static void qr_step(int d, double *on, double *off, int low, int high, double *vectors) {
  const double gap = (on[high - 1] - on[high]) / 2, last = off[high - 1];
  double x = on[low] - on[high] + last * last / (gap + copysign(length_of(gap, last), gap));
  double bulge = off[low];
  for (int k = low; k < high; k++) {
    const double length = length_of(x, bulge);
    const double c = length > 0 ? x / length : 1, s = length > 0 ? bulge / length : 0;
    if (k > low)
      off[k - 1] = length;
    const double a = on[k], b = off[k], z = on[k + 1];
    on[k] = c * c * a + 2 * c * s * b + s * s * z;
    on[k + 1] = s * s * a - 2 * c * s * b + c * c * z;
    x = off[k] = c * s * (z - a) + (c * c - s * s) * b;
    if (k + 1 < high) {
      bulge = s * off[k + 1];
      off[k + 1] *= c;
    }
    rotate_columns(d, vectors, k, k + 1, c, s);
  }
}

static int is_negligible(const double *on, const double *off, int k) {
  return fabs(off[k]) <= DBL_EPSILON / 2 * (fabs(on[k]) + fabs(on[k + 1])) + 1e-150;
}

static void sort_ascending(int d, double *values, double *vectors) {
  for (int j = 0; j < d; j++) {
    int least = j;
    for (int k = j + 1; k < d; k++)
      least = values[k] < values[least] ? k : least;
    if (least == j)
      continue;
    const double held = values[j];
    values[j] = values[least];
    values[least] = held;
    rotate_columns(d, vectors, j, least, 0, 1);
  }
}

void kb_eigen(int d, double *a, double *values) {
  const kb_mark mark = kb_scratch_mark();
  double unit = DBL_MIN; /* keeps the squares in range */
  for (int i = 0; i < d * d; i++) {
    if (!__builtin_isfinite(a[i]))
      kb_stop((kb_fault){"not_finite"});
    unit = fmax(unit, fabs(a[i]));
  }
  double *t = kb_scaled(d, 1 / unit, a), *off = KB_NEW(double, d);
  kb_assign(d, a, kb_identity(d));
  tridiagonalise(d, t, a);
  for (int k = 0; k < d; k++) {
    values[k] = t[k + k * d];
    off[k] = k + 1 < d ? t[k + 1 + k * d] : 0;
  }
  for (int high = d - 1, steps = 0; high > 0;) {
    int low = high;
    while (low > 0 && !is_negligible(values, off, low - 1))
      low--;
    if (low == high)
      high--;
    else if (steps++ < 60 * d)
      qr_step(d, values, off, low, high, a);
    else
      kb_fail("an eigendecomposition did not converge");
  }
  for (int k = 0; k < d; k++)
    values[k] *= unit;
  sort_ascending(d, values, a);
  kb_scratch_release(mark);
}

kb_extremes kb_variances_in(int d, const double *s, const double *frame) {
  const kb_mark mark = kb_scratch_mark();
  double *values = KB_NEW(double, d);
  kb_eigen(d, kb_congruent(d, s, frame), values);
  const kb_extremes ends = {values[0], values[d - 1]};
  kb_scratch_release(mark);
  return ends;
}

kb_extremes kb_variance_ratios(int d, const double *s, const double *reference) {
  return kb_variances_in(d, s, kb_sure_whitener(d, reference));
}

double kb_distance(int d, const double *s, const double *reference) {
  const kb_extremes ratios = kb_variance_ratios(d, s, reference);
  return fmax(fabs(log(fmax(ratios.least, 0))), fabs(log(ratios.most)));
}

double kb_distance_of_roots(int d, const double *root, const double *of_reference) {
  return kb_distance(d, kb_gram(d, kb_product(d, root, kb_inverse(d, of_reference))),
                     kb_identity(d));
}

typedef struct {
  double *vectors, *values;
} decomposition;

static decomposition decompose(int d, const double *s) {
  const decomposition parts = {kb_copy(d, s), KB_NEW(double, d)};
  kb_eigen(d, parts.vectors, parts.values);
  return parts;
}

static double *compose(int d, decomposition parts) {
  return kb_congruent(d, kb_diagonal(d, parts.values), kb_transpose(d, parts.vectors));
}

static double *mapped(int d, const double *s, double (*function)(double)) {
  const decomposition parts = decompose(d, s);
  for (int k = 0; k < d; k++)
    parts.values[k] = function(parts.values[k]);
  return compose(d, parts);
}

double *kb_matrix_log(int d, const double *s) {
  return mapped(d, s, log);
}

double *kb_matrix_exp(int d, const double *s) {
  return mapped(d, s, exp);
}

double *kb_matrix_power(int d, const double *s, double exponent) {
  const decomposition parts = decompose(d, s);
  for (int k = 0; k < d; k++)
    parts.values[k] = pow(parts.values[k], exponent);
  return compose(d, parts);
}

double *kb_clamp_eigenvalues(int d, const double *s, double low, double high) {
  const decomposition parts = decompose(d, s);
  for (int k = 0; k < d; k++)
    parts.values[k] = kb_clamp(parts.values[k], low, high);
  return compose(d, parts);
}

const double *kb_at_least(int d, const double *s, const double *floor) {
  if (kb_whitener(d, kb_combine(d, 1, s, -1, floor)))
    return s;
  const double *whitened = kb_congruent(d, floor, kb_sure_whitener(d, s));
  return kb_congruent(d, kb_clamp_eigenvalues(d, whitened, 1, INFINITY), kb_root(d, s));
}

static double column_length(int d, const double *column) {
  double length = 0;
  for (int i = 0; i < d; i++)
    length = hypot(length, column[i]);
  return length;
}

/* Rotates two columns until they are orthogonal. True if they were not. */
static int orthogonalise(int d, double *m, int j, int k) {
  const double a = column_length(d, m + j * d), b = column_length(d, m + k * d);
  double cosine = 0;
  for (int i = 0; i < d; i++)
    cosine += m[i + j * d] / a * (m[i + k * d] / b);
  if (!(fabs(cosine) > d * DBL_EPSILON))
    return 0;
  const double cotangent = (a / b - b / a) / (2 * cosine); /* of twice the angle */
  const double tangent = 1 / (cotangent + copysign(hypot(1, cotangent), cotangent));
  rotate_columns(d, m, j, k, 1 / hypot(1, tangent), tangent / hypot(1, tangent));
  return 1;
}

/* Hestenes's rotations turn the transpose of Cholesky's root into V D, with V orthogonal and D
 * diagonal. The symmetric root is V D V'. */
double *kb_symmetric_root(int d, const double *s) {
  double *scaled = kb_transpose(d, kb_root(d, s));
  for (int sweep = 0, moved = 1; moved && sweep < 100; sweep++) {
    moved = 0;
    for (int k = 1; k < d; k++)
      for (int j = 0; j < k; j++)
        moved |= orthogonalise(d, scaled, j, k);
  }
  double *axes = kb_copy(d, scaled);
  for (int k = 0; k < d; k++) {
    const double length = column_length(d, scaled + k * d);
    for (int i = 0; i < d; i++)
      axes[i + k * d] /= length;
  }
  return kb_product(d, axes, kb_transpose(d, scaled));
}
