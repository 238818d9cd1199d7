/* Vector kernels that fill a batch with lags and run a program on it. Points are stored as d
 * columns of coordinates and one of weights, `stride` apart. */
#include "base/vector.h"
#include "gauss/program.h"

/* A batch is filled GROUP vectors at a time. Vector v holds the lags from point v / LEAF_VECTORS of
 * one leaf to points of the other. */
enum { LEAF_VECTORS = KB_LEAF / KB_LANES, BATCH_VECTORS = KB_BATCH / KB_LANES };

static KB_INLINE vec from_first(const double *column, int v, int g) {
  return splat(column[v / LEAF_VECTORS + g / LEAF_VECTORS]);
}

static KB_INLINE vec from_second(const double *column, int v, int g) {
  return load(column + (v % LEAF_VECTORS + g % LEAF_VECTORS) * KB_LANES);
}

/* The lags between two leaves: lag i * KB_LEAF + j joins point i of the first to j of the second.
 * Their weights are the products of the points' and `scale`. */
static KB_TARGET void pair_lags(int d, const double *first, const double *second, kb_index stride,
                                double scale, double *batch) {
  for (int v = 0; v < BATCH_VECTORS; v += GROUP) {
    vec q[GROUP] = {{0}};
    for (int k = 0; k < d; k++)
      FOR_EACH (g, GROUP) {
        const vec u = from_first(first + k * stride, v, g) - from_second(second + k * stride, v, g);
        store(batch + k * KB_BATCH + (v + g) * KB_LANES, u);
        q[g] += u * u;
      }
    gaussians(q, GROUP, VANISHING);
    FOR_EACH (g, GROUP)
      store(batch + d * KB_BATCH + (v + g) * KB_LANES,
            q[g] * (scale * from_first(first + d * stride, v, g) *
                    from_second(second + d * stride, v, g)));
  }
}

/* The lags from one point to KB_BATCH others, with the Gaussians divided by exp(-nearest / 2). */
static KB_TARGET void point_lags(int d, const double *point, const double *others, kb_index stride,
                                 double nearest, double *batch) {
  for (int i = 0; i < KB_BATCH; i += GROUP * KB_LANES) {
    vec q[GROUP] = {{0}};
    for (int k = 0; k < d; k++)
      FOR_EACH (g, GROUP) {
        const vec u = point[k] - load(others + k * stride + i + g * KB_LANES);
        store(batch + k * KB_BATCH + i + g * KB_LANES, u);
        q[g] += u * u;
      }
    FOR_EACH (g, GROUP)
      q[g] = choose((bits)(q[g] > nearest), q[g] - nearest, (vec){0});
    gaussians(q, GROUP, VANISHING);
    FOR_EACH (g, GROUP)
      store(batch + d * KB_BATCH + i + g * KB_LANES,
            q[g] * load(others + d * stride + i + g * KB_LANES));
  }
}

static KB_INLINE void twin_moments_in(int d, const double *first, const double *second,
                                      kb_index stride, double scale, int same, double *sums) {
  enum { MOST = 1 + KB_TWIN_DIMS * (KB_TWIN_DIMS + 1) / 2 };
  static const double position[KB_LEAF] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  const int width = 1 + d * (d + 1) / 2;
  vec total[2][MOST] = {{{0}}};
  for (int v = 0; v < BATCH_VECTORS; v += GROUP) {
    vec u[GROUP][KB_TWIN_DIMS], q[GROUP] = {{0}};
    FOR_EACH (k, d)
      FOR_EACH (g, GROUP) {
        u[g][k] = from_first(first + k * stride, v, g) - from_second(second + k * stride, v, g);
        q[g] += u[g][k] * u[g][k];
      }
    gaussians(q, GROUP, VANISHING / 2);
    if (same)
      FOR_EACH (g, GROUP)
        q[g] =
            (vec)((bits)q[g] & (bits)(from_first(position, v, g) != from_second(position, v, g)));
    FOR_EACH (g, GROUP) {
      const vec wide =
          q[g] * (from_first(first + d * stride, v, g) * from_second(second + d * stride, v, g));
      const vec narrow = wide * q[g];
      total[0][0] += wide;
      total[1][0] += narrow;
      FOR_EACH (k, d)
        FOR_EACH (j, k + 1) {
          const vec product = u[g][j] * u[g][k];
          total[0][1 + j + k * (k + 1) / 2] += wide * product;
          total[1][1 + j + k * (k + 1) / 2] += narrow * product;
        }
    }
  }
  FOR_EACH (twin, 2)
    FOR_EACH (i, width) {
      double *lanes = sums + (twin * width + i) * KB_MAX_LANES;
      store(lanes, load(lanes) + scale * total[twin][i]);
    }
}

/* Cross-validation's inner loop, kept in registers. Adds to `sums` what the program for phi and its
 * gradient would over two leaves, and then the same with exp(-|u|^2) for the Gaussian: the kernel
 * of half the covariance comes from the same exponential. `same` leaves out the pairs i = j. */
static KB_TARGET void twin_moments(int d, const double *first, const double *second,
                                   kb_index stride, double scale, int same, double *sums) {
  if (d == 1)
    twin_moments_in(1, first, second, stride, scale, same, sums);
  else if (d == 2)
    twin_moments_in(2, first, second, stride, scale, same, sums);
  else if (d == 3)
    twin_moments_in(3, first, second, stride, scale, same, sums);
  else
    twin_moments_in(4, first, second, stride, scale, same, sums);
}

enum { STRIP = 8 }; /* vectors kept in registers while a step's terms are added */

static KB_INLINE void run_step(kb_step step, const kb_term *terms, const double *batch,
                               double *row) {
  for (int i = 0; i < KB_BATCH; i += STRIP * KB_LANES) {
    vec total[STRIP];
    FOR_EACH (g, STRIP)
      total[g] = splat(step.constant);
    for (int t = 0; t < step.terms; t++) {
      const double *left = batch + (kb_index)terms[t].left * KB_BATCH + i;
      const double *right = batch + (kb_index)terms[t].right * KB_BATCH + i;
      const double factor = terms[t].factor;
      FOR_EACH (g, STRIP)
        total[g] += factor * load(left + g * KB_LANES) * load(right + g * KB_LANES);
    }
    FOR_EACH (g, STRIP)
      store(row + i + g * KB_LANES, total[g]);
  }
}

/* Fills the program's rows, and adds its dot products to `sums`, lane by lane. */
static KB_TARGET void run_program(const kb_program *program, double *batch, double *sums) {
  const kb_term *terms = program->terms;
  for (kb_index i = 0; i < program->step_count; i++) {
    run_step(program->steps[i], terms, batch, batch + (program->d + 2 + i) * KB_BATCH);
    terms += program->steps[i].terms;
  }
  for (kb_index i = 0; i < program->dot_count; i++) {
    const double *left = batch + (kb_index)program->dots[i].left * KB_BATCH;
    const double *right = batch + (kb_index)program->dots[i].right * KB_BATCH;
    store(sums + i * KB_MAX_LANES, load(sums + i * KB_MAX_LANES) + batch_dot(left, right));
  }
}

static const kb_program_kernels program_kernels = {KB_LANES, pair_lags, point_lags, twin_moments,
                                                   run_program};
