/* Vector kernels that fill a batch with lags and run a program on it. */
#ifndef KB_PROGRAM_KERNELS_H
#define KB_PROGRAM_KERNELS_H

#include "base/vector.h"
#include "gauss/program.h"

/* A batch is filled GROUP vectors at a time. Vector v holds the lags from point v / LEAF_VECTORS of
 * one leaf to points of the other. */
enum { LEAF_VECTORS = KB_LEAF / KB_LANES, BATCH_VECTORS = KB_BATCH / KB_LANES };

static KB_INLINE vec from_first(const real *column, int v, int g) {
  return splat(column[v / LEAF_VECTORS + g / LEAF_VECTORS]);
}

static KB_INLINE vec from_second(const real *column, int v, int g) {
  return load(column + (v % LEAF_VECTORS + g % LEAF_VECTORS) * KB_LANES);
}

/* The lags between two leaves: lag i * KB_LEAF + j joins point i of the first to j of the second.
 * Their weights are the products of the points' and `scale`. */
static KB_INLINE void pair_lags(int d, const real *first, const real *second, kb_index stride,
                                real scale, real *batch) {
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

/* The lags from one point to those of KB_LEAF leaves, with the Gaussians divided by
 * exp(-nearest / 2). */
static KB_TARGET void point_lags(int d, const void *origin, const void *points, kb_index stride,
                                 const kb_index *leaves, double nearest, void *rows) {
  const real *point = origin, *others = points;
  real *batch = rows;
  for (int v = 0; v < BATCH_VECTORS; v += GROUP) {
    const real *from[GROUP];
    vec q[GROUP];
    FOR_EACH (g, GROUP) {
      from[g] =
          others + leaves[(v + g) / LEAF_VECTORS] * KB_LEAF + (v + g) % LEAF_VECTORS * KB_LANES;
      q[g] = splat((real)-nearest);
    }
    for (int k = 0; k < d; k++)
      FOR_EACH (g, GROUP) {
        const vec u = point[k] - load(from[g] + k * stride);
        store(batch + k * KB_BATCH + (v + g) * KB_LANES, u);
        q[g] += u * u;
      }
    FOR_EACH (g, GROUP)
      q[g] = choose((bits)(q[g] > 0), q[g], (vec){0});
    gaussians(q, GROUP, VANISHING);
    FOR_EACH (g, GROUP)
      store(batch + d * KB_BATCH + (v + g) * KB_LANES, q[g] * load(from[g] + d * stride));
  }
}

enum { STRIP = 8 }; /* vectors kept in registers while a step's terms are added */

static KB_INLINE void run_step(kb_step step, const kb_term *terms, const real *batch, real *row) {
  if (step.terms == 1 && step.constant == 0 && terms->factor == 1) { /* as all a table's are */
    const real *left = batch + (kb_index)terms->left * KB_BATCH,
               *right = batch + (kb_index)terms->right * KB_BATCH;
    FOR_EACH (v, BATCH_VECTORS)
      store(row + v * KB_LANES, load(left + v * KB_LANES) * load(right + v * KB_LANES));
    return;
  }
  for (int i = 0; i < KB_BATCH; i += STRIP * KB_LANES) {
    vec total[STRIP];
    FOR_EACH (g, STRIP)
      total[g] = splat((real)step.constant);
    for (int t = 0; t < step.terms; t++) {
      const real *left = batch + (kb_index)terms[t].left * KB_BATCH + i;
      const real *right = batch + (kb_index)terms[t].right * KB_BATCH + i;
      const real factor = (real)terms[t].factor;
      FOR_EACH (g, STRIP)
        total[g] += factor * load(left + g * KB_LANES) * load(right + g * KB_LANES);
    }
    FOR_EACH (g, STRIP)
      store(row + i + g * KB_LANES, total[g]);
  }
}

/* Small tiles take several vectors at a time, so that there are enough sums to hide the latency. */
static KB_INLINE void run_tile(int lefts, int rights, const int *start, const kb_term *dots,
                               const real *batch, real *sums) {
  const int ways = lefts * rights <= 2 ? 4 : lefts * rights <= 4 ? 2 : 1;
  const real *left[KB_TILE_LEFTS], *right = batch + (kb_index)dots[start[0]].right * KB_BATCH;
  vec total[KB_TILE_LEFTS][KB_TILE][4] = {{{{0}}}};
  FOR_EACH (i, lefts)
    left[i] = batch + (kb_index)dots[start[i]].left * KB_BATCH;
  for (int at = 0; at < KB_BATCH; at += ways * KB_LANES)
    FOR_EACH (way, ways)
      FOR_EACH (j, rights)
        FOR_EACH (i, lefts)
          total[i][j][way] += load(left[i] + at + way * KB_LANES) *
                              load(right + j * KB_BATCH + at + way * KB_LANES);
  FOR_EACH (i, lefts)
    FOR_EACH (j, rights) {
      real *lanes = sums + (kb_index)(start[i] + j) * WIDEST;
      vec sum = load(lanes);
      FOR_EACH (way, ways)
        sum += total[i][j][way];
      store(lanes, sum);
    }
}

#define TILE_OF(LEFTS, RIGHTS)                                                                     \
  case KB_TILE *(LEFTS) + (RIGHTS):                                                                \
    run_tile(LEFTS, RIGHTS, tile->start, program->dots, batch, sums);                              \
    break;
#define TILES_OF(LEFTS) TILE_OF(LEFTS, 1) TILE_OF(LEFTS, 2) TILE_OF(LEFTS, 3) TILE_OF(LEFTS, 4)

/* Fills the program's rows, and adds its dot products to the machine's lanes. */
static KB_TARGET void run_program(const kb_program *program, kb_machine machine) {
  real *batch = machine.batch, *sums = machine.lanes;
  const kb_term *terms = program->terms;
  for (kb_index i = 0; i < program->step_count; i++) {
    run_step(program->steps[i], terms, batch, batch + (program->d + 2 + i) * KB_BATCH);
    terms += program->steps[i].terms;
  }
  for (const kb_tile *tile = program->tiles; tile < program->tiles + program->tile_count; tile++)
    switch (KB_TILE * tile->lefts + tile->rights) {
      TILES_OF(1) TILES_OF(2) TILES_OF(3) default : break;
    }
}

/* `count` is a multiple of KB_LEAF. */
static KB_TARGET void convert(const double *values, kb_index count, double factor, void *out) {
  for (kb_index i = 0; i < count; i += KB_LANES) {
    vec v = {0};
    FOR_EACH (lane, KB_LANES)
      v[lane] = (real)(factor * values[i + lane]);
    store((real *)out + i, v);
  }
}

static KB_TARGET void fill_ones(const kb_program *program, void *batch) {
  for (int i = 0; i < KB_BATCH; i += KB_LANES)
    store((real *)batch + kb_ones_row(program) * KB_BATCH + i, splat(1));
}

static KB_TARGET void collect(int count, void *lanes, double *sums) {
  real *own = lanes;
  for (int i = 0; i < count; i++, own += WIDEST) {
    double total = 0;
    FOR_EACH (lane, KB_LANES)
      total += own[lane];
    sums[i] += total;
    store(own, (vec){0});
  }
}

static const kb_program_kernels program_kernels = {KB_LANES,    convert,   point_lags,
                                                   run_program, fill_ones, collect};

#endif
