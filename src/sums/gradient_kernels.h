/* Cross-validation's inner loops: the sums of g and of g u u' over the lags u between two
 * leaves. */
#include "gauss/program_kernels.h"
#include "sums/gradient.h"

enum { FEW_DIMS = 3 };

/* In a few dimensions, all the sums fit in registers. */
static KB_INLINE void moments_in_registers(int d, int twin, const double *first,
                                           const double *second, kb_index stride, int same,
                                           double *const *sums) {
  enum { MOST = 1 + FEW_DIMS * (FEW_DIMS + 1) / 2 };
  static const double position[KB_LEAF] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  const int width = 1 + d * (d + 1) / 2;
  vec total[2][MOST] = {{{0}}};
  for (int v = 0; v < BATCH_VECTORS; v += GROUP) {
    vec u[GROUP][FEW_DIMS], q[GROUP] = {{0}};
    FOR_EACH (k, d)
      FOR_EACH (g, GROUP) {
        u[g][k] = from_first(first + k * stride, v, g) - from_second(second + k * stride, v, g);
        q[g] += u[g][k] * u[g][k];
      }
    gaussians(q, GROUP, VANISHING / (1 + twin));
    if (same)
      FOR_EACH (g, GROUP)
        q[g] =
            (vec)((bits)q[g] & (bits)(from_first(position, v, g) != from_second(position, v, g)));
    FOR_EACH (g, GROUP) {
      vec term = from_first(first + d * stride, v, g) * from_second(second + d * stride, v, g);
      FOR_EACH (kernel, 1 + twin) {
        term *= q[g];
        total[kernel][0] += term;
        FOR_EACH (k, d)
          FOR_EACH (j, k + 1)
            total[kernel][1 + j + k * (k + 1) / 2] += term * u[g][k] * u[g][j];
      }
    }
  }
  FOR_EACH (kernel, 1 + twin)
    FOR_EACH (i, width) {
      double *lanes = sums[kernel] + i * KB_MAX_LANES;
      store(lanes, load(lanes) + (same ? 1.0 : 2.0) * total[kernel][i]);
    }
}

/* In more, with u = a - b, the sum of g u u' is that of s a a' - p b' - b p', where s sums g over
 * b, and p sums g (a - b / 2) over a. That takes d steps for a pair, not d^2. */
typedef struct {
  double bells[KB_BATCH], terms[KB_BATCH], s[KB_LEAF];
  double rest[]; /* a, b and p: each d rows of KB_LEAF */
} leaf_sums;

static KB_INLINE void fill_bells(int d, const double *first, const double *second, kb_index stride,
                                 double limit, double *bells) {
  for (int v = 0; v < BATCH_VECTORS; v += GROUP) {
    vec q[GROUP] = {{0}};
    for (int k = 0; k < d; k++)
      FOR_EACH (g, GROUP) {
        const vec u = from_first(first + k * stride, v, g) - from_second(second + k * stride, v, g);
        q[g] += u * u;
      }
    gaussians(q, GROUP, limit);
    FOR_EACH (g, GROUP)
      store(bells + (v + g) * KB_LANES, q[g]);
  }
}

