/* The vector kernel of the subset engine. */
#include "base/vector.h"
#include "sums/lags.h"

/* Fills a program's batch with the stored lags times `frame`. `signs`, unless NULL, moves each
 * weight up or down by its standard deviation. */
static KB_TARGET void load_lags(int d, const float *stored, const double *frame, const float *signs,
                                void *rows) {
  real *batch = rows;
  for (int k = 0; k < d; k++) {
    int used = d;
    while (used > 1 && frame[used - 1 + k * d] == 0) /* most frames are triangular */
      used--;
    for (int i = 0; i < KB_BATCH; i += 2 * GROUP * KB_LANES) {
      vec u[2 * GROUP] = {{0}};
      for (int j = 0; j < used; j++)
        FOR_EACH (g, 2 * GROUP)
          u[g] += load_floats(stored + j * KB_BATCH + i + g * KB_LANES) * (real)frame[j + k * d];
      FOR_EACH (g, 2 * GROUP)
        store(batch + k * KB_BATCH + i + g * KB_LANES, u[g]);
    }
  }
  for (int i = 0; i < KB_BATCH; i += GROUP * KB_LANES) {
    vec q[GROUP] = {{0}};
    for (int k = 0; k < d; k++)
      FOR_EACH (g, GROUP) {
        const vec u = load(batch + k * KB_BATCH + i + g * KB_LANES);
        q[g] += u * u;
      }
    gaussians(q, GROUP, VANISHING);
    FOR_EACH (g, GROUP) {
      const int at = i + g * KB_LANES;
      vec weight = load_floats(stored + d * KB_BATCH + at);
      if (signs)
        weight += weight * load_floats(signs + at) * load_floats(stored + (d + 1) * KB_BATCH + at);
      store(batch + d * KB_BATCH + at, q[g] * weight);
    }
  }
}

static const kb_lag_kernels lag_kernels = {load_lags};
