/* Under a kernel of deviation h, a mirrored slope s has an integrated squared bias of about
 * s^2 h^3, beside a variance of about 1 / (n h). Further columns spread both: the first over the
 * data's own volume, and the second over the kernel's. */
#include "select/slopes.h"

#include "base/matrix.h"
#include "base/numbers.h"
#include "tuning.h"

/* The inward slope of a column's density at one bound, by a local quadratic under a kernel of this
 * deviation. The support reaches `room` deviations from there. */
static double slope_at(const kb_sample *sample, int k, double bound, double deviation,
                       double room) {
  double rows[3] = {0},
         support[5] = {0.5 - kb_normal_tail(room), kb_normal_density(0) - kb_normal_density(room)};
  for (int j = 2; j < 5; j++) /* the integrals of z^j phi(z), by parts */
    support[j] = (j - 1) * support[j - 2] - pow(room, j - 1) * kb_normal_density(room);
  for (kb_index i = 0; i < sample->rows.n; i++) {
    const double z = fabs(sample->rows.columns[k][i] - bound) / deviation;
    if (z < KB_EDGE_OUT_OF_SIGHT) {
      const double term = kb_weight_of(&sample->rows, i) * kb_normal_density(z);
      rows[0] += term;
      rows[1] += term * z;
      rows[2] += term * z * z;
    }
  }
  double *products = kb_zeros(3);
  for (int j = 0; j < 9; j++)
    products[j] = support[j % 3 + j / 3];
  const double *inverse = kb_inverse(3, products);
  return (inverse[1] * rows[0] + inverse[4] * rows[1] + inverse[7] * rows[2]) / sample->weight /
         kb_square(deviation);
}

const double *kb_weigh_slopes(const kb_sample *sample, const kb_support *support, const double *h,
                              double n, double window) {
  const int d = sample->d;
  const double *widths = kb_deviations(d, h), *deviations = kb_deviations(d, sample->covariance);
  double *weights = KB_NEW(double, 2 * d);
  for (int c = 0; c < support->d; c++) {
    const int k = support->columns[c];
    const double *ends = support->box + 2 * c, length = ends[1] - ends[0],
                 width = fmin(widths[k], KB_WIDEST_KINK * length),
                 deviation = fmin(window * widths[k], length);
    double rows_along = n; /* those under a kernel in the other columns */
    for (int j = 0; j < d; j++)
      rows_along *= j == k ? 1 : fmin(widths[j] / deviations[j], 1);
    for (int side = 0; side < 2; side++) {
      if (!(fabs(ends[side]) < INFINITY))
        continue;
      const double slope = slope_at(sample, k, ends[side], deviation,
                                    fmin(length / deviation, 2 * KB_EDGE_OUT_OF_SIGHT));
      weights[2 * k + (slope > 0)] += rows_along * kb_square(slope * width * width);
    }
  }
  /* Sloping columns share one squared bias, so the steepest is given the weight of all. */
  double total = 0, steepest = 0;
  for (int k = 0; k < d; k++) {
    total += weights[2 * k];
    steepest = fmax(steepest, weights[2 * k]);
  }
  for (int k = 0; k < d && steepest > 0; k++)
    weights[2 * k] *= total / steepest;
  return weights;
}
