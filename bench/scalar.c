/* LSCV's pair sum as one would first write it: a double loop on libm's exp, value only. */
#include <math.h>

void scalar_lscv(const double *x, const int *rows, const double *variance, double *value);

/* For two columns and H = variance I. */
void scalar_lscv(const double *x, const int *rows, const double *variance, double *value) {
  const int n = *rows;
  const double *y = x + n, rate = -0.25 / *variance, pi = acos(-1);
  double wide = 0, narrow = 0;
  for (int i = 0; i < n; i++)
    for (int j = 0; j < i; j++) {
      const double e = exp(rate * ((x[i] - x[j]) * (x[i] - x[j]) + (y[i] - y[j]) * (y[i] - y[j])));
      wide += e;
      narrow += e * e;
    }
  *value = ((n + 2 * wide) / n / n / 4 - 2 * narrow / n / (n - 1)) / (pi * *variance);
}
