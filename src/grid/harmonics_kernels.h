#include "base/vector.h"
#include "grid/harmonics.h"

/* Two neighbouring degrees' functions, for some parallels. Degrees alternate between even and odd.
 */
typedef struct {
  vec sine[GROUP], p[2][GROUP];
} recurrence;

static KB_INLINE recurrence start_recurrence(const kb_legendre *order, int parallel) {
  recurrence r = {{{0}}};
  FOR_EACH (g, GROUP) {
    r.sine[g] = load(order->sines + parallel + g * KB_LANES);
    r.p[0][g] = load(order->first + parallel + g * KB_LANES);
  }
  return r;
}

static KB_INLINE void step_recurrence(const kb_legendre *order, int j, int odd, recurrence *r) {
  FOR_EACH (g, GROUP)
    r->p[!odd][g] = order->a[j] * r->sine[g] * r->p[odd][g] - order->b[j] * r->p[!odd][g];
}

static KB_TARGET void analyse_order(const kb_legendre *order) {
  memset(order->lanes, 0, 2 * (size_t)order->count * sizeof(vec));
  for (int i = 0; i < order->parallels; i += GROUP * KB_LANES) {
    recurrence r = start_recurrence(order, i);
    vec weights[4][GROUP];
    FOR_EACH (part, 4)
      FOR_EACH (g, GROUP)
        weights[part][g] = load(order->weights + part * order->parallels + i + g * KB_LANES);
    for (int j = 0; j < order->count; j += 2)
      FOR_EACH (odd, 2) {
        FOR_EACH (part, 2) {
          double *lanes = order->lanes + (2 * (j + odd) + part) * KB_LANES;
          vec sum = load(lanes);
          FOR_EACH (g, GROUP)
            sum += r.p[odd][g] * weights[2 * odd + part][g];
          store(lanes, sum);
        }
        step_recurrence(order, j + odd, odd, &r);
      }
  }
  for (int j = 0; j < 2 * order->count; j++)
    order->coefficients[j] = lane_sum(load(order->lanes + j * KB_LANES));
}

static KB_TARGET void synthesise_order(const kb_legendre *order) {
  for (int i = 0; i < order->parallels; i += GROUP * KB_LANES) {
    recurrence r = start_recurrence(order, i);
    vec sums[4][GROUP] = {{{0}}};
    for (int j = 0; j < order->count; j += 2)
      FOR_EACH (odd, 2) {
        FOR_EACH (part, 2)
          FOR_EACH (g, GROUP)
            sums[2 * odd + part][g] += r.p[odd][g] * order->coefficients[2 * (j + odd) + part];
        step_recurrence(order, j + odd, odd, &r);
      }
    FOR_EACH (part, 4)
      FOR_EACH (g, GROUP)
        store(order->weights + part * order->parallels + i + g * KB_LANES, sums[part][g]);
  }
}

static const kb_harmonic_kernels harmonic_kernels = {analyse_order, synthesise_order};
