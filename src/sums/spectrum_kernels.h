/* The vector kernel of the spectral engine. */
#include <math.h>

#include "base/numbers.h"
#include "base/vector.h"
#include "sums/plane.h"

/* The integers i in [low, high] where a t^2 + 2 b t + c <= 0 at t = i * step. False if none. */
static KB_INLINE int below_zero(double a, double b, double c, double step, int low, int high,
                                int range[2]) {
  const double discriminant = b * b - a * c;
  if (!(discriminant > 0))
    return 0;
  const double scale = 1 / (a * step), centre = -b * scale, half = sqrt(discriminant) * scale;
  if (centre - half > high || centre + half < low)
    return 0;
  range[0] = centre - half > low ? (int)(centre - half) : low;
  range[1] = centre + half < high ? (int)(centre + half) : high;
  return 1;
}

static KB_INLINE vec frequencies(int first, double step) {
  static const double ramp[KB_MAX_LANES] = {0, 1, 2, 3, 4, 5, 6, 7};
  return (load(ramp) + (double)first) * step;
}

/* Adds each term, times y^j, to its column of row j of `work`. Returns the last column used. */
static KB_INLINE int sum_down_columns(const kb_plane *p, double *work) {
  const double x_step = KB_TWO_PI / p->period[0], y_step = KB_TWO_PI / p->period[1];
  const int top = (p->period[1] - 1) / 2;
  int rows[2], columns[2], last = -1;
  if (!below_zero(p->yy - p->xy * p->xy / p->xx, p->y1 - p->xy * p->x1 / p->xx,
                  p->constant - p->cutoff - p->x1 * p->x1 / p->xx, y_step, -top, top, rows))
    return last;
  for (int row = rows[0]; row <= rows[1]; row++) {
    const double y = row * y_step, linear = p->xy * y + p->x1;
    const double constant = (p->yy * y + 2 * p->y1) * y + p->constant;
    if (!below_zero(p->xx, linear, constant - p->cutoff, x_step, 0, p->period[0] / 2 - 1, columns))
      continue;
    const double *power = p->power + (row < 0 ? row + p->period[1] : row) * p->row_length;
    for (int i = columns[0] / KB_LANES * KB_LANES; i <= columns[1]; i += KB_LANES) {
      const vec x = frequencies(i, x_step);
      vec term = load(power + i) * gaussian((p->xx * x + 2 * linear) * x + constant);
      for (int j = 0; j <= p->y_order; j++, term *= y)
        store(work + j * p->row_length + i, load(work + j * p->row_length + i) + term);
    }
    last = columns[1] > last ? columns[1] : last;
  }
  return last;
}

/* moments[i + j * (order + 1)] = sum of power x^i y^j exp(-q / 2), for i + j <= order. `work` has
 * y_order + 1 rows of zeros, and is left so. */
static KB_TARGET void plane_moments(const kb_plane *plane, double *work, double *moments) {
  const kb_plane p = *plane;
  const int last = sum_down_columns(&p, work);
  for (int j = 0; j <= p.y_order; j++) {
    double *sums = work + j * p.row_length;
    for (int i = 0; i + j <= p.order; i++) {
      vec total = {0};
      for (int column = 0; column <= last; column += KB_LANES) {
        const vec term = load(sums + column);
        total += term;
        store(sums + column,
              i + j < p.order ? term * frequencies(column, KB_TWO_PI / p.period[0]) : (vec){0});
      }
      moments[i + j * (p.order + 1)] = lane_sum(total);
    }
  }
}

static const kb_plane_kernels plane_kernels = {plane_moments};
