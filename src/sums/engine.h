/* An engine is one way to take sums. It knows no method, and of images only what it is handed.
 *
 * It may sum over pairs, or at points, or both; the functions of what it cannot do are NULL. Each
 * has a file of its own, and a line in the table of engines.c. */
#ifndef KB_ENGINE_H
#define KB_ENGINE_H

#include "base/eigen.h"
#include "sums/sums.h"

/* What an engine is asked. Pairs use `work` to `cancels`, and points `query` to `lattice`. */
typedef struct {
  const kb_sample *sample;
  kb_options options;

  kb_workload work;
  kb_kernels kernels;           /* in the coordinates z = x W^-1... */
  const double *root, *inverse; /* ...with this W and W^-1 */
  const kb_rows *images;        /* NULL, or for one that `takes_images`, the rows' */
  int cancels;                  /* another sum will cancel most of this one */

  const kb_query *query;
  kb_memo *memo;             /* NULL, or it keeps what is prepared for these rows and this kernel */
  const kb_lattice *lattice; /* NULL, or it stands in for the sample, which is NULL */
} kb_job;

typedef struct {
  double cost;               /* in nanoseconds, from tuning.h; infinite to be used only by name */
  int at_least;              /* it is a lower bound, since the true one takes time to find */
  const void *design;        /* whatever the engine wants to remember */
  double error, least_error; /* as in kb_engine_report */
  const kb_engine *engine;   /* kb_choose_engine() fills this in */
} kb_plan;

/* An engine made ready for pair sums. */
typedef struct {
  void *state;
  const double *frame; /* from the data's coordinates to those in which it works */
} kb_prepared;

struct kb_engine {
  const char *name; /* by which it is asked for, and reported */
  int most_columns;
  int takes_images; /* it can also sum from the rows to the job's images */
  int reads_parts;  /* it knows that for parts, the sample's `rows` are only a subsample */

  /* Plans are asked for first without `thorough`, and again with it if a lower bound would win. */
  kb_plan (*plan_pairs)(const kb_job *job, int thorough);
  /* All that it returns must lie in `arena`, by KB_KEEP, kb_keep() or kb_keep_rows(). KB_NEW is for
   * what may go afterwards. */
  kb_prepared (*prepare)(const kb_job *job, const kb_plan *plan, kb_arena *arena);
  /* Is it accurate for the job's kernels? KB_RENEWED asks to be prepared anew. NULL for always. */
  kb_readiness (*serves)(const kb_prepared *prepared, const kb_job *job);
  /* Fills a zeroed `out` with the sum over i != j of w_i w_j g(u_i - u_j), for weights that sum to
   * 1 and an even g in its own coordinates. If `twin` asks for it and it has a shortcut, the sum
   * for half the covariance follows. Returns how many sums it gave. */
  int (*sum_pairs)(const void *state, const kb_summand *g, int twin, kb_run run, double *out);
  /* If it samples: a state with a further error like its own, for each k another. */
  void *(*replicate)(const void *state, int k, kb_run run);

  kb_plan (*plan_points)(const kb_job *job, int thorough);
  /* Adds sum_i w_i g(point - x_i) to a points x size of g array, for the rows' weights as
   * they are. Of the report it sets the flags. */
  kb_query_report (*sum_at)(const kb_job *job, const kb_plan *plan, double *out);
};

extern const kb_engine kb_exact_engine, kb_stamped_engine, kb_spectral_engine, kb_subset_engine,
    kb_binned_engine, kb_omitted_engine, kb_harmonic_engine;

/* The plan of the engine that the user named, or else the cheapest. Each row has so many images,
 * which add to the cost of pairs. */
kb_plan kb_choose_engine(const kb_job *job, double images_per_row);

static inline kb_engine_report kb_report_of(const kb_plan *plan) {
  return (kb_engine_report){plan->engine->name, plan->engine->replicate != NULL, plan->error,
                            plan->least_error};
}

static inline int kb_highest_order(const kb_job *job) {
  return (int)kb_max(kb_max(job->kernels.narrow_order, job->kernels.wide_order), job->work.order);
}

/* The share of a kernel's mass that pair sums may cut off. */
double kb_tail_mass(const kb_job *job);

/* A frame from the data's coordinates in which one of the job's kernels is round. */
double *kb_round_frame(const kb_job *job, const double *kernel);

/* One of the job's kernels' least and greatest variance, in an engine's frame. */
kb_extremes kb_kernel_in(const kb_job *job, const double *kernel, const double *frame);

/* The points that a plan is priced for. */
static inline double kb_planned_points(const kb_query *query) {
  const double points = (double)kb_point_count(query);
  return points > query->foreseen ? points : query->foreseen;
}

/* Is there room for a smoothed lattice with so many values? */
int kb_can_keep_field(const kb_memo *memo, double values);

/* How often an engine would make again what it cannot keep. */
static inline double kb_planned_queries(const kb_query *query) {
  return kb_planned_points(query) / fmax((double)kb_point_count(query), 1);
}

/* Standard deviations past which rows hold under half of `tol` of a kernel's mass, and its peak. */
double kb_truncation_reach(int d, int order, double tol);

#endif
