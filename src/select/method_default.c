/* The default: smoothed cross-validation with a self-consistent reference.
 *
 * A pilot starts from a normal reference. With the sample's covariance that is far too wide for
 * several modes, heavy tails or a wild row. So the answer corrects the reference: the normal-scale
 * rule, read backwards, says which covariance H implies, and that is the next round's reference. */
#include "select/anderson.h"
#include "select/pilots.h"
#include "select/stages.h"

/* The pilot that normal data would get, over their covariance. */
static double usual_pilot(const kb_problem *problem) {
  return kb_normal_pilot_factor(problem->n, problem->d, 2 * problem->r + 4) / 2;
}

/* Prepares one engine for the pilot's table, and for a criterion like that of the last round. Four
 * more orders of derivative make a kernel about as rough, and as far-reaching, as `rougher`
 * does. */
static void prepare_round(const kb_problem *local, const double *h, const double *pilot) {
  const int d = local->d, order = 2 * local->r + 6;
  const double first = kb_normal_pilot_factor(local->n, d, order) / 2,
               rougher = (d + order + 6.0) / (d + order + 2);
  const double *narrow = kb_clamp_eigenvalues(d, kb_scaled(d, 2 * rougher, pilot), 0, first);
  const double *wide =
      kb_clamp_eigenvalues(d, kb_combine(d, 2, h, 2, pilot), rougher * first, INFINITY);
  kb_prepare_spanning(local, (kb_kernels){narrow, wide, order, order - 4, .no_others = 1});
}

/* One round, in the coordinates of the reference with this root. `start` and `pilot`, which may be
 * NULL, are guesses in those. */
static kb_fit one_round(const kb_problem *problem, const double *root, const double *start,
                        const double *pilot) {
  const int d = problem->d;
  const kb_problem local = kb_problem_within(problem, root);
  if (!start)
    start = kb_scaled(d, kb_normal_factor(local.n, d, local.r), local.reference);
  if (kb_sums_sample(local.view.sums)->n > KB_UNSORTED_ROWS) /* for fewer, any engine is cheap */
    prepare_round(&local, start,
                  kb_scaled(d, usual_pilot(&local), pilot ? pilot : local.reference));
  kb_fit fit = kb_descend(kb_scv_method.criterion(&local), start);
  fit.warm.reference_root = root;
  fit.warm.pilot = kb_scaled(d, 1 / usual_pilot(&local), kb_scv_pilot_of(fit.criterion));
  return fit;
}

/* The reference that a round implies, in its own coordinates. `to_cap` whitens the covariance that
 * no reference may pass, from the problem's coordinates.
 *
 * With a fixed slack, a small sample's reference can close in on a few pairs that happen to lie in
 * a plane. So it grows as the pairs under the kernel become few for the number of entries in H. */
static const double *implied_reference(const kb_fit *fit, const double *to_cap) {
  const kb_problem *local = &fit->criterion->problem;
  const int d = local->d;
  const double pairs = kb_effective_pairs(local, kb_scaled(d, 2, fit->h));
  const double slack = KB_REFERENCE_SLACK * (1 + KB_PAIRS_FOR_AN_ENTRY * d * (d + 1) / 2 / pairs);
  const double *root =
      kb_root(d, kb_scaled(d, slack / kb_normal_factor(local->n, d, local->r), fit->h));
  const double *over_cap = kb_product(d, kb_product(d, root, fit->warm.reference_root), to_cap);
  const double *excess =
      kb_clamp_eigenvalues(d, kb_gram(d, kb_transpose(d, over_cap)), 1, INFINITY);
  return kb_congruent(d, kb_matrix_power(d, excess, -1), root);
}

/* The reference stays under the data's covariance, where a wild row has left that any digits. Rows
 * that pile up at a bound are half of something wider. */
static const double *whitener_of_cap(const kb_problem *problem, int regular) {
  const int d = problem->d;
  const double *cap =
      problem->form == KB_FULL ? problem->covariance : kb_diagonal_part(d, problem->covariance);
  if (!regular)
    cap = kb_combine(d, 1, cap, KB_CAP_RIDGE, kb_diagonal_part(d, cap));
  const double *heights = kb_edge_heights(problem);
  double *wider = KB_NEW(double, d);
  for (int k = 0; k < d; k++)
    wider[k] =
        sqrt(1 + (KB_CAP_AT_A_BOUND - 1) * kb_square(kb_ramp(heights[k], 0, KB_FULL_EDGE_HEIGHT)));
  return kb_product(d, problem->view.root,
                    kb_sure_whitener(d, kb_congruent(d, cap, kb_diagonal(d, wider))));
}

/* On rounded rows that lie on a slanting line, the rounds stop only when H is as thin as the
 * steps. */
