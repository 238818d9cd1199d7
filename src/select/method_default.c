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

/* What one round hands to the next. The searches are in the coordinates of the reference. */
typedef struct {
  const double *root; /* of the reference */
  kb_trail *for_h, *for_pilot;
  const double *pilot; /* a guess, as a multiple of normal data's */
  double gap;          /* from the last reference to the one that it implied */
} progress;

static progress first_guesses(const kb_problem *problem, const kb_problem *asked) {
  const int d = problem->d;
  const double *root =
      asked->warm.reference_root ? asked->warm.reference_root : kb_root(d, asked->reference);
  const double *pilot = asked->warm.pilot ? asked->warm.pilot : kb_identity(d);
  const double *start =
      asked->start ? kb_congruent(d, asked->start, kb_inverse(d, root))
                   : kb_scaled(d, kb_normal_factor(problem->n, d, problem->r), kb_identity(d));
  const double gap = asked->start && asked->warm.reference_root ? KB_GAP_ON_RESUMING : INFINITY;
  return (progress){root, kb_trail_from(d, kb_in_form(problem, start)),
                    kb_trail_from(d, kb_scaled(d, 2 * usual_pilot(problem), pilot)), pilot, gap};
}

/* The pilot and the criterion of one round. While the reference is far from rest, a rough pilot
 * will do. */
static kb_criterion *criterion_of_round(const kb_problem *problem, const progress *now) {
  const int d = problem->d;
  kb_problem *local = KB_NEW(kb_problem, 1);
  *local = kb_problem_within(problem, now->root);
  local->pilot_trail = now->for_pilot;
  local->tol = fmax(problem->tol, now->gap < INFINITY ? fmin(now->gap, 1) : 0);
  if (kb_sums_sample(local->view.sums)->n > KB_UNSORTED_ROWS) /* for fewer, any engine is cheap */
    prepare_round(local, kb_gram(d, now->for_h->root),
                  kb_scaled(d, usual_pilot(local), now->pilot));
  return kb_scv_method.criterion(local);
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

/* Nothing is gained by settling much closer than the engine's own error. But a trial's rounds
 * measure that error, which may be far less than was supposed. */
static double resting_gap(const kb_problem *problem) {
  const kb_engine_report engine = kb_engine_in_use(problem->view.sums);
  const int on_trial = engine.samples && kb_sums_workload(problem->view.sums).trial > 0;
  return KB_SETTLED * fmax(problem->tol, engine.error / (on_trial ? 3 : 1));
}

typedef struct {
  kb_fit fit;
  const double *implied; /* NULL if the search failed */
} round_end;

/* The search goes only as far as it takes to tell where the reference should go, which is often one
 * step. The last round's goes to the end. */
static round_end one_round(const kb_problem *problem, progress *now, const double *to_cap) {
  const int d = problem->d;
  kb_criterion *criterion = criterion_of_round(problem, now);
  const double *pilot = kb_scaled(d, 1 / usual_pilot(problem), kb_scv_pilot_of(criterion));
  double precision = fmin(KB_STEP_OVER_GAP * now->gap, KB_LONGEST_LAST_STEP);
  for (int evaluations = 0;;) {
    const double finest = KB_LAST_STEP_AT_REST * resting_gap(problem);
    kb_fit fit = kb_descend_along(criterion, now->for_h, fmax(precision, finest));
    fit.evaluations = evaluations += fit.evaluations;
    fit.warm = (kb_warm_start){now->root, pilot};
    if (fit.outcome == KB_OUT_OF_EVALUATIONS || fit.outcome == KB_UNRESOLVED ||
        fit.outcome == KB_SINGULAR)
      return (round_end){fit};
    const double *implied = implied_reference(&fit, to_cap);
    now->gap = kb_distance(d, implied, kb_identity(d));
    if (now->gap >= resting_gap(problem) || now->for_h->last_step <= finest)
      return (round_end){fit, implied};
    precision = 0;
  }
}

/* Each search starts where it ended, moved as far as the next reference lies past the implied. */
static void move_on(progress *now, const kb_fit *fit, const double *implied_root,
                    const double *next) {
  const int d = fit->criterion->problem.d;
  const double *to_next = kb_inverse(d, next), *change = kb_product(d, now->root, to_next);
  if (fit->criterion->problem.form == KB_FULL) {
    const double *behind = kb_gram(d, kb_product(d, implied_root, to_next));
    change = kb_product(d, change, kb_matrix_power(d, behind, -0.5));
  }
  kb_move_trail(now->for_h, d, change);
  kb_move_trail(now->for_pilot, d, change);
  now->pilot = kb_congruent(d, fit->warm.pilot, change);
  now->root = next;
}

/* Around rows that lie exactly on a line the reference shrinks without end, and the first round
 * then stands. It is a full matrix for every form, unless the columns are collinear. */
kb_fit kb_settle_reference(const kb_problem *asked) {
  const int d = asked->d, regular = kb_collinearity(d, asked->covariance) < KB_SINGULAR_COVARIANCE;
  kb_problem problem = *asked;
  problem.form = regular || asked->form == KB_FULL ? KB_FULL : KB_DIAGONAL;
  const double *to_cap = whitener_of_cap(&problem, regular);
  progress now = first_guesses(&problem, asked);
  kb_anderson history = {NULL};
  kb_fit first = {NULL};
  int evaluations = 0;

  for (int count = 0; count < (asked->warm.unsettled ? 1 : KB_MOST_ROUNDS); count++) {
    round_end last = one_round(&problem, &now, to_cap);
    last.fit.evaluations = evaluations += last.fit.evaluations;
    first = count == 0 ? last.fit : first;
    if (last.fit.outcome == KB_SINGULAR)
      break;
    if (!last.implied)
      return last.fit;
    const double *implied_root = kb_product(d, kb_root(d, last.implied), now.root);
    if (kb_collinearity(d, kb_gram(d, kb_product(d, implied_root, asked->view.root))) >
        KB_SINGULAR_COVARIANCE)
      break;
    const double *next = kb_next_reference(&history, d, now.root, implied_root, now.gap);
    const double ahead = kb_distance_of_roots(d, next, now.root);
    if (fmax(fmax(now.gap, ahead / KB_JUMP_AT_REST), now.for_pilot->last_step) <
        resting_gap(&problem)) {
      if (closed_on_a_line(asked, &last.fit, &first))
        break;
      return last.fit;
    }
    move_on(&now, &last.fit, implied_root, next);
  }
  kb_fit plain = kb_descend(first.criterion, first.h);
  plain.warm = first.warm;
  plain.outcome = KB_UNSETTLED;
  plain.evaluations += evaluations;
  return plain;
}

/* A constrained H comes from one more search, under the pilot that the rounds settled on. */
static kb_fit select_h(const kb_problem *problem) {
  const kb_fit settled = kb_settle_reference(problem);
  if (problem->form == KB_FULL)
    return settled;
  const int d = problem->d;
  const double *root = settled.warm.reference_root;
  kb_problem last = *problem;
  last.reference = kb_gram(d, root);
  last.metric = kb_diagonal_part(d, last.reference);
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
  return (kb_workload){.passes = 45 * (1 + r),
                       .tables = 7,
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
