#include "base/matrix.h"

#include <math.h>
#include <string.h>

#include "base/call.h"

double *kb_zeros(int d) {
  return KB_NEW(double, (kb_index)d *d);
}

double *kb_identity(int d) {
  double *out = kb_zeros(d);
  for (int i = 0; i < d; i++)
    out[i + i * d] = 1;
  return out;
}

double *kb_diagonal(int d, const double *values) {
  double *out = kb_zeros(d);
  for (int i = 0; i < d; i++)
    out[i + i * d] = values[i];
  return out;
}

double *kb_diagonal_part(int d, const double *a) {
  double *out = kb_zeros(d);
  for (int i = 0; i < d; i++)
    out[i + i * d] = a[i + i * d];
  return out;
}

int kb_is_diagonal(int d, const double *a) {
  for (int i = 0; i < d * d; i++)
    if (a[i] != 0 && i % (d + 1) != 0)
      return 0;
  return 1;
}

void kb_assign(int d, double *to, const double *from) {
  memmove(to, from, (size_t)d * (size_t)d * sizeof(double));
}

double *kb_copy(int d, const double *a) {
  return memcpy(kb_zeros(d), a, (size_t)d * (size_t)d * sizeof(double));
}

double *kb_transpose(int d, const double *a) {
  double *out = kb_zeros(d);
  for (int j = 0; j < d; j++)
    for (int i = 0; i < d; i++)
      out[j + i * d] = a[i + j * d];
  return out;
}

double *kb_product(int d, const double *a, const double *b) {
  double *out = kb_zeros(d);
  for (int j = 0; j < d; j++)
    for (int k = 0; k < d; k++)
      for (int i = 0; b[k + j * d] != 0 && i < d; i++) /* many are triangular or diagonal */
        out[i + j * d] += a[i + k * d] * b[k + j * d];
  return out;
}

double *kb_scaled(int d, double s, const double *a) {
  return kb_combine(d, s, a, 0, NULL);
}

double *kb_combine(int d, double s, const double *a, double t, const double *b) {
  double *out = kb_zeros(d);
  for (int i = 0; i < d * d; i++)
    out[i] = s * a[i] + (b ? t * b[i] : 0);
  return out;
}

double *kb_symmetrised(int d, const double *a) {
  return kb_combine(d, 0.5, a, 0.5, kb_transpose(d, a));
}

double *kb_congruent(int d, const double *s, const double *frame) {
  const double *right = kb_product(d, s, frame);
  double *out = kb_zeros(d);
  for (int j = 0; j < d; j++)
    for (int i = 0; i <= j; i++) {
      for (int k = 0; k < d; k++)
        out[i + j * d] += frame[k + i * d] * right[k + j * d];
      out[j + i * d] = out[i + j * d];
    }
  return out;
}

double *kb_gram(int d, const double *w) {
  double *out = kb_zeros(d);
  for (int j = 0; j < d; j++)
    for (int i = 0; i <= j; i++) {
      double total = 0;
      for (int k = 0; k < d; k++)
        total += w[k + i * d] * w[k + j * d];
      out[i + j * d] = out[j + i * d] = total;
    }
  return out;
}

double kb_trace(int d, const double *a) {
  double total = 0;
  for (int i = 0; i < d; i++)
    total += a[i + i * d];
  return total;
}

double kb_inner_product(int d, const double *a, const double *b) {
  double total = 0;
  for (int i = 0; i < d * d; i++)
    total += a[i] * b[i];
  return total;
}

/* Column j of the Cholesky factor is F' S e_j, so the factor and its inverse grow together. */
double *kb_whitener(int d, const double *s) {
  double *out = kb_zeros(d);
  for (int j = 0; j < d; j++) {
    double pivot = s[j + j * d];
    out[j + j * d] = 1;
    for (int i = 0; i < j; i++) {
      double factor = 0;
      for (int k = 0; k <= i; k++)
        factor += out[k + i * d] * s[k + j * d];
      pivot -= factor * factor;
      for (int k = 0; k <= i; k++)
        out[k + j * d] -= factor * out[k + i * d];
    }
    if (!(pivot > 0) || !__builtin_isfinite(pivot))
      return NULL;
    for (int k = 0; k <= j; k++)
      out[k + j * d] /= sqrt(pivot);
  }
  return out;
}

