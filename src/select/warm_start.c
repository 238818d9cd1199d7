/* The default's rounds on a growing share of the rows, and to little accuracy. They spare the full
 * data the early rounds, whose kernels are wide and whose results are thrown away. */
#include "select/pilots.h"
#include "select/stages.h"

/* The rounds on about so many rows. False if they are worth too few. */
static int run_stage(const kb_problem *problem, const kb_ties *ties, double count,
                     kb_warm_start *warm) {
  const int d = problem->d;
  const kb_sample *all = kb_sums_sample(problem->view.sums);
  const kb_rows *from = count <= (double)all->subsample.n ? &all->subsample : &all->rows;
  const kb_rows rows = kb_thin_rows(from, count / (double)from->n, 2);
  kb_options options = kb_sums_options(problem->view.sums);
  options = (kb_options){
      .tol = KB_WARM_TOL, .accuracy = KB_LOOSEST_ACCURACY, .run = options.run, options.radius};
  kb_workload work = kb_default_method.workload(0);
  work.goal = d > 2 ? KB_WARM_GOAL : 0;
  const kb_sample sample = kb_sample_of_rows(&rows, options.run);
  const kb_copies copies = kb_copies_like(ties, &sample, kb_sums_domain(problem->view.sums));
  if (sample.diagonal + copies.weight > 1 / KB_FEWEST_WARM_ROWS)
    return 0;

  kb_sums *sums =
      kb_sums_new(&sample, kb_sums_domain(problem->view.sums), copies.pairs, options, work);
  kb_problem stage = kb_problem_on(problem, sums, sample.diagonal + copies.weight);
  stage.r = 0;
  stage.metric = kb_identity(d);
  stage.pilot = &kb_unconstrained_pilot;
  stage.stages = 2;
  stage.tol = KB_WARM_TOL;
  stage.start = NULL;
  stage.penalty = KB_WIDTH_AND_TILT_PENALTY;
  stage.warm = *warm;
  stage.incidents = KB_NEW(kb_incidents, 1);
  const kb_fit fit = kb_settle_reference(&stage);
  kb_sums_forget(sums);

  const double *before =
      warm->reference_root ? warm->reference_root : kb_root(d, problem->reference);
  *warm = fit.warm;
  warm->implied = kb_scaled(d, 1 / kb_oversmoothed_factor(stage.n, d, 0), kb_fit_in(&fit, problem));
  warm->moving =
      kb_distance_of_roots(d, fit.warm.reference_root, before) > KB_SETTLED_BETWEEN_STAGES;
  warm->unsettled = fit.outcome == KB_UNSETTLED;
  return 1;
}

kb_warm_start kb_warm_up(const kb_problem *problem, const kb_ties *ties) {
  const kb_sample *sample = kb_sums_sample(problem->view.sums);
  const kb_method *method = problem->request->method;
  /* A grid in one or two columns is cheap to make again, so there one stage will do. */
  const int once = problem->d <= 2,
            dependent = kb_sums_left_out(problem->view.sums) != ties->copies.pairs;
  const int worthwhile = sample->n > KB_UNSAMPLED_ROWS || (method == &kb_default_method && !once);
  kb_warm_start warm = {NULL};
  if (!method->robust || !worthwhile || problem->d > KB_MOST_PILOT_COLUMNS)
    return warm;
  for (double count = once ? KB_ONLY_WARM_ROWS : KB_FIRST_WARM_ROWS;; count *= KB_WARM_GROWTH) {
    if (count >= KB_LARGEST_WARM_SHARE * (double)sample->rows.n ||
        (dependent && count > problem->n / 2))
      break;
    const int ran = run_stage(problem, ties, count, &warm);
    if (once || (ran && (warm.unsettled || !warm.moving)))
      break;
  }
  return warm;
}