static int closed_on_a_line(const kb_problem *problem, const kb_fit *fit, const kb_fit *first) {
  if (!problem->steps)
    return 0;
  const int d = problem->d;
  const double *h = kb_fit_in_data(fit);
  const kb_extremes since_first = kb_variances_in(d, h, kb_sure_whitener(d, kb_fit_in_data(first)));
  int slanting = since_first.most > kb_square(KB_THINNING_ON_A_LINE) * since_first.least;
  for (int k = 0; k < d; k++)
    slanting &= h[k + k * d] > problem->steps[k + k * d];
  return slanting && kb_variances_in(d, problem->steps, kb_sure_whitener(d, h)).most > 1;
}

/* Around rows that lie exactly on a line the reference shrinks without end, and the first round
 * then stands. It is a full matrix for every form, unless the columns are collinear. */
kb_fit kb_settle_reference(const kb_problem *asked) {
  const int d = asked->d, regular = kb_collinearity(d, asked->covariance) < KB_SINGULAR_COVARIANCE;
  kb_problem problem = *asked;
  problem.form = regular || asked->form == KB_FULL ? KB_FULL : KB_DIAGONAL;
  const double *to_cap = whitener_of_cap(&problem, regular), *pilot = asked->warm.pilot;
  const double *root =
      asked->warm.reference_root ? asked->warm.reference_root : kb_root(d, asked->reference);
  const double *start = asked->start ? kb_congruent(d, asked->start, kb_inverse(d, root)) : NULL;
  kb_anderson history = {NULL};
  kb_fit first = {NULL};
  int evaluations = 0;

  for (int round = 0; round < (asked->warm.unsettled ? 1 : KB_MOST_ROUNDS); round++) {
    kb_fit fit = one_round(&problem, root, start, pilot);
    fit.evaluations = evaluations += fit.evaluations;
    first = round == 0 ? fit : first;
    if (fit.outcome == KB_OUT_OF_EVALUATIONS || fit.outcome == KB_UNRESOLVED)
      return fit;
    if (fit.outcome == KB_SINGULAR)
      break;
    const double *implied = implied_reference(&fit, to_cap);
    const double gap = kb_distance(d, implied, kb_identity(d));
    /* Nothing is gained by settling much closer than the engine's own error. */
    if (gap < KB_SETTLED * fmax(asked->tol, kb_engine_in_use(asked->view.sums).error / 3)) {
      if (closed_on_a_line(asked, &fit, &first))
        break;
      return fit;
    }
    problem.tol = fmax(asked->tol, fmin(gap / 2, KB_LOOSEST_ROUND));
    const double *implied_root = kb_product(d, kb_root(d, implied), root);
    if (kb_collinearity(d, kb_gram(d, kb_product(d, implied_root, asked->view.root))) >
        KB_SINGULAR_COVARIANCE)
      break;
    root = kb_next_reference(&history, d, root, implied_root, gap);
    const double *change = kb_product(d, fit.warm.reference_root, kb_inverse(d, root));
    start = kb_congruent(d, fit.h, change);
    pilot = kb_congruent(d, fit.warm.pilot, change);
  }
  first.outcome = KB_UNSETTLED;
  first.evaluations = evaluations;
  return first;
}

/* A constrained H comes from one more search, under the pilot that the rounds settled on. */
static kb_fit select_h(const kb_problem *problem) {
  const kb_fit settled = kb_settle_reference(problem);
  if (problem->form == KB_FULL)
    return settled;
  const int d = problem->d;
  const double *root = settled.warm.reference_root;
  kb_problem last = *problem;
  last.metric = kb_diagonal_part(d, kb_gram(d, root));
  last.start = NULL;
  const double *widths =
      kb_diagonal(d, kb_conditional_deviations(d, kb_congruent(d, settled.h, root)));
  kb_fit fit =
      kb_descend(kb_scv_criterion(&last, kb_congruent(d, kb_scv_pilot_of(settled.criterion), root)),
                 kb_gram(d, widths));
  fit.warm = settled.warm;
  fit.evaluations += settled.evaluations;
  fit.outcome = settled.outcome == KB_CONVERGED ? fit.outcome : settled.outcome;
  return fit;
}

static kb_workload workload(int r) {
  return (kb_workload){.passes = 80 * (1 + r),
                       .tables = 5,
                       .order = 2 * r + 6,
                       .goal = KB_GOAL,
                       .noise = KB_NOISE_OF_SCV};
}

const kb_method kb_default_method = {.name = "auto",
                                     .robust = 1,
                                     .leeway = KB_LEEWAY_WITH_PILOT,
                                     .widest = 4,
                                     .workload = workload,
                                     .select = select_h};
