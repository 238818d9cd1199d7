#include "base/matrix.h"

#include <math.h>
#include <string.h>

#include "base/host.h"

static double *zeros(int d) {
  return KB_NEW(double, (kb_index)d *d);
}

double *kb_identity(int d) {
  double *out = zeros(d);
  for (int i = 0; i < d; i++)
    out[i + i * d] = 1;
  return out;
}

double *kb_copy(int d, const double *a) {
  return memcpy(zeros(d), a, (size_t)d * (size_t)d * sizeof(double));
}

double *kb_transpose(int d, const double *a) {
  double *out = zeros(d);
  for (int j = 0; j < d; j++)
    for (int i = 0; i < d; i++)
      out[j + i * d] = a[i + j * d];
  return out;
}

double *kb_product(int d, const double *a, const double *b) {
  double *out = zeros(d);
  for (int j = 0; j < d; j++)
    for (int k = 0; k < d; k++)
      for (int i = 0; i < d; i++)
        out[i + j * d] += a[i + k * d] * b[k + j * d];
  return out;
}

double *kb_combine(int d, double s, const double *a, double t, const double *b) {
  double *out = zeros(d);
  for (int i = 0; i < d * d; i++)
    out[i] = s * a[i] + (b ? t * b[i] : 0);
  return out;
}

double *kb_congruent(int d, const double *s, const double *frame) {
  const double *right = kb_product(d, s, frame);
  double *out = zeros(d);
  for (int j = 0; j < d; j++)
    for (int i = 0; i <= j; i++) {
      for (int k = 0; k < d; k++)
        out[i + j * d] += frame[k + i * d] * right[k + j * d];
      out[j + i * d] = out[i + j * d];
    }
  return out;
}

/* Column j of the Cholesky factor is F' S e_j, so the factor and its inverse grow together. */
double *kb_whitener(int d, const double *s) {
  double *out = zeros(d);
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

/* Gaussian elimination by columns, which the scale of the rows does not upset. */
double kb_log_determinant(int d, const double *a) {
  double *m = kb_copy(d, a);
  double total = 0;
  for (int i = 0; i < d; i++) {
    int best = i;
    for (int j = i + 1; j < d; j++)
      if (fabs(m[i + j * d]) > fabs(m[i + best * d]))
        best = j;
    for (int k = i; k < d; k++) {
      const double held = m[k + i * d];
      m[k + i * d] = m[k + best * d];
      m[k + best * d] = held;
    }
    total += log(fabs(m[i + i * d]));
    for (int j = i + 1; j < d; j++) {
      const double ratio = m[i + j * d] / m[i + i * d];
      for (int k = i + 1; k < d; k++)
        m[k + j * d] -= ratio * m[k + i * d];
    }
  }
  return total;
}
