#include "grid/filter.h"

#include <math.h>
#include <string.h>

#include "base/matrix.h"
#include "base/numbers.h"
#include "grid/fft.h"
#include "grid/stencil.h"

kb_filter kb_filter_new(int spline, const double *frame, const kb_array *window) {
  kb_filter f = {frame};
  const double jacobian = exp(kb_log_determinant(window->d, frame) / window->d);
  for (int k = 0; k < window->d; k++) {
    const int n = window->size[k];
    f.omega[k] = KB_NEW(double, n);
    f.gain[k] = KB_NEW(double, n);
    for (int i = 0; i < n; i++) {
      f.omega[k][i] = kb_frequency(i, n);
      if (2 * i != n)
        f.gain[k][i] = jacobian / n / kb_spline_transform(2 * spline, f.omega[k][i]);
    }
  }
  return f;
}

/* Along a row, omega' S omega = S_00 x^2 + 2 linear x + constant. */
typedef struct {
  double gain, linear, constant;
} row_terms;

static row_terms terms_of_row(const kb_filter *f, const double *s, const kb_array *window,
                              kb_index row) {
  int at[KB_GRID_DIMS];
  kb_row_position(window, row, at);
  row_terms terms = {.gain = 1};
  for (int j = 1; j < window->d; j++) {
    const double omega = f->omega[j][at[j]];
    terms.gain *= f->gain[j][at[j]];
    terms.linear += s[j] * omega;
    for (int k = 1; k < window->d; k++)
      terms.constant += s[k + j * window->d] * omega * f->omega[k][at[k]];
  }
  return terms;
}

/* Along a row the Gaussian changes by a ratio, and that by a constant. It starts afresh now and
 * then, since rounding grows. */
void kb_smooth(const kb_filter *f, const double *s, const kb_array *from, const kb_array *to) {
  enum { RUN = 64, CUTOFF = 104 }; /* past which even a sixth derivative is under 1e-16 */
  const double step = KB_TWO_PI / from->size[0], bend = exp(-s[0] * step * step),
               half = from->size[0] / 2.0, kept = from->values != to->values;
  for (kb_index row = 0; row < kb_row_total(from); row++) {
    const row_terms terms = terms_of_row(f, s, from, row);
    const double centre = -terms.linear / s[0],
                 width = sqrt(fmax(centre * centre + (CUTOFF - terms.constant) / s[0], 0));
    const kb_index first = (kb_index)ceil(kb_clamp((centre - width) / step, 0, half)),
                   end = width > 0
                             ? (kb_index)kb_clamp((centre + width) / step + 1, (double)first, half)
                             : first;
    const double *in = from->values + row * from->stride[1];
    double *out = to->values + row * to->stride[1], bell = 0, ratio = 0;
    for (kb_index i = first; i < end; i++, bell *= ratio, ratio *= bend) {
      if ((i - first) % RUN == 0) {
        const double x = f->omega[0][i];
        bell = terms.gain * exp(-((s[0] * x + 2 * terms.linear) * x + terms.constant) / 2);
        ratio = exp(-(s[0] * (x + step / 2) + terms.linear) * step);
      }
      for (kb_index at = 2 * i; at < 2 * i + 2; at++)
        out[at] = kept * out[at] + in[at] * (bell * f->gain[0][i]);
    }
    if (kept == 0) {
      memset(out, 0, (size_t)(2 * first) * sizeof(double));
      memset(out + 2 * end, 0, (size_t)(to->stride[1] - 2 * end) * sizeof(double));
    }
  }
}

void kb_differentiate(const kb_filter *f, const int *a, const kb_array *from, const kb_array *to) {
  const int d = from->d;
  int order = 0;
  for (int k = 0; k < d; k++)
    order += a[k];
  for (kb_index row = 0; row < kb_row_total(from); row++) {
    int at[KB_GRID_DIMS];
    kb_row_position(from, row, at);
    double across[KB_GRID_DIMS] = {0}; /* what the axes past the first add to F omega */
    for (int j = 1; j < d; j++)
      for (int k = 0; k < d; k++)
        across[k] += f->frame[k + j * d] * f->omega[j][at[j]];
    const double *in = from->values + row * from->stride[1];
    double *out = to->values + row * to->stride[1];
    for (kb_index i = 0; i <= from->size[0] / 2; i++) {
      double factor = order % 4 < 2 ? 1 : -1;
      for (int k = 0; k < d; k++)
        for (int power = 0; power < a[k]; power++)
          factor *= across[k] + f->frame[k] * f->omega[0][i];
      const double real = in[2 * i] * factor, imaginary = in[2 * i + 1] * factor;
      out[2 * i] = order % 2 ? -imaginary : real;
      out[2 * i + 1] = order % 2 ? real : imaginary;
    }
  }
}
