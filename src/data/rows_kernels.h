/* Vector kernels over a batch of the data's rows. */
#include "base/vector.h"
#include "data/rows.h"

/* batch = (x - origin) frame + shift. True if any coordinate lies past KB_FAR. */
static KB_TARGET int map_rows(int d, const double *const *columns, const double *origin,
                              const double *frame, const double *shift, double *batch) {
  bits near = ~(bits){0};
  for (int k = 0; k < d; k++)
    for (int i = 0; i < KB_BATCH; i += GROUP * KB_LANES) {
      vec u[GROUP];
      FOR_EACH (g, GROUP)
        u[g] = splat(shift ? shift[k] : 0);
      for (int j = 0; j < d; j++) {
        const double factor = frame[j + k * d], centre = origin[j];
        if (factor == 0)
          continue;
        FOR_EACH (g, GROUP)
          u[g] += (load(columns[j] + i + g * KB_LANES) - centre) * factor;
      }
      FOR_EACH (g, GROUP) {
        store(batch + k * KB_BATCH + i + g * KB_LANES, u[g]);
        near &= (bits)(u[g] * u[g] <= KB_FAR * KB_FAR);
      }
    }
  return any_lane(~near);
}

/* With y = x - centre, adds to `sums`: sum w, sum w^2, the d sums of w y, and the upper triangle
 * of the d x d sum of w y y'. Widens `range` (2 x d x KB_MAX_LANES). `batch` has 2 d rows. */
static KB_TARGET void add_moments(int d, const double *const *columns, const double *weights,
                                  const double *centre, double *batch, double *sums,
                                  double *range) {
  vec mass = {0};
  for (int i = 0; i < KB_BATCH; i += KB_LANES)
    mass += load(weights + i);
  sums[0] += lane_sum(mass);
  sums[1] += lane_sum(batch_dot(weights, weights));
  for (int k = 0; k < d; k++) {
    double *y = batch + k * KB_BATCH, *wy = batch + (d + k) * KB_BATCH;
    double *lowest = range + 2 * k * KB_MAX_LANES, *highest = lowest + KB_MAX_LANES;
    const double *column = columns[k], middle = centre[k];
    vec low = load(lowest), high = load(highest), total = {0};
    for (int i = 0; i < KB_BATCH; i += KB_LANES) {
      const vec x = load(column + i), weighted = (x - middle) * load(weights + i);
      low = choose((bits)(x < low), x, low);
      high = choose((bits)(x > high), x, high);
      total += weighted;
      store(y + i, x - middle);
      store(wy + i, weighted);
    }
    store(lowest, low);
    store(highest, high);
    sums[2 + k] += lane_sum(total);
    for (int j = 0; j <= k; j++)
      sums[2 + d + j + k * d] += lane_sum(batch_dot(batch + j * KB_BATCH, wy));
  }
}

static const kb_row_kernels row_kernels = {map_rows, add_moments};
