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
  range[0] = centre - half > low ? high - (int)(high - (centre - half)) : low;
  range[1] = centre + half < high ? low + (int)(centre + half - low) : high;
  return range[0] <= range[1];
}

static KB_INLINE vec frequencies(int first, double step) {
  static const double ramp[KB_MAX_LANES] = {0, 1, 2, 3, 4, 5, 6, 7};
  return (load(ramp) + (double)first) * step;
}

/* A strip is KB_MAX_LANES columns, which fill a cache line. Down a column the Gaussian changes by a
 * ratio, and that by a constant, so a run of rows takes two exponentials. Rounding grows along it.
 */
enum { STRIP_VECTORS = KB_MAX_LANES / KB_LANES, LONGEST_RUN = 64 };

typedef struct {
  double x_step, y_step;
  double bend; /* the ratio's own ratio */
  int run;
} stride;

/* Adds the terms of rows `from` to `to` - 1, times y^j, to sums[j]. */
static KB_INLINE void add_run(const kb_plane *p, const stride *s, int y_order, int column, int from,
                              int to, vec (*sums)[STRIP_VECTORS]) {
  double y = from * s->y_step;
  vec bell[STRIP_VECTORS], ratio[STRIP_VECTORS];
  FOR_EACH (v, STRIP_VECTORS) {
    const vec x = frequencies(column + v * KB_LANES, s->x_step), slope = 2 * (p->xy * x + p->y1);
    bell[v] = (p->xx * x + 2 * p->x1) * x + (p->yy * y + slope) * y + p->constant;
    ratio[v] = s->run > 1 ? (p->yy * (2 * y + s->y_step) + slope) * s->y_step : (vec){0};
  }
  gaussians(bell, STRIP_VECTORS, VANISHING);
  gaussians(ratio, STRIP_VECTORS, VANISHING);
  for (int row = from; row < to; y = ++row * s->y_step) {
    const double *power = p->power + column + (row < 0 ? row + p->period[1] : row) * p->row_length;
    __builtin_prefetch(power + KB_MAX_LANES);
    FOR_EACH (v, STRIP_VECTORS) {
      const vec term = load(power + v * KB_LANES) * bell[v];
      bell[v] *= ratio[v];
      ratio[v] *= s->bend;
      double factor = 1;
      FOR_EACH (j, y_order + 1) {
        sums[j][v] += term * factor;
        factor *= y;
      }
    }
  }
}

/* The rows in which some column of a strip counts. The ellipse's upper edge is concave, and its
 * lower convex, so each is furthest out at the column nearest to its tip. */
static KB_INLINE int rows_of_strip(const kb_plane *p, const stride *s, int column,
                                   const double tips[2], int rows[2]) {
  const int top = (p->period[1] - 1) / 2;
  const double left = column * s->x_step, right = left + (KB_MAX_LANES - 1) * s->x_step;
  rows[0] = top + 1;
  rows[1] = -top - 1;
  FOR_EACH (end, 2) {
    const double x = tips[end] < left ? left : tips[end] > right ? right : tips[end];
    int own[2];
    if (below_zero(p->yy, p->xy * x + p->y1, (p->xx * x + 2 * p->x1) * x + p->constant - p->cutoff,
                   s->y_step, -top, top, own)) {
      rows[0] = own[0] < rows[0] ? own[0] : rows[0];
      rows[1] = own[1] > rows[1] ? own[1] : rows[1];
    }
  }
  return rows[0] <= rows[1];
}

static KB_INLINE void add_strips(const kb_plane *p, int order, int y_order, double *moments) {
  stride s = {KB_TWO_PI / p->period[0], KB_TWO_PI / p->period[1]};
  const double across = p->xx - p->xy * p->xy / p->yy, tilt = p->x1 - p->xy * p->y1 / p->yy,
               lowest = p->constant - p->cutoff - p->y1 * p->y1 / p->yy;
  int columns[2], rows[2];
  if (!below_zero(across, tilt, lowest, s.x_step, 0, p->period[0] / 2 - 1, columns))
    return;
  const double centre = -tilt / across,
               lean = p->xy * sqrt((tilt * tilt / across - lowest) / (across * p->xx * p->yy)),
               tips[2] = {centre - lean, centre + lean};
  /* Under a Gaussian much narrower than a strip, a run could start from values that underflow. */
  const double steepest = 9; /* in its squared deviations to a cell */
  const int smooth =
      p->xx * s.x_step * s.x_step < steepest && p->yy * s.y_step * s.y_step < steepest;
  s.run = smooth ? LONGEST_RUN : 1;
  s.bend = smooth ? p->bend : 1;

  vec total[KB_MAX_ORDER + 1][KB_MAX_ORDER + 1], sums[KB_MAX_ORDER + 1][STRIP_VECTORS];
  FOR_EACH (j, y_order + 1)
    FOR_EACH (i, order + 1 - j)
      total[j][i] = (vec){0};
  for (int column = columns[0] / KB_MAX_LANES * KB_MAX_LANES; column <= columns[1];
       column += KB_MAX_LANES) {
    if (!rows_of_strip(p, &s, column, tips, rows))
      continue;
    FOR_EACH (j, y_order + 1)
      FOR_EACH (v, STRIP_VECTORS)
        sums[j][v] = (vec){0};
    for (int from = rows[0]; from <= rows[1]; from += s.run)
      add_run(p, &s, y_order, column, from, (int)kb_min(from + s.run, rows[1] + 1), sums);
    FOR_EACH (v, STRIP_VECTORS) {
      const vec x = frequencies(column + v * KB_LANES, s.x_step);
      vec factor = splat(1);
      FOR_EACH (i, order + 1) {
        FOR_EACH (j, (y_order < order - i ? y_order : order - i) + 1)
          total[j][i] += sums[j][v] * factor;
        factor *= x;
      }
    }
  }
  FOR_EACH (j, y_order + 1)
    FOR_EACH (i, order + 1 - j)
      moments[i + j * (order + 1)] = lane_sum(total[j][i]);
}

/* In a zeroed array, moments[i + j * (order + 1)] = sum of power x^i y^j exp(-q / 2), for
 * i + j <= order. The usual orders are constants, so that their sums stay in registers. */
static KB_TARGET void plane_moments(const kb_plane *plane, double *moments) {
  const kb_plane p = *plane;
  if (p.y_order == 2)
    add_strips(&p, 2, 2, moments);
  else if (p.y_order == 6)
    add_strips(&p, 6, 6, moments);
  else
    add_strips(&p, p.order, p.y_order, moments);
}

static const kb_plane_kernels plane_kernels = {plane_moments};
