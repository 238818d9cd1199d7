/* The stamped engine, for a density on a grid: each row adds its kernel to the nodes around it. */
#include "base/matrix.h"
#include "base/numbers.h"
#include "grid/stamp.h"
#include "sums/engine.h"
#include "tuning.h"

static kb_plan plan_points(const kb_job *job, int thorough) {
  const kb_query *query = job->query;
  const int d = query->g.d;
  if (!query->grid || query->g.order > 0)
    return (kb_plan){INFINITY};
  const double *in_cells = kb_congruent(d, query->g.covariance, kb_grid_frame(d, query->grid));
  const double *whitener = kb_whitener(d, in_cells);
  if (!whitener)
    return (kb_plan){INFINITY};
  const double *precision = kb_product(d, whitener, kb_transpose(d, whitener));
  double along[KB_GRID_DIMS] = {0}, corner = 0;
  for (int i = 0; i < d * d; i++) {
    along[i % d] += fabs(precision[i]);
    corner += fabs(precision[i]) / 4; /* a row's greatest squared distance from its node */
  }
  const double tol = job->options.tol;
  const double reach =
      fmax(kb_truncation_reach(d, 0, tol), kb_truncation_reach(1, 0, tol) + sqrt(corner));
  /* `exponent` is that of the geometric sequences, which must not overflow. */
  double box = 1, outline = 0, exponent = 0;
  for (int k = 0; k < d; k++) {
    const double side = 2 * reach * sqrt(in_cells[k + k * d]) + 1;
    box *= side;
    outline += side;
    exponent += side * along[k] / 4;
  }
  if (!(exponent < 300 && box < KB_LARGEST_STAMP))
    return (kb_plan){INFINITY};
  kb_stamp *stamp = KB_NEW(kb_stamp, 1);
  *stamp = (kb_stamp){in_cells, reach * reach, kb_peak(d, query->g.covariance)};
  const double nodes =
      kb_unit_ball_volume(d) * pow(reach, d) * exp(kb_log_determinant(d, in_cells) / 2);
  return (kb_plan){job->sample->n * kb_stamp_cost(nodes, outline) + KB_STAMP_NODE_COST * box +
                       KB_MAPPING_COST * (double)kb_point_count(query),
                   .design = stamp};
}

static kb_query_report sum_at(const kb_job *job, const kb_plan *plan, double *out) {
  const kb_grid *grid = job->query->grid;
  const int d = job->sample->d;
  if (!plan->design)
    kb_fail("this sum cannot be stamped");
  double origin[KB_GRID_DIMS];
  for (int k = 0; k < d; k++)
    origin[k] = grid->limits[2 * k];
  const kb_array sums = kb_array_of(d, grid->size, out);
  kb_stamp_rows(&job->sample->rows, &(kb_map){origin, kb_grid_frame(d, grid)},
                *(const kb_stamp *)plan->design, job->options.run, &sums);
  return (kb_query_report){.cut = 1};
}

const kb_engine kb_stamped_engine = {
    .name = "stamped", .most_columns = KB_GRID_DIMS, .plan_points = plan_points, .sum_at = sum_at};