/* Adds the moments of rows `from` to `to` of the terms, with a and b measured from the first. */
static KB_INLINE void add_rows(int d, const double *first, const double *second, kb_index stride,
                               int from, int to, leaf_sums *w, double *sums) {
  double *a = w->rest, *b = a + d * KB_LEAF, *p = b + d * KB_LEAF;
  vec t[LEAF_VECTORS] = {{0}};
  memset(w->s, 0, sizeof w->s);
  for (int i = from; i < to; i++) {
    vec across = {0};
    FOR_EACH (v, LEAF_VECTORS) {
      const vec term = load(w->terms + i * KB_LEAF + v * KB_LANES);
      t[v] += term;
      across += term;
    }
    w->s[i] = lane_sum(across);
  }
  FOR_EACH (v, LEAF_VECTORS)
    store(sums, load(sums) + t[v]);
  for (int k = 0; k < d; k++) {
    vec own_a[LEAF_VECTORS], own_b[LEAF_VECTORS], own_p[LEAF_VECTORS], other[LEAF_VECTORS] = {{0}};
    FOR_EACH (v, LEAF_VECTORS) {
      const int at = v * KB_LANES;
      store(a + k * KB_LEAF + at,
            own_a[v] = load(first + k * stride + at) - first[from + k * stride]);
      store(b + k * KB_LEAF + at,
            own_b[v] = load(second + k * stride + at) - first[from + k * stride]);
      own_p[v] = -0.5 * t[v] * own_b[v];
    }
    for (int i = from; i + 1 < to; i += 2) /* a single row is the origin, where a = 0 */
      FOR_EACH (v, LEAF_VECTORS) {
        own_p[v] += a[k * KB_LEAF + i] * load(w->terms + i * KB_LEAF + v * KB_LANES);
        other[v] += a[k * KB_LEAF + i + 1] * load(w->terms + (i + 1) * KB_LEAF + v * KB_LANES);
      }
    FOR_EACH (v, LEAF_VECTORS) {
      store(p + k * KB_LEAF + v * KB_LANES, own_p[v] += other[v]);
      own_a[v] *= load(w->s + v * KB_LANES);
    }
    for (int j = 0; j <= k; j++) {
      double *lanes = sums + (1 + j + k * (k + 1) / 2) * KB_MAX_LANES;
      vec total = load(lanes);
      FOR_EACH (v, LEAF_VECTORS) {
        const int at = j * KB_LEAF + v * KB_LANES;
        total += own_a[v] * load(a + at) - own_p[v] * load(b + at) - own_b[v] * load(p + at);
      }
      store(lanes, total);
    }
  }
}

static KB_INLINE void moments_by_rows(const kb_leaf_pair *pair, double *const *sums) {
  const double few_digits_lost = 32; /* the longest a; its square cancels in the sums */
  const int d = pair->d;
  const kb_index stride = pair->stride;
  const double *first = pair->first, *second = pair->second;
  leaf_sums *w = (leaf_sums *)pair->spare;
  fill_bells(d, first, second, stride, sums[1] ? VANISHING / 2 : VANISHING, w->bells);
  for (int i = 0; pair->same && i < KB_LEAF; i++)
    w->bells[i * KB_LEAF + i] = 0;
  for (int i = 0; i < KB_LEAF; i++)
    FOR_EACH (v, LEAF_VECTORS)
      store(w->terms + i * KB_LEAF + v * KB_LANES,
            (2 - pair->same) * first[d * stride + i] * load(second + d * stride + v * KB_LANES));
  const int rows = pair->first_width < few_digits_lost ? KB_LEAF : 1;
  for (int kernel = 0; kernel < 2 && sums[kernel]; kernel++) {
    for (int i = 0; i < KB_BATCH; i += KB_LANES)
      store(w->terms + i, load(w->terms + i) * load(w->bells + i));
    for (int from = 0; from < KB_LEAF; from += rows)
      add_rows(d, first, second, stride, from, from + rows, w, sums[kernel]);
  }
}

static KB_TARGET void second_moments(const kb_leaf_pair *pair, double *sums, double *twins) {
  double *const both[] = {sums, twins};
#define MOMENTS_IN(D)                                                                              \
  if (pair->d == (D))                                                                              \
    twins ? moments_in_registers(D, 1, pair->first, pair->second, pair->stride, pair->same, both)  \
          : moments_in_registers(D, 0, pair->first, pair->second, pair->stride, pair->same, both);
  MOMENTS_IN(1) MOMENTS_IN(2) MOMENTS_IN(3) if (pair->d > FEW_DIMS) moments_by_rows(pair, both);
}

static const kb_moment_kernels moment_kernels = {second_moments};
