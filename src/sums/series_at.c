/* Sums at points with all of the rows' images, from a Fourier series on a torus. The plain sum
 * there takes in the periods, and adding its reflections takes in the mirrors. */
#include "base/matrix.h"
#include "grid/fft.h"
#include "grid/field.h"
#include "grid/filter.h"
#include "sums/lattice.h"
#include "sums/record.h"
#include "sums/torus.h"
#include "tuning.h"

typedef struct {
  kb_torus torus;
  double box[2 * KB_GRID_DIMS]; /* outside which the sums are 0 */
} design;

kb_plan kb_plan_series_at(const kb_job *job, const kb_domain *domain, const double *reach) {
  const kb_summand *g = &job->query->g;
  const double *range = job->sample->range;
  const int d = g->d;
  const kb_engine *named = job->options.engine;
  if (d > KB_GRID_DIMS || !g->is_table || job->query->widths ||
      (named && named != &kb_spectral_engine))
    return (kb_plan){INFINITY};
  const double cell = kb_widest_cell(KB_USUAL_SPLINE, g->order, d, job->options.tol / 2);
  double *cells = kb_conditional_deviations(d, g->covariance), *clear = KB_NEW(double, d);
  for (int k = 0; k < d; k++) {
    cells[k] *= cell;
    clear[k] = 2 * reach[k]; /* from the rows to a point, and from that to their next copy */
  }
  design *own = KB_NEW(design, 1);
  own->torus = kb_torus_for(d, range, domain, clear, cells);
  for (int k = 0; k < d; k++) {
    const double beyond = domain->periodic[k] ? INFINITY : reach[k];
    own->box[2 * k] = fmax(domain->edges[2 * k], range[2 * k] - beyond);
    own->box[2 * k + 1] = fmin(domain->edges[2 * k + 1], range[2 * k + 1] + beyond);
  }
  const double size = (double)kb_summand_size(g);
  return (kb_plan){KB_PLANNING_COST +
                       KB_FIELD_TRANSFORMS * (1 + size) * KB_CELL_COST * own->torus.cells +
                       (job->sample->n + size * (double)kb_point_count(job->query)) *
                           kb_spreading_cost(d, KB_USUAL_SPLINE),
                   .design = own};
}

/* Adds to the values their reflection along one axis, times a sign. */
static void add_reflection(const kb_array *torus, int k, double sign) {
  const kb_index n = torus->size[k], stride = torus->stride[k],
                 block = k == 0 ? torus->stride[1] : n * stride;
  for (double *start = torus->values; start < torus->values + torus->length; start += block)
    for (kb_index j = 0; 2 * j <= n; j++)
      for (kb_index i = 0; i < stride; i++) {
        double *here = start + j * stride + i, *there = start + (n - j) % n * stride + i;
        const double sum = *here + sign * *there;
        *there = sign * sum;
        *here = sum;
      }
}

void kb_add_series_at(const kb_job *job, const kb_plan *plan, double *out) {
  const design *made = plan->design;
  const kb_torus *torus = &made->torus;
  const kb_summand *g = &job->query->g;
  const int d = g->d;
  const kb_run run = job->options.run;
  double scale[KB_GRID_DIMS] = {0};
  for (int k = 0; k < d; k++)
    scale[k] = torus->size[k] / torus->period[k];
  const kb_array spectrum = kb_transform_on_torus(&job->sample->rows, job->sample->range,
                                                  torus->origin, scale, torus->size, run),
                 smoothed = g->order > 0 ? kb_fft_array(d, torus->size) : spectrum;
  const kb_filter filter = kb_filter_new(KB_USUAL_SPLINE, kb_diagonal(d, scale), &spectrum);
  kb_smooth(&filter, kb_congruent(d, g->covariance, filter.frame), &spectrum, &spectrum);

  const kb_unrolled unrolled =
      kb_unroll(KB_USUAL_SPLINE, &smoothed, torus->origin, scale, made->box);
  const kb_rows points = kb_query_rows(job->query);
  const int *a = kb_indices_new(d, g->order).exponents[g->order];
  for (kb_index c = 0; c < kb_summand_size(g); c++, a += d) {
    const kb_mark mark = kb_scratch_mark();
    if (g->order > 0)
      kb_differentiate(&filter, a, &spectrum, &smoothed);
    kb_fft_inverse(&smoothed, run);
    for (int k = 0; k < d; k++)
      if (torus->mirrors >> k & 1)
        add_reflection(&smoothed, k, a[k] % 2 ? -1 : 1);
    const kb_array values = kb_unrolled_values(&unrolled, &smoothed);
    kb_add_spline(KB_USUAL_SPLINE, &values, &unrolled.tiling.map, unrolled.tiling.side, &points,
                  run, out + c * points.n);
    kb_scratch_release(mark);
  }
}
