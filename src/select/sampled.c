/* Selecting to a goal for the error, where the engine may sample the pairs.
 *
 * A short trial list finds the answer roughly, and selecting again under perturbations of it shows
 * how noisy these data are. If that is not good enough, it tells how long a list will be, or that a
 * grid is quicker. */
#include "select/stages.h"

/* A problem, which may be for fewer rows than there are; its H is then to be shrunk. */
typedef struct {
  kb_problem problem;
  double shrink;
} attempt;

/* On sums of its own. Large, smooth data in many columns have too many near pairs for any list. H
 * is then selected as for fewer rows, and scaled at its asymptotic rate. A row's neighbours, and
 * with them the error, go as n^(4 / (d + 4)); `excess` is the factor by which that must fall, or
 * 0. */
static attempt attempt_with(const kb_problem *problem, kb_workload work, double excess) {
  const kb_sums *sums = problem->view.sums;
  const kb_sample *sample = kb_sums_sample(sums);
  const int d = problem->d;
  double fewer = 1;
  if (d > KB_GRID_DIMS && excess > 0)
    fewer = fmax(fmax(pow(excess, (d + 4) / 4.0), sample->parts ? 1 / sample->rate : 0), 1);
  kb_options options = kb_sums_options(sums);
  options.engine = fewer > 1 ? kb_find_engine("subset") : options.engine;
  const kb_sample discounted = kb_sample_discounted(sample, fewer);
  kb_sums *own =
      kb_sums_new(&discounted, kb_sums_domain(sums), kb_sums_left_out(sums), options, work);
  /* Copies are as alike among fewer rows, but a sequence's dependence is of its length. */
  const double diagonal = problem->request->serial
                              ? fewer * problem->view.diagonal
                              : problem->view.diagonal + (fewer - 1) * sample->diagonal;
  return (attempt){kb_problem_on(problem, own, diagonal),
                   pow(problem->view.diagonal / diagonal, 2.0 / (d + 2 * problem->r + 4))};
}

/* The least error that the engine which will be chosen can reach; 0 if it does not sample. */
static double least_error(const kb_problem *problem, kb_workload work) {
  const int d = problem->d;
  if (d <= KB_GRID_DIMS || work.noise == 0)
    return 0;
  const double *root = problem->warm.reference_root;
  const double *wide =
      kb_scaled(d, problem->request->method->widest * kb_normal_factor(problem->n, d, problem->r),
                root ? kb_gram(d, root) : problem->reference);
  const kb_problem probe = attempt_with(problem, work, 0).problem;
  return kb_engine_for(&probe.view, (kb_kernels){wide, wide, work.order, work.order}).least_error;
}

static kb_solution run(const attempt *a) {
  const kb_fit fit = kb_run_method(&a->problem);
  return (kb_solution){fit, kb_scaled(a->problem.d, a->shrink, kb_fit_in_data(&fit)),
                       kb_engine_in_use(fit.criterion->problem.view.sums).error,
                       a->shrink < 1 ? a->problem.n : 0};
}

static void resume(attempt *a, const kb_fit *fit, double shrink) {
  a->problem.start = kb_scaled(a->problem.d, shrink / a->shrink, kb_fit_in(fit, &a->problem));
  a->problem.warm.reference_root = fit->warm.reference_root;
  a->problem.warm.pilot = fit->warm.pilot;
}

/* The root mean square of how far H moves under further errors like the list's own. One replicate
 * that is lost has found another minimum, and does not count. */
static double measured_error(attempt trial, const kb_solution *found) {
  const int d = trial.problem.d,
            count = (int)kb_max(KB_FEWEST_REPLICATES, kb_blocks_of(KB_REPLICATED_COLUMNS, d));
  const kb_view *view = &found->fit.criterion->problem.view;
  const double *h = kb_above_floor(&trial.problem, found->h);
  resume(&trial, &found->fit, trial.shrink);
  double squares = 0;
  int lost = 0;
  for (int k = 1; k <= count; k++) {
    const kb_mark mark = kb_scratch_mark();
    const attempt again = {
        kb_problem_on(&trial.problem, kb_sums_replicate(view->sums, k), view->diagonal),
        trial.shrink};
    const kb_solution other = run(&again);
    const double moved = other.fit.outcome == KB_SINGULAR
                             ? INFINITY
                             : kb_distance(d, kb_above_floor(&trial.problem, other.h), h);
    lost += moved >= KB_LOST_REPLICATE;
    squares += moved < KB_LOST_REPLICATE ? kb_square(moved) : 0;
    kb_scratch_release(mark);
  }
  return sqrt(lost == 1 ? squares / (count - 1)
                        : (squares + lost * kb_square(KB_LOST_REPLICATE)) / count);
}

kb_solution kb_solve(const kb_problem *problem) {
  kb_workload work = kb_sums_workload(problem->view.sums);
  const double goal = work.goal > 0 ? work.goal : KB_GOAL;
  work.trial = problem->warm.moving ? KB_TRIAL_WHILE_MOVING : KB_TRIAL_AT_REST;
  const attempt trial = attempt_with(problem, work, least_error(problem, work) / KB_TRIAL_ERROR);
  kb_solution rough = run(&trial);
  kb_sums *used = rough.fit.criterion->problem.view.sums;
  const kb_engine_report engine = kb_engine_in_use(used);
  if (!engine.samples || rough.fit.outcome == KB_SINGULAR)
    return rough;
  rough.error = measured_error(trial, &rough);
  if (rough.error <= goal || kb_sums_sample(used)->parts)
    return rough;

  kb_sums_forget(used);
  const double noisiness = rough.error / engine.error;
  work.noise *= noisiness;
  work.trial = 0;
  work.lengthening = fmin(kb_square(rough.error / (KB_AIM * goal)), KB_MOST_LENGTHENING);
  const double least =
      noisiness * engine.least_error * pow(problem->n / trial.problem.n, 4.0 / (problem->d + 4));
  attempt final = attempt_with(problem, work, least / (KB_WORST_OVER_GOAL * goal));
  resume(&final, &rough.fit, trial.shrink);
  kb_solution fine = run(&final);
  fine.fit.evaluations += rough.fit.evaluations;
  return fine;
}
