/* By Parseval's identity the pair sum of d^a phi_S is the sum, over the power
 * spectrum, of (i omega)^a exp(-omega' S omega / 2). */
#include "sums/spectrum.h"

#include <math.h>
#include <string.h>

#include "base/numbers.h"
#include "gauss/table.h"
#include "grid/fft.h"
#include "grid/power.h"
#include "sums/plane.h"
#include "tuning.h"

const kb_plane_kernels *kb_plane_loops;

typedef struct {
  const kb_spectrum *spectral;
  double s[KB_GRID_DIMS][KB_GRID_DIMS]; /* S, with ones on the diagonal of unused axes */
  const kb_indices *indices;
  int low, high; /* the orders wanted: one, or two that differ by 2 */
  double cutoff;
} job;

/* Adds a plane's moments, times the powers of its frequencies z and w, to the tables. */
static void add_plane(const job *work, const double *moments, double z, double w, double *sums) {
  const int d = work->indices->d;
  double powers[2][KB_MAX_ORDER + 1];
  powers[0][0] = powers[1][0] = 1;
  for (int m = 0; m < work->high; m++) {
    powers[0][m + 1] = powers[0][m] * z;
    powers[1][m + 1] = powers[1][m] * w;
  }
  for (int order = work->low; order <= work->high; order += 2)
    for (kb_index i = 0; i < work->indices->size[order]; i++) {
      const int *a = work->indices->exponents[order] + i * d;
      const double term = moments[a[0] + (d > 1 ? a[1] : 0) * (work->high + 1)] *
                          powers[0][d > 2 ? a[2] : 0] * powers[1][d > 3 ? a[3] : 0];
      *sums++ += order % 4 ? -term : term;
    }
}

/* A task takes one position on the third axis, and every one on the fourth. */
static void sum_slab(const void *context, kb_index task, int thread, double *sums) {
  const job *work = context;
  const kb_array *power = &work->spectral->power;
  const double(*s)[KB_GRID_DIMS] = work->s, z = kb_frequency((int)task, power->size[2]);
  const double determinant = s[0][0] * s[1][1] - s[0][1] * s[0][1];
  kb_plane p = {.row_length = power->stride[1],
                .period = {power->size[0], power->size[1]},
                .order = work->high,
                .y_order = power->d > 1 ? work->high : 0,
                .xx = s[0][0],
                .xy = s[0][1],
                .yy = s[1][1],
                .cutoff = work->cutoff,
                .bend = exp(-s[1][1] * kb_square(KB_TWO_PI / power->size[1]))};
  for (int l = 0; l < power->size[3]; l++) {
    const double w = kb_frequency(l, power->size[3]);
    p.power = power->values + task * power->stride[2] + l * power->stride[3];
    p.x1 = s[0][2] * z + s[0][3] * w;
    p.y1 = s[1][2] * z + s[1][3] * w;
    p.constant = s[2][2] * z * z + 2 * s[2][3] * z * w + s[3][3] * w * w;
    const double gain = p.yy * p.x1 * p.x1 - 2 * p.xy * p.x1 * p.y1 + p.xx * p.y1 * p.y1;
    /* The Nyquist frequency has no sign, so it is left out on every axis. */
    if (p.constant - gain / determinant > p.cutoff || 2 * task == power->size[2] ||
        2 * l == power->size[3])
      continue;
    double moments[(KB_MAX_ORDER + 1) * (KB_MAX_ORDER + 1)];
    memset(moments, 0, (size_t)((p.order + 1) * (p.y_order + 1)) * sizeof(double));
    kb_plane_loops->plane_moments(&p, moments);
    add_plane(work, moments, z, w, sums);
  }
}

/* The tables of orders `low` and indices->order, end to end. */
static double *tables(const kb_spectrum *spectral, kb_run run, const double *covariance,
                      const kb_indices *indices, int low) {
  const kb_array *power = &spectral->power;
  const int d = power->d, high = indices->order;
  job work = {.spectral = spectral, .indices = indices, .low = low, .high = high};
  work.cutoff = kb_square(kb_tail_radius(high + d, spectral->tail));
  double share = 1; /* of the spectrum that the Gaussian covers, roughly */
  for (int j = 0; j < KB_GRID_DIMS; j++) {
    for (int k = 0; k < KB_GRID_DIMS; k++)
      work.s[j][k] = j < d && k < d ? covariance[j + k * d] : j == k;
    share *= j < d ? fmin(1, sqrt(work.cutoff / work.s[j][j]) / 4) : 1;
  }
  const double cost = share * (double)power->length * kb_frequency_cost(high);
  const int threads = d > 2 ? kb_threads_for(run, cost) : 1;
  const kb_index width = indices->size[low] + (low < high ? indices->size[high] : 0);
  double *sums = KB_NEW(double, width);
  kb_run_tasks(&(kb_tasks){power->size[2], cost / power->size[2], threads, 0, &work, sum_slab},
               width, sums);
  return sums;
}

int kb_sum_over_spectrum(const void *spectrum, const kb_summand *g, int twin, kb_run run,
                         double *out) {
  const int d = g->d, k = g->order;
  const kb_indices indices = kb_indices_new(d, g->gradient ? k + 2 : k);
  const double *table = tables(spectrum, run, g->covariance, &indices, k);
  if (g->is_table) {
    memcpy(out, table, (size_t)indices.size[k] * sizeof(double));
    return 1;
  }
  out[0] =
      *kb_contract(&indices, 2 * g->s, kb_contract(&indices, k, table, g->a, g->r), g->b, g->s);
  if (g->gradient) { /* the heat equation: half the Hessian */
    const double *hessian = kb_contract(&indices, k + 2, table + indices.size[k], g->a, g->r);
    for (int i = 0; i < d * d; i++)
      out[1 + i] = hessian[indices.raised[1][i]] / 2;
  }
  return 1;
}
