/* The table of engines, the choice among them, and what they all need to know of a job. */
#include <string.h>

#include "base/matrix.h"
#include "base/numbers.h"
#include "sums/engine.h"
#include "tuning.h"

/* Of plans too cheap to be worth comparing, the first is taken. */
static const kb_engine *const ENGINES[] = {
    &kb_exact_engine,  &kb_stamped_engine, &kb_harmonic_engine, &kb_spectral_engine,
    &kb_subset_engine, &kb_binned_engine,  &kb_omitted_engine};
enum { ENGINE_COUNT = sizeof ENGINES / sizeof *ENGINES };

const kb_engine *kb_find_engine(const char *name) {
  for (int e = 0; e < ENGINE_COUNT; e++)
    if (strcmp(ENGINES[e]->name, name) == 0)
      return ENGINES[e];
  return NULL;
}

static kb_plan plan_of(const kb_engine *engine, const kb_job *job, int thorough) {
  kb_plan plan = (job->query ? engine->plan_points : engine->plan_pairs)(job, thorough);
  plan.engine = engine;
  return plan;
}

/* A grid needs two sums to take in the images. A list grows only with the near pairs, of which the
 * images add about as many again. */
static double price(const kb_plan *plan, double images_per_row) {
  const double sums = images_per_row > 0 && !plan->engine->takes_images ? 2 : 1;
  const double growth = (1 + images_per_row) * sums;
  return plan->cost * (plan->engine->replicate ? fmin(growth, 2) : growth);
}

static int can_read(const kb_engine *engine, const kb_job *job) {
  return engine->reads_parts || !job->sample || !job->sample->parts;
}

static int is_candidate(const kb_engine *engine, const kb_job *job) {
  const int d = job->query ? job->query->g.d : job->sample->d;
  return (job->query ? engine->plan_points : engine->plan_pairs) && d <= engine->most_columns &&
         can_read(engine, job) && (!job->options.engine || engine == job->options.engine);
}

kb_plan kb_choose_engine(const kb_job *job, double images_per_row) {
  if (job->options.engine && !can_read(job->options.engine, job))
    kb_stop((kb_fault){"not_in_memory", job->options.engine->name});
  const double trifling = job->query ? KB_PLANNING_COST : KB_TRIFLING_PAIRS_COST;
  kb_plan plans[ENGINE_COUNT], *best = NULL;
  int count = 0;
  for (int e = 0; e < ENGINE_COUNT && !best; e++)
    if (is_candidate(ENGINES[e], job)) {
      kb_plan *plan = plans + count++;
      *plan = plan_of(ENGINES[e], job, 0);
      if (!plan->at_least && price(plan, images_per_row) <= trifling)
        best = plan;
    }
  if (count == 0)
    kb_fail("no engine can take this sum");
  while (!best || best->at_least) {
    if (best)
      *best = plan_of(best->engine, job, 1);
    best = plans;
    for (kb_plan *plan = plans + 1; plan < plans + count; plan++)
      best = price(plan, images_per_row) < price(best, images_per_row) ? plan : best;
  }
  best->cost = price(best, images_per_row);
  return *best;
}

/* A criterion varies by about n^(-4 / (d + 4)) of its size, so cut tails must weigh less. */
double kb_tail_mass(const kb_job *job) {
  const double variation = pow(job->sample->diagonal, 4.0 / (job->sample->d + 4));
  return fmin(job->options.accuracy, 4 * job->options.tol) * fmin(KB_TAIL_SHARE, variation);
}

double *kb_round_frame(const kb_job *job, const double *kernel) {
  const int d = job->sample->d;
  return kb_product(d, job->inverse, kb_sure_whitener(d, kernel));
}

kb_extremes kb_kernel_in(const kb_job *job, const double *kernel, const double *frame) {
  const int d = job->sample->d;
  return kb_variances_in(d, kernel, kb_product(d, job->root, frame));
}

kb_rows kb_query_rows(const kb_query *query) {
  return query->grid && !query->points.columns ? kb_grid_nodes(query->g.d, query->grid)
                                               : query->points;
}

kb_index kb_point_count(const kb_query *query) {
  return query->grid ? kb_array_of(query->g.d, query->grid->size, NULL).length : query->points.n;
}

int kb_can_keep_field(const kb_memo *memo, double values) {
  return values <= KB_LARGEST_KEPT_FIELD &&
         kb_can_keep(memo, values * sizeof(double) + KB_ROOM_FOR_QUADRATURES);
}

double kb_truncation_reach(int d, int order, double tol) {
  return kb_tail_radius((d > 2 ? d : 2) + order, tol / 2 / pow(4, order));
}
