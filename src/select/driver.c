/* The one path to a bandwidth. select_once() is the whole of it. */
#include "select/stages.h"

static kb_options options_for(const kb_request *request) {
  kb_options options = request->options;
  options.accuracy = fmin(KB_LOOSEST_ACCURACY, request->method->leeway * options.tol);
  return options;
}

/* In one or two columns `tol` is cheap to meet, so a method's goal is not needed. */
static kb_workload workload_for(const kb_request *request, int d) {
  kb_workload work = request->method->workload(request->r);
  work.goal = request->options.strict || d <= 2 ? 0 : work.goal;
  return work;
}

/* The diagonal of dependent rows depends on H, so the two are found in turn until they agree. */
static kb_solution solve_with_dependence(kb_problem *problem, const kb_dependence *dependence,
                                         double *diagonal) {
  for (int round = 1;; round++) {
    const kb_solution solution = kb_solve(problem);
    if (!dependence->near || solution.fit.outcome == KB_SINGULAR)
      return solution;
    *diagonal = kb_dependent_diagonal(dependence, kb_above_floor(problem, solution.h));
    if (round == KB_DEPENDENCE_ROUNDS ||
        fabs(log(*diagonal / problem->view.diagonal)) < KB_DIAGONAL_SETTLED)
      return solution;
    kb_sums_forget(solution.fit.criterion->problem.view.sums);
    *problem = kb_problem_on(problem, problem->view.sums, *diagonal);
    problem->start = kb_congruent(problem->d, solution.h, problem->view.inverse);
  }
}

/* An engine that trades accuracy for speed serves few kernels beyond those that it was made for,
 * and in many columns each value is dear. `h` is in the criterion's coordinates. */
static kb_profile profile_of(kb_criterion *criterion, const double *h, int approximate) {
  const kb_problem *problem = &criterion->problem;
  const int d = problem->d, each_side = !problem->request->diagnose       ? 0
                                        : approximate || d > KB_GRID_DIMS ? 1
                                                                          : 2;
  kb_profile profile = {2 * each_side + 1,
                        .unit = exp(kb_log_determinant(d, problem->view.inverse))};
  if (!approximate)
    kb_prepare_criterion(criterion, h);
  criterion->penalty = NULL; /* it only ended the search, and is no part of the criterion */
  const double constant = kb_criterion_constant(criterion);
  *(criterion->carried = KB_NEW(double, 1 + d * d)) = NAN;
  for (int i = 0; i < profile.count; i++) {
    const kb_mark mark = kb_scratch_mark();
    const double *scaled = kb_scaled(d, pow(2, i - each_side), h),
                 *result = kb_criterion_at(criterion, scaled);
    profile.scale[i] = pow(2, (i - each_side) / 2.0);
    profile.value[i] = result[0] + constant;
    profile.slope[i] = 2 * kb_inner_product(d, result + 1, scaled);
    kb_scratch_release(mark);
  }
  return profile;
}

static kb_selection finish(const kb_problem *problem, const kb_solution *solution,
                           const kb_ties *ties, const kb_sample *given,
                           const kb_dependence *dependence, double diagonal) {
  const int d = problem->d;
  const kb_fit *fit = &solution->fit;
  const kb_view *view = &fit->criterion->problem.view;
  if (fit->outcome == KB_SINGULAR || kb_collinearity(d, solution->h) > KB_SINGULAR_KERNEL)
    kb_stop((kb_fault){"singular"});
  const double *capped = kb_under_oversmoothing_bound(problem, ties, solution->h);
  const double *h = kb_above_floor(problem, capped);
  const kb_ties_note note = kb_note_ties(problem, ties, h, capped);
  const double for_beds = problem->request->method == &kb_default_method
                              ? kb_widening_for_beds(dependence, h, diagonal)
                              : 1;
  const kb_at_border border = kb_allow_for_border(
      problem, dependence, for_beds > 1 ? kb_scaled(d, kb_square(for_beds), h) : h);
  if (border.h != h) {
    h = border.h;
    diagonal = kb_dependent_diagonal(dependence, h);
  }
  const double as_selected = kb_trace(d, kb_fit_in_data(fit)) / kb_trace(d, solution->h);
  const double *in_view =
      h == solution->h ? fit->h : kb_scaled(d, as_selected, kb_congruent(d, h, view->inverse));
  const kb_profile profile = profile_of(fit->criterion, in_view, solution->error > 0);
  const kb_sample repeated = kb_as_repeated(&dependence->rows->sample);
  kb_diagnosis diagnosis = kb_diagnose(&repeated, given, problem->request, h);
  if (dependence->has_homes) /* however evenly those are spaced, they are no rounding */
    diagnosis.combed = -1;
  return (kb_selection){.h = h,
                        .status = fit->outcome,
                        .evaluations = fit->evaluations,
                        .engine = kb_engine_in_use(view->sums).engine,
                        .error = solution->error,
                        .n_effective = 1 / diagonal,
                        .dependent = dependence->near != NULL,
                        .widening_for_beds = for_beds,
                        .border = border,
                        .selected_for = solution->selected_for,
                        .shape_of_data = fit->shape_of_data,
                        .closed_on_ties = fit->closed_on_ties,
                        .profile = profile,
                        .steps = ties->steps ? kb_deviations(d, ties->steps) : KB_NEW(double, d),
                        .ties = note,
                        .diagnosis = diagnosis};
}

