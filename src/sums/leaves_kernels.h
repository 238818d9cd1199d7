/* The inner loops over the pairs of two leaves. */
#include "gauss/program_kernels.h"
#include "sums/leaves.h"

static KB_INLINE const real *points_of(const kb_leaf_pair *pair, kb_index leaf) {
  return (const real *)pair->leaves->points + leaf * KB_LEAF;
}

static KB_TARGET void add_program(const kb_leaf_pair *pair, const kb_program *program,
                                  kb_machine machine) {
  const int same = pair->first == pair->second;
  real *batch = machine.batch;
  pair_lags(program->d, points_of(pair, pair->first), points_of(pair, pair->second),
            pair->leaves->stride, same ? 1 : 2, batch);
  for (int i = 0; same && i < KB_LEAF; i++)
    batch[kb_gaussian_row(program) * KB_BATCH + i * KB_LEAF + i] = 0;
  run_program(program, machine);
}

static KB_TARGET int choose_pairs(const kb_leaf_pair *pair, double scale, const float *uniforms,
                                  double shift, void *spare, int *chosen) {
  static const word lane_bits[16] = {1,   2,   4,    8,    16,   32,   64,    128,
                                     256, 512, 1024, 2048, 4096, 8192, 16384, 32768};
  const int d = pair->leaves->d;
  const real *chances = (real *)spare + d * KB_BATCH;
  pair_lags(d, points_of(pair, pair->first), points_of(pair, pair->second), pair->leaves->stride,
            (real)(scale < 1e30 ? scale : 1e30), spare);
  bits own;
  memcpy(&own, lane_bits, sizeof own);
  int count = 0;
  for (int first = 0; first < KB_BATCH; first += 32) {
    bits found = {0};
    FOR_EACH (v, 32 / KB_LANES) {
      const int at = first + v * KB_LANES;
      const vec u = load_floats(uniforms + at) - (real)shift;
      found |= (bits)(choose((bits)(u < 0), u + 1, u) < load(chances + at)) & (own << v * KB_LANES);
    }
    word all = 0;
    FOR_EACH (lane, KB_LANES)
      all |= found[lane];
    for (; all; all &= all - 1)
      chosen[count++] = first + __builtin_ctzll(all);
  }
  return count;
}

/* Cross-validation takes the sums of g and of g u u' over the lags u. */
enum { FEW_DIMS = 4 };

/* In a few dimensions, they all fit in registers. The lags run from the later leaf, which may be
 * short. */
static KB_INLINE void moments_in_registers(int d, int twin, const kb_leaf_pair *pair,
                                           real *const *sums) {
  const real *first = points_of(pair, pair->second), *second = points_of(pair, pair->first);
  const kb_index stride = pair->leaves->stride,
                 rows = kb_min(KB_LEAF, pair->leaves->n - pair->second * KB_LEAF);
  const int same = pair->first == pair->second;
  enum { MOST = 1 + FEW_DIMS * (FEW_DIMS + 1) / 2 };
  static const real position[KB_LEAF] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  const int width = 1 + d * (d + 1) / 2;
  vec total[2][MOST] = {{{0}}};
  for (int v = 0; v < rows * LEAF_VECTORS; v += GROUP) {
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
      real *lanes = sums[kernel] + i * WIDEST;
      store(lanes, load(lanes) + (real)(2 - same) * total[kernel][i]);
    }
}

/* In more, with u = a - b, the sum of g u u' is that of s a a' - p b' - b p', where s sums g over
 * b, and p sums g (a - b / 2) over a. That takes d steps for a pair, not d^2. */
typedef struct {
  real bells[KB_BATCH], terms[KB_BATCH], s[KB_LEAF];
  real rest[]; /* a, b and p: each d rows of KB_LEAF */
} leaf_sums;

static KB_INLINE void fill_bells(int d, const real *first, const real *second, kb_index stride,
                                 int limit, real *bells) {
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
static KB_INLINE void add_rows(int d, const real *first, const real *second, kb_index stride,
                               int from, int to, leaf_sums *w, real *sums) {
  real *a = w->rest, *b = a + d * KB_LEAF, *p = b + d * KB_LEAF;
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
      own_p[v] = -0.5f * t[v] * own_b[v];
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
      real *lanes = sums + (1 + j + k * (k + 1) / 2) * WIDEST;
      vec total = load(lanes);
      FOR_EACH (v, LEAF_VECTORS) {
        const int at = j * KB_LEAF + v * KB_LANES;
        total += own_a[v] * load(a + at) - own_p[v] * load(b + at) - own_b[v] * load(p + at);
      }
      store(lanes, total);
    }
  }
}

static KB_INLINE void moments_by_rows(const kb_leaf_pair *pair, leaf_sums *w, real *sums,
                                      real *twins) {
  const double few_digits_lost = 32; /* the longest a; its square cancels in the sums */
  const int d = pair->leaves->d, same = pair->first == pair->second;
  const kb_index stride = pair->leaves->stride;
  const real *first = points_of(pair, pair->first), *second = points_of(pair, pair->second);
  fill_bells(d, first, second, stride, twins ? VANISHING / 2 : VANISHING, w->bells);
  for (int i = 0; same && i < KB_LEAF; i++)
    w->bells[i * KB_LEAF + i] = 0;
  for (int i = 0; i < KB_LEAF; i++)
    FOR_EACH (v, LEAF_VECTORS)
      store(w->terms + i * KB_LEAF + v * KB_LANES,
            (real)(2 - same) * first[d * stride + i] * load(second + d * stride + v * KB_LANES));
  const int rows = pair->first_width < few_digits_lost ? KB_LEAF : 1;
  for (int kernel = 0; kernel < (twins ? 2 : 1); kernel++) {
    for (int i = 0; i < KB_BATCH; i += KB_LANES)
      store(w->terms + i, load(w->terms + i) * load(w->bells + i));
    for (int from = 0; from < KB_LEAF; from += rows)
      add_rows(d, first, second, stride, from, from + rows, w, kernel ? twins : sums);
  }
}

#define MOMENTS_IN(D)                                                                              \
  case D:                                                                                          \
    twins ? moments_in_registers(D, 1, pair, both) : moments_in_registers(D, 0, pair, both);       \
    break;

static KB_TARGET void add_leaf_moments(const kb_leaf_pair *pair, kb_machine machine, void *twins) {
  real *const both[] = {machine.lanes, twins};
  switch (pair->leaves->d) {
    MOMENTS_IN(1)
    MOMENTS_IN(2)
    MOMENTS_IN(3)
    MOMENTS_IN(4)
  default:
    moments_by_rows(pair, machine.batch, machine.lanes, twins);
  }
}

static const kb_leaf_kernels leaf_kernels = {add_program, add_leaf_moments, choose_pairs};