double *kb_sure_whitener(int d, const double *s) {
  double *frame = kb_whitener(d, s);
  if (!frame)
    kb_stop((kb_fault){"singular"});
  return frame;
}

double *kb_root(int d, const double *s) {
  return kb_inverse(d, kb_sure_whitener(d, s));
}

/* Givens rotations of the rows clear each column below its diagonal. */
double *kb_triangular_root(int d, const double *w) {
  double *r = kb_copy(d, w);
  for (int j = 0; j < d; j++)
    for (int i = j + 1; i < d; i++) {
      const double length = hypot(r[j + j * d], r[i + j * d]);
      if (length == 0)
        continue;
      const double c = r[j + j * d] / length, s = r[i + j * d] / length;
      for (int k = j; k < d; k++) {
        const double upper = r[j + k * d], lower = r[i + k * d];
        r[j + k * d] = c * upper + s * lower;
        r[i + k * d] = k > j ? c * lower - s * upper : 0;
      }
    }
  return r;
}

static void swap_columns(int d, double *a, int i, int j) {
  for (int k = 0; a && k < d; k++) {
    const double held = a[k + i * d];
    a[k + i * d] = a[k + j * d];
    a[k + j * d] = held;
  }
}

static void subtract_column(int d, double *a, int from, double ratio, int column) {
  for (int k = 0; a && ratio != 0 && k < d; k++)
    a[k + from * d] -= ratio * a[k + column * d];
}

/* Gaussian elimination by columns, which the scale of the rows does not upset. It leaves `a` lower
 * triangular; or diagonal, if it has a `twin` to which it does the same. */
static void eliminate(int d, double *a, double *twin) {
  for (int i = 0; i < d; i++) {
    int best = i;
    for (int j = i + 1; j < d; j++)
      if (fabs(a[i + j * d]) > fabs(a[i + best * d]))
        best = j;
    swap_columns(d, a, i, best);
    swap_columns(d, twin, i, best);
    for (int j = twin ? 0 : i + 1; a[i + i * d] != 0 && j < d; j++) {
      const double ratio = j == i ? 0 : a[i + j * d] / a[i + i * d];
      subtract_column(d, a, j, ratio, i);
      subtract_column(d, twin, j, ratio, i);
      if (j != i)
        a[i + j * d] = 0;
    }
  }
}

/* Roots differ in the scale of their columns, so it is the transpose that is eliminated. */
double *kb_inverse(int d, const double *a) {
  double *m = kb_transpose(d, a), *inverse = kb_identity(d);
  eliminate(d, m, inverse);
  for (int j = 0; j < d; j++) {
    if (m[j + j * d] == 0)
      kb_stop((kb_fault){"singular"});
    for (int i = 0; i < d; i++)
      inverse[i + j * d] /= m[j + j * d];
  }
  return kb_transpose(d, inverse);
}

double kb_log_determinant(int d, const double *a) {
  double *m = kb_copy(d, a), total = 0;
  eliminate(d, m, NULL);
  for (int i = 0; i < d; i++)
    total += log(fabs(m[i + i * d]));
  return total;
}

/* A variance times the precision's entry on the diagonal, in an order that cannot overflow. */
static double inflation_of(int d, const double *s, const double *whitener, int i) {
  double ratio = 0;
  for (int j = i; j < d; j++)
    ratio += whitener[i + j * d] * s[i + i * d] * whitener[i + j * d];
  return ratio;
}

double kb_collinearity(int d, const double *s) {
  const double *frame = kb_whitener(d, s);
  double largest = frame ? 1 : INFINITY;
  for (int i = 0; frame && i < d; i++)
    largest = fmax(largest, inflation_of(d, s, frame, i));
  return largest;
}

double *kb_deviations(int d, const double *s) {
  double *out = KB_NEW(double, d);
  for (int i = 0; i < d; i++)
    out[i] = sqrt(s[i + i * d]);
  return out;
}

double *kb_conditional_deviations(int d, const double *s) {
  const double *frame = kb_sure_whitener(d, s);
  double *out = KB_NEW(double, d);
  for (int i = 0; i < d; i++)
    out[i] = sqrt(s[i + i * d] / inflation_of(d, s, frame, i));
  return out;
}
