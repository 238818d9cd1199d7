/* The vector kernels of the subset engine. */
#include "base/vector.h"
#include "sums/lags.h"

/* Lists the lags of a batch whose uniform number, shifted modulo 1, is below their chance, and
 * counts them. */
static KB_TARGET int choose_below(const double *chances, const double *uniforms, double shift,
                                  int *chosen) {
  static const uint64_t lane_bits[KB_MAX_LANES] = {1, 2, 4, 8, 16, 32, 64, 128};
  bits own;
  memcpy(&own, lane_bits, sizeof own);
  int count = 0;
  for (int first = 0; first < KB_BATCH; first += 64) {
    bits found = {0};
    for (int i = 0; i < 64; i += KB_LANES) {
      const vec u = load(uniforms + first + i) - shift;
      found |= (bits)(choose((bits)(u < 0.0), u + 1.0, u) < load(chances + first + i)) & (own << i);
    }
    uint64_t word = 0;
    FOR_EACH (lane, KB_LANES)
      word |= found[lane];
    for (; word; word &= word - 1)
      chosen[count++] = first + __builtin_ctzll(word);
  }
  return count;
}

static KB_INLINE vec load_floats(const float *from) {
  vec v = {0};
  FOR_EACH (lane, KB_LANES)
    v[lane] = from[lane];
  return v;
}

/* Fills a program's batch with the stored lags times `frame`. `signs`, unless NULL, moves each
 * weight up or down by its standard deviation. `spare` holds d * GROUP vectors. */
static KB_TARGET void load_lags(int d, const float *stored, const double *frame,
                                const double *signs, double *spare, double *batch) {
  for (int i = 0; i < KB_BATCH; i += GROUP * KB_LANES) {
    for (int j = 0; j < d; j++)
      FOR_EACH (g, GROUP)
        store(spare + (j * GROUP + g) * KB_LANES,
              load_floats(stored + j * KB_BATCH + i + g * KB_LANES));
    vec q[GROUP] = {{0}};
    for (int k = 0; k < d; k++) {
      vec u[GROUP] = {{0}};
      int rows = d;
      while (rows > 1 && frame[rows - 1 + k * d] == 0) /* most frames are triangular */
        rows--;
      for (int j = 0; j < rows; j++)
        FOR_EACH (g, GROUP)
          u[g] += load(spare + (j * GROUP + g) * KB_LANES) * frame[j + k * d];
      FOR_EACH (g, GROUP) {
        store(batch + k * KB_BATCH + i + g * KB_LANES, u[g]);
        q[g] += u[g] * u[g];
      }
    }
    gaussians(q, GROUP, VANISHING);
    FOR_EACH (g, GROUP) {
      const int at = i + g * KB_LANES;
      vec weight = load_floats(stored + d * KB_BATCH + at);
      if (signs)
        weight += weight * load(signs + at) * load_floats(stored + (d + 1) * KB_BATCH + at);
      store(batch + d * KB_BATCH + at, q[g] * weight);
    }
  }
}

static const kb_lag_kernels lag_kernels = {choose_below, load_lags};
