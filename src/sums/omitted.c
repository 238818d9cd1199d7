/* The engine that sums only the rows that each point leaves out. Taken from the whole sum, they
 * give a held-out one at the cost of an FFT. */
#include "base/matrix.h"
#include "base/numbers.h"
#include "base/ranks.h"
#include "sums/engine.h"
#include "tuning.h"

enum { POINTS_A_TASK = 64 };

typedef struct {
  const kb_query *query;
  kb_rows rows, points; /* mapped, so that the kernel is round */
  const double *places; /* of the rows, ascending */
  const double *frame;
  double peak, cutoff;
  double *out;
} work;

/* In the round frame the kernel's gradient is -u phi(u), which the frame takes back. */
static void add_gradient(const work *w, kb_index j, kb_index i, double term) {
  const int d = w->rows.d;
  for (int m = 0; m < d; m++) {
    const double lag = w->points.columns[m][j] - w->rows.columns[m][i];
    for (int k = 0; k < d; k++)
      w->out[j + k * w->points.n] -= term * lag * w->frame[k + m * d];
  }
}

static void add_at_points(const void *context, kb_index task, int thread, double *sums) {
  const work *w = context;
  const kb_leaving *leaving = &w->query->leaving;
  kb_index first = 0;
  for (kb_index j = task * POINTS_A_TASK; j < kb_min((task + 1) * POINTS_A_TASK, w->points.n);
       j++) {
    const double place = leaving->points[j];
    first = kb_first_from_near(w->places, w->rows.n, place - leaving->window, first);
    for (kb_index i = first; i < w->rows.n && w->places[i] <= place + leaving->window; i++) {
      double distance = 0;
      for (int k = 0; k < w->rows.d; k++)
        distance += kb_square(w->points.columns[k][j] - w->rows.columns[k][i]);
      if (distance > w->cutoff)
        continue;
      const double term = w->peak * kb_weight_of(&w->rows, i) * exp(-distance / 2);
      if (w->query->g.order == 0)
        w->out[j] += term;
      else
        add_gradient(w, j, i, term);
    }
  }
}

static void put_in_sequence(kb_rows *rows, const double **places) {
  const kb_index *order = kb_ascending_order(*places, rows->n);
  if (!order)
    return;
  *places = kb_take_values(*places, order, rows->n);
  *rows = kb_take_rows(rows, order, rows->n);
}

static kb_plan plan_points(const kb_job *job, int thorough) {
  return (kb_plan){INFINITY};
}

static kb_query_report sum_at(const kb_job *job, const kb_plan *plan, double *out) {
  const kb_query *query = job->query;
  const kb_summand *g = &query->g;
  if (!query->leaving.points || !g->is_table || g->order > 1)
    kb_fail("these rows cannot be left out");
  kb_rows rows = job->sample->rows;
  const double *places = query->leaving.rows;
  put_in_sequence(&rows, &places);
  const kb_map map = {job->sample->centre, kb_sure_whitener(g->d, g->covariance)};
  const work w = {query,
                  kb_mapped_rows(&rows, &map),
                  kb_mapped_rows(&query->points, &map),
                  places,
                  map.frame,
                  kb_peak(g->d, g->covariance),
                  kb_square(kb_truncation_reach(g->d, g->order, job->options.tol)),
                  out};
  const double point_cost = KB_OMITTED_TERM_COST * (2 * query->leaving.window + 2);
  const kb_run run = job->options.run;
  kb_run_tasks(&(kb_tasks){kb_blocks_of(w.points.n, POINTS_A_TASK), POINTS_A_TASK * point_cost,
                           kb_threads_for(run, (double)w.points.n * point_cost), run.progress, &w,
                           add_at_points},
               0, NULL);
  return (kb_query_report){.cut = 1};
}

const kb_engine kb_omitted_engine = {.name = "omitted",
                                     .most_columns = KB_MOST_SUMMED_COLUMNS,
                                     .plan_points = plan_points,
                                     .sum_at = sum_at};