static kb_selection select_once(const kb_sample *sample, const kb_domain *domain,
                                const kb_request *request) {
  const kb_options options = options_for(request);
  const kb_workload work = workload_for(request, sample->d);

  /* Arrange the rows. */
  kb_arranged rows = kb_arrange(sample, domain, request);
  if (!request->serial)
    rows.sample = kb_in_fixed_order(&rows.sample, options, work);

  /* Find the pairs that would pass for structure: neighbours in a sequence, or else copies. The
   * sums leave them out, and they count as the diagonal, which lowers the effective number of
   * rows. */
  const kb_dependence dependence = kb_find_dependence(&rows, request);
  const kb_ties ties = kb_find_ties(&rows.sample, rows.domain, request, !dependence.near);
  double diagonal = kb_dependent_diagonal(&dependence, NULL);
  kb_sums *sums = kb_sums_new(&ties.sample, rows.domain,
                              dependence.near ? dependence.near : ties.copies.pairs, options, work);

  /* Standardise. */
  kb_problem problem =
      dependence.near ? kb_standardise(request, sums, diagonal, dependence.covariance, ties.steps)
                      : kb_standardise(request, sums, ties.diagonal, ties.covariance, ties.steps);
  problem.penalty =
      request->method == &kb_default_method ? KB_WIDTH_AND_TILT_PENALTY : KB_WIDTH_PENALTY;

  /* Start from subsamples, and run the method. */
  problem.warm = kb_warm_up(&problem, &ties);
  const kb_solution solution = solve_with_dependence(&problem, &dependence, &diagonal);

  /* Move H as far as ties, beds and a window's border ask, and report. */
  return finish(&problem, &solution, &ties, sample, &dependence, diagonal);
}

/* Rounded values with a little noise have no ties, and show only in the comb that their kernel
 * makes. The selection is then made again, with that step known. */
static kb_selection select_past_combs(const kb_sample *sample, const kb_domain *domain,
                                      const kb_request *request) {
  kb_request own = *request;
  double *steps = KB_NEW(double, sample->d);
  for (;;) {
    const kb_selection found = select_once(sample, domain, &own);
    const kb_diagnosis *seen = &found.diagnosis;
    if (seen->combed < 0 || seen->teeth < KB_TEETH_OF_ROUNDING || sample->parts ||
        steps[seen->combed] > 0)
      return found;
    steps[seen->combed] = seen->comb_step;
    double *known = KB_NEW(double, sample->d);
    for (int k = 0; k < sample->d; k++)
      known[k] = fmax(steps[k], request->steps ? request->steps[k] : 0);
    own.steps = known;
  }
}

/* Between a plane and the sphere, H moves along the geodesic from the one's to the other's. */
kb_selection kb_select(const kb_sample *sample, const kb_domain *domain,
                       const kb_request *request) {
  if (request->roundness == 0)
    return select_past_combs(sample, domain, request);
  kb_request on_sphere = *request;
  on_sphere.options.radius = request->radius;
  on_sphere.form = KB_SCALAR;
  kb_selection round = select_past_combs(sample, NULL, &on_sphere);
  const double variance =
      fmin(kb_trace(2, round.h) / 2, kb_square(KB_LEVEL_ON_SPHERE * request->radius));
  round.h = kb_scaled(2, variance, kb_identity(2));
  if (request->roundness == 1)
    return round;
  kb_selection found = select_past_combs(sample, domain, request);
  const double *departure = kb_scaled(2, 1 / variance, found.h);
  found.h = kb_scaled(2, variance, kb_matrix_power(2, departure, 1 - request->roundness));
  found.n_effective *= pow(round.n_effective / found.n_effective, request->roundness);
  return found;
}
