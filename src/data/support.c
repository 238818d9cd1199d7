#include "data/support.h"

#include <float.h>

#include "base/call.h"
#include "base/matrix.h"
#include "base/numbers.h"
#include "tuning.h"

kb_support kb_support_in(int d, const double *box) {
  int count = 0, *columns = KB_NEW(int, d);
  double *own = KB_NEW(double, 2 * d);
  for (int k = 0; k < d; k++)
    if (box[2 * k] > -INFINITY || box[2 * k + 1] < INFINITY) {
      own[2 * count] = box[2 * k];
      own[2 * count + 1] = box[2 * k + 1];
      columns[count++] = k;
    }
  return (kb_support){count, columns, own};
}

kb_support kb_support_of_window(const kb_polygon *window) {
  static const int both[] = {0, 1};
  return (kb_support){2, both, NULL, window};
}

kb_rows kb_rows_on_support(const kb_support *support, const kb_rows *rows) {
  const double **columns = KB_NEW(const double *, support->d);
  for (int k = 0; k < support->d; k++)
    columns[k] = rows->columns[support->columns[k]];
  return (kb_rows){rows->n, support->d, columns, rows->weights};
}

double *kb_kernel_on_support(const kb_support *support, int d, const double *covariance) {
  double *own = kb_zeros(support->d);
  for (int k = 0; k < support->d; k++)
    for (int j = 0; j < support->d; j++)
      own[j + k * support->d] = covariance[support->columns[j] + support->columns[k] * d];
  return own;
}

double *kb_depths_in(const kb_support *support, const double *covariance, const kb_rows *points) {
  const double *deviations = kb_deviations(support->d, covariance);
  if (support->window)
    return kb_depths_in_polygon(support->window, deviations, points);
  double *depths = KB_NEW(double, points->n);
  for (int k = 0; k < support->d; k++)
    for (kb_index i = 0; i < points->n; i++) {
      const double x = points->columns[k][i], above = x - support->box[2 * k],
                   below = support->box[2 * k + 1] - x,
                   depth = (above < below ? above : below) / deviations[k];
      depths[i] = k == 0 || depth < depths[i] ? depth : depths[i];
    }
  return depths;
}

typedef struct {
  double mass, mean, variance;
} normal_part;

/* The part of a normal density between two ends. */
static normal_part truncated(normal_part whole, double low, double high) {
  const double deviation = sqrt(whole.variance), side = whole.mean < (low + high) / 2 ? 1 : -1;
  /* Seen from the nearer end, so that a small mass keeps its digits. */
  const double near = side * ((side > 0 ? low : high) - whole.mean) / deviation,
               far = side * ((side > 0 ? high : low) - whole.mean) / deviation;
  double mass = kb_normal_tail(near), first = kb_normal_density(near), second = near * first;
  if (far < KB_EDGE_OUT_OF_SIGHT) {
    mass -= kb_normal_tail(far);
    first -= kb_normal_density(far);
    second -= far * kb_normal_density(far);
  }
  const double shift = first / mass;
  return (normal_part){mass, whole.mean + side * deviation * shift,
                       whole.variance * (1 + second / mass - shift * shift)};
}

typedef struct {
  double mass;
  double *mean, *covariance;
  double *work;
} kernel_part;

/* Gives column k these moments, and leaves the others' distribution given that column. */
static void set_margin(int d, int k, normal_part margin, kernel_part *part) {
  double *slopes = part->work;
  const double variance = part->covariance[k + k * d], shift = margin.mean - part->mean[k];
  for (int j = 0; j < d; j++)
    slopes[j] = part->covariance[j + k * d] / variance;
  for (int j = 0; j < d; j++) {
    part->mean[j] += slopes[j] * shift;
    for (int i = 0; i < d; i++)
      part->covariance[i + j * d] += slopes[i] * slopes[j] * (margin.variance - variance);
  }
}

/* A tilted kernel in a corner has no closed form. By expectation propagation (Cunningham, Hennig
 * and Lacoste-Julien), each column's cut is stood in for by a factor c exp(a u - b u^2 / 2), which
 * gives the moments that the cut would, given the other factors. The mass is that of their product
 * with the kernel: the c's, times sqrt(|C| / |H|) exp(a' mean / 2). */
