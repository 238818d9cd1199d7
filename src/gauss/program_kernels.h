/* Vector kernels that fill a batch with lags and run a program on it. Points are stored as d
 * columns of coordinates and one of weights, `stride` apart. */
#include "base/vector.h"
#include "gauss/program.h"

enum { LEAF_VECTORS = KB_LEAF / KB_LANES };

/* KB_LEAF lags from one point, whose coordinates are `step` apart, to consecutive others. The
 * Gaussian row gets their weights times `scale` exp(-(|u|^2 - nearest) / 2). */
static KB_INLINE void leaf_lags(int d, const double *point, kb_index step, const double *others,
                                kb_index stride, double scale, double nearest, double *out) {
  vec q[LEAF_VECTORS];
  KB_UNROLL
  for (int g = 0; g < LEAF_VECTORS; g++)
    q[g] = (vec){0};
  for (int k = 0; k < d; k++) {
    const double from = point[k * step];
    KB_UNROLL
    for (int g = 0; g < LEAF_VECTORS; g++) {
      const vec u = from - load(others + k * stride + g * KB_LANES);
      store(out + k * KB_BATCH + g * KB_LANES, u);
      q[g] += u * u;
    }
  }
  KB_UNROLL
  for (int g = 0; g < LEAF_VECTORS; g++) {
    const vec excess =
        nearest > 0 ? choose((bits)(q[g] > nearest), q[g] - nearest, (vec){0}) : q[g];
    store(out + d * KB_BATCH + g * KB_LANES,
          gaussian(excess) * (scale * load(others + d * stride + g * KB_LANES)));
  }
}

/* The lags between two leaves: lag i * KB_LEAF + j joins point i of the first to j of the second.
 */
static KB_TARGET void pair_lags(int d, const double *first, const double *second, kb_index stride,
                                double scale, double *batch) {
  for (int i = 0; i < KB_LEAF; i++)
    leaf_lags(d, first + i, stride, second, stride, scale * first[d * stride + i], 0,
              batch + i * KB_LEAF);
}

/* The lags from one point to KB_BATCH others, with the Gaussians divided by exp(-nearest / 2). */
static KB_TARGET void point_lags(int d, const double *point, const double *others, kb_index stride,
                                 double nearest, double *batch) {
  for (int i = 0; i < KB_BATCH; i += KB_LEAF)
    leaf_lags(d, point, 1, others + i, stride, 1, nearest, batch + i);
}

enum { STRIP = 8 }; /* vectors kept in registers while a step's terms are added */

static KB_INLINE void run_step(kb_step step, const kb_term *terms, const double *batch,
                               double *row) {
  for (int i = 0; i < KB_BATCH; i += STRIP * KB_LANES) {
    vec total[STRIP];
    KB_UNROLL
    for (int g = 0; g < STRIP; g++)
      total[g] = splat(step.constant);
    for (int t = 0; t < step.terms; t++) {
      const double *left = batch + (kb_index)terms[t].left * KB_BATCH + i;
      const double *right = batch + (kb_index)terms[t].right * KB_BATCH + i;
      const double factor = terms[t].factor;
      KB_UNROLL
      for (int g = 0; g < STRIP; g++)
        total[g] += factor * load(left + g * KB_LANES) * load(right + g * KB_LANES);
    }
    KB_UNROLL
    for (int g = 0; g < STRIP; g++)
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
