#include "grid/separable.h"

#include "base/numbers.h"
#include "tuning.h"

const kb_separable_kernels *kb_separable_loops;

typedef struct {
  const double *values; /* for the lags from -reach to reach, about this pointer */
  int reach;
} taps;

int kb_halved_size(int size) {
  return (int)kb_max(size / 2 + 1, KB_RUN);
}

/* Convolves along the second axis, keeps every row or every second one, and transposes. */
static const double *pass(const double *in, int width, int height, taps t, int step) {
  const int kept = step == 1 ? height : kb_halved_size(height);
  double *out = KB_NEW(double, (kb_index)width *kept);
  for (kb_index j = 0; j < kept; j++) {
    const kb_index low = kb_max(step * j - t.reach, 0),
                   high = kb_min(step * j + t.reach, height - 1);
    if (low <= high)
      kb_separable_loops->combine_rows(in + low * width, width, t.values + (low - step * j),
                                       high - low + 1, out + j, kept);
  }
  return out;
}

const double *kb_halved_plane(const int size[2], const double *values, double factor) {
  const double across[] = {0.5, 1, 0.5}, up[] = {factor / 2, factor, factor / 2};
  return pass(pass(values, size[0], size[1], (taps){up + 1, 1}, 2), kb_halved_size(size[1]),
              size[0], (taps){across + 1, 1}, 2);
}

static double hermite(int degree, double z) {
  double before = 0, now = 1;
  for (int k = 0; k < degree; k++) {
    const double next = z * now - k * before;
    before = now, now = next;
  }
  return now;
}

/* For the r-th derivative. Splines of total order m have the variance m / 12, which the kernel then
 * lacks; and the fourth cumulant -m / 120, which a term of Edgeworth's series cancels. */
static taps taps_for(double deviation, int splines, int r, int size) {
  const int reach = (int)fmin(KB_WINDOW_REACH * deviation, size);
  const double variance = kb_square(deviation) - splines / 12.0, own = sqrt(variance),
               kurtosis = splines / 120.0 / kb_square(variance),
               scale = pow(deviation / own, r) / own;
  double *values = KB_NEW(double, 2 * reach + 1) + reach;
  for (int lag = -reach; lag <= reach; lag++) {
    const double z = lag / own;
    values[lag] =
        scale * kb_normal_density(z) * (hermite(r, z) + kurtosis / 24 * hermite(r + 4, z));
  }
  return (taps){values, reach};
}

void kb_smooth_plane(const int size[2], const double *values, kb_upright_kernel kernel, int order,
                     const double **out) {
  taps across[3];
  const double *halfway[3];
  for (int r = 0; r <= order; r++) {
    across[r] = taps_for(kernel.deviations[0], kernel.splines, r, size[0]);
    halfway[r] = pass(values, size[0], size[1],
                      taps_for(kernel.deviations[1], kernel.splines, r, size[1]), 1);
  }
  for (int total = 0; total <= order; total++)
    for (int up = 0; up <= total; up++)
      *out++ = pass(halfway[up], size[1], size[0], across[total - up], 1);
}