static void cut_in_a_corner(const kb_support *support, const double *point, kernel_part *part) {
  const int d = support->d;
  double *a = part->work + d, *b = a + d, *roots = b + d, *exponents = roots + d;
  double shrinkage = 1, moved = INFINITY;
  for (int k = 0; k < 2 * d; k++)
    a[k] = 0;
  const double settled = support->smooth ? DBL_EPSILON : KB_CORNER_SETTLED;
  for (int sweep = 0; sweep < KB_MOST_CORNER_SWEEPS && moved > settled; sweep++) {
    moved = 0;
    for (int k = 0; k < d; k++) {
      const normal_part now = {1, part->mean[k], part->covariance[k + k * d]};
      const double precision = 1 / now.variance - b[k], pull = now.mean / now.variance - a[k];
      const normal_part cut =
          truncated((normal_part){1, pull / precision, 1 / precision},
                    support->box[2 * k] - point[k], support->box[2 * k + 1] - point[k]);
      a[k] = cut.mean / cut.variance - pull;
      b[k] = 1 / cut.variance - precision;
      /* c is the root of the first of these, times the exponential of half the second. */
      roots[k] = cut.mass * cut.mass / (precision * cut.variance);
      exponents[k] = pull * pull / precision - cut.mean * cut.mean / cut.variance;
      shrinkage *= cut.variance / now.variance;
      const double move = kb_square(cut.mean - now.mean) / cut.variance;
      moved = move > moved ? move : moved;
      set_margin(d, k, cut, part);
    }
  }
  double exponent = 0;
  for (int k = 0; k < d; k++) {
    shrinkage *= roots[k];
    exponent += exponents[k] + a[k] * part->mean[k];
  }
  part->mass = sqrt(shrinkage) * exp(exponent / 2);
}

static void cut_by_box(const kb_support *support, const double *covariance, const double *point,
                       kernel_part *part) {
  const int d = support->d;
  int cuts = 0, last = 0;
  kb_assign(d, part->covariance, covariance);
  for (int k = 0; k < d; k++) {
    const double room = fmin(point[k] - support->box[2 * k], support->box[2 * k + 1] - point[k]);
    part->mean[k] = 0;
    if (kb_square(room / KB_EDGE_OUT_OF_SIGHT) < covariance[k + k * d]) {
      cuts++;
      last = k;
    }
  }
  if (cuts > 1) {
    cut_in_a_corner(support, point, part);
    return;
  }
  const normal_part cut =
      truncated((normal_part){1, 0, covariance[last + last * d]},
                support->box[2 * last] - point[last], support->box[2 * last + 1] - point[last]);
  set_margin(d, last, cut, part);
  part->mass = cut.mass;
}

/* Overwrites x with C^-1 x, by elimination, which spoils C. */
static void solve(int d, double *c, double *x) {
  for (int k = 0; k < d; k++)
    for (int j = k + 1; j < d; j++) {
      const double ratio = c[j + k * d] / c[k + k * d];
      x[j] -= ratio * x[k];
      for (int i = j; i < d; i++)
        c[i + j * d] -= ratio * c[i + k * d];
    }
  for (int k = d - 1; k >= 0; k--) {
    for (int j = k + 1; j < d; j++)
      x[k] -= c[j + k * d] * x[j];
    x[k] /= c[k + k * d];
  }
}

kb_kernel_parts kb_kernel_parts_new(kb_index n, int d) {
  return (kb_kernel_parts){KB_NEW(double, n), KB_NEW(double, d *n), KB_NEW(double, d *n)};
}

kb_kernel_parts kb_parts_in_box(const kb_support *support, const double *covariance,
                                const kb_rows *points) {
  const int d = support->d;
  const kb_kernel_parts parts = kb_kernel_parts_new(points->n, d);
  kernel_part part = {0, NULL, kb_zeros(d), KB_NEW(double, 5 * d)};
  double *point = KB_NEW(double, d);
  for (kb_index i = 0; i < points->n; i++) {
    if (i % KB_POINTS_BETWEEN_POLLS == 0)
      kb_check_interrupt();
    for (int k = 0; k < d; k++)
      point[k] = points->columns[k][i];
    part.mean = parts.mean + d * i;
    cut_by_box(support, covariance, point, &part);
    parts.mass[i] = part.mass;
    for (int k = 0; k < d; k++)
      parts.pull[k + d * i] = part.mean[k];
    solve(d, part.covariance, parts.pull + d * i);
  }
  return parts;
}
