/* Limited-memory BFGS on the positive definite matrices.
 *
 * With H = U'U, a step is a symmetric E that leads to U' exp(E) U, and the root moves along to
 * exp(E / 2) U. Steps and slopes are thus free of units, so an affine map of the data changes
 * nothing, not even which of several minima is found. The search stays in a trust region around the
 * H for which the objective was last prepared: there its sums are accurate, and it cannot leap over
 * the nearest minimum. */
#include "select/minimise.h"

#include <float.h>

#include "base/eigen.h"
#include "base/matrix.h"
#include "base/numbers.h"
#include "tuning.h"

typedef struct {
  double *root, *h;
  double value;
  double *slope; /* in E, and within the form */
} point;

typedef struct {
  const kb_objective *objective;
  int d, evaluations, maxit;
  kb_form form;
  double precision; /* in H */
  double curvature; /* of the objective along a change of shape, as far as its size tells */
  point at, trial;
  int evaluated; /* `at` has its value and slope */
  kb_trail *trail;
} search;

kb_trail *kb_trail_from(int d, const double *start) {
  kb_trail *trail = KB_NEW(kb_trail, 1);
  trail->root = kb_root(d, start);
  double *room = KB_NEW(double, 2 * KB_STEPS_REMEMBERED * d * d);
  for (int i = 0; i < KB_STEPS_REMEMBERED; i++, room += 2 * d * d) {
    trail->steps[i] = room;
    trail->changes[i] = room + d * d;
  }
  return trail;
}

void kb_move_trail(kb_trail *trail, int d, const double *frame) {
  kb_assign(d, trail->root, kb_product(d, trail->root, frame));
}

static double *within_form(const search *s, double *e) {
  const int d = s->d;
  if (s->form == KB_FULL)
    return e;
  return s->form == KB_DIAGONAL ? kb_diagonal_part(d, e)
                                : kb_scaled(d, kb_trace(d, e) / d, kb_identity(d));
}

static void evaluate(search *s, point *p) {
  const int d = s->d;
  const kb_mark mark = kb_scratch_mark();
  double *result = KB_NEW(double, 1 + d * d);
  s->objective->evaluate(s->objective->context, p->h, result);
  s->evaluations++;
  p->value = result[0];
  kb_assign(d, p->slope, within_form(s, kb_congruent(d, result + 1, kb_transpose(d, p->root))));
  for (int i = 0; i < d * d; i++) /* in units of the curvature, so that its squares stay in range */
    if (!__builtin_isfinite(p->value + (p->slope[i] /= s->curvature)))
      kb_stop((kb_fault){"not_finite"});
  p->value /= s->curvature;
  kb_scratch_release(mark);
  kb_check_interrupt();
}

/* For normal data the AMISE exceeds its minimum by a multiple of tr(E^2) + tr(E)^2 / 2. This is
 * Newton's step for that curvature, but for its sign. */
static double *preconditioned(int d, const double *slope) {
  return kb_combine(d, 1, slope, -kb_trace(d, slope) / (d + 2), kb_identity(d));
}

static double spectral_norm(int d, const double *e) {
  const kb_extremes ends = kb_variances_in(d, e, kb_identity(d));
  return fmax(-ends.least, ends.most);
}

/* The two-loop recursion. */
static double *quasi_newton_step(const search *s) {
  const int d = s->d;
  kb_trail *t = s->trail;
  double shares[KB_STEPS_REMEMBERED] = {0}, *step = kb_scaled(d, -1, s->at.slope);
  for (int i = 0; i < t->remembered; i++) {
    shares[i] =
        kb_inner_product(d, t->steps[i], step) / kb_inner_product(d, t->steps[i], t->changes[i]);
    step = kb_combine(d, 1, step, -shares[i], t->changes[i]);
  }
  step = preconditioned(d, step);
  if (t->remembered > 0)
    step = kb_scaled(d,
                     kb_inner_product(d, t->steps[0], t->changes[0]) /
                         kb_inner_product(d, t->changes[0], preconditioned(d, t->changes[0])),
                     step);
  for (int i = t->remembered - 1; i >= 0; i--) {
    const double back =
        kb_inner_product(d, t->changes[i], step) / kb_inner_product(d, t->steps[i], t->changes[i]);
    step = kb_combine(d, 1, step, shares[i] - back, t->steps[i]);
  }
  return step;
}

/* Only a step along which the slope rose says anything of a minimum. */
static void remember(search *s, const double *step) {
  const int d = s->d;
  kb_trail *t = s->trail;
  const double *change = kb_combine(d, 1, s->trial.slope, -1, s->at.slope);
  if (!(kb_inner_product(d, step, change) > -DBL_EPSILON * kb_inner_product(d, step, s->at.slope)))
    return;
  t->remembered += t->remembered < KB_STEPS_REMEMBERED;
  double *newest[] = {t->steps[t->remembered - 1], t->changes[t->remembered - 1]};
  for (int i = t->remembered - 1; i > 0; i--) {
    t->steps[i] = t->steps[i - 1];
    t->changes[i] = t->changes[i - 1];
  }
  kb_assign(d, t->steps[0] = newest[0], step);
  kb_assign(d, t->changes[0] = newest[1], change);
}

static void place_trial(const search *s, const double *direction, double length) {
  const int d = s->d;
  const double *half = kb_matrix_exp(d, kb_scaled(d, length / 2, direction));
  kb_assign(d, s->trial.root, kb_product(d, half, s->at.root));
  kb_assign(d, s->trial.h, kb_gram(d, s->trial.root));
}

static void accept_trial(search *s) {
  const point left = s->at;
  s->at = s->trial;
  s->trial = left;
}

/* Finds a length, up to the `longest`, at which the value has fallen and the slope has flattened
 * (Wolfe's conditions), and moves there. Where rounding hides the fall, the slope alone decides.
 * Returns that length, or 0. */
static double line_search(search *s, const double *direction, double longest) {
  const double falling = kb_inner_product(s->d, s->at.slope, direction);
  const double rounding = KB_VALUE_ROUNDING * fabs(s->at.value);
  double length = fmin(1, longest);
  for (int tries = 0, shortened = 0; tries < KB_LINE_SEARCH_TRIES && s->evaluations < s->maxit;
       tries++) {
    place_trial(s, direction, length);
    evaluate(s, &s->trial);
    const double slope = kb_inner_product(s->d, s->trial.slope, direction),
                 fall = s->at.value - s->trial.value;
    const int flatter = fabs(slope) <= -KB_WOLFE_SLOPE * falling;
    const int lower =
        fall >= -KB_WOLFE_FALL * length * falling || ((flatter || slope < 0) && fall >= -rounding);
    if (lower && slope < 0 && !flatter && !shortened && length < longest &&
        tries + 1 < KB_LINE_SEARCH_TRIES) {
      length = fmin(KB_STEP_GROWTH * length, longest);
    } else if (lower) {
      remember(s, kb_scaled(s->d, length, direction));
      accept_trial(s);
      return length;
    } else { /* to the lowest point of the parabola through what is known */
      length *= kb_clamp(length * falling / (2 * (fall + length * falling)), 0.1, 0.5);
      shortened = 1;
    }
  }
  return 0;
}

/* Measures values and slopes by the curvature that the objective has about here. */
static void enter_region(search *s) {
  const int d = s->d;
  const double curvature =
      s->objective->size(s->objective->context, s->at.h) * (d + 4) / (2 * (d + 2));
  if (!(curvature > 0 && curvature < INFINITY))
    kb_stop((kb_fault){"not_finite"});
  const double ratio = s->curvature / curvature;
  s->curvature = curvature;
  for (int i = 0; s->evaluations > 0 && i < s->trail->remembered; i++)
    kb_assign(d, s->trail->changes[i], kb_scaled(d, ratio, s->trail->changes[i]));
  s->at.value *= ratio;
  kb_assign(d, s->at.slope, kb_scaled(d, ratio, s->at.slope));
  if (!s->evaluated)
    evaluate(s, &s->at);
  s->evaluated = 1;
}

/* Descends until it ends, or leaves the region. True if it left. */
static int descend_in_region(search *s, kb_outcome *outcome) {
  const int d = s->d;
  kb_trail *trail = s->trail;
  const double *centre = kb_copy(d, s->at.h);
  enter_region(s);
  trail->last_step = 0;
  for (double room = KB_TRUST_RADIUS;; room = KB_TRUST_RADIUS - kb_distance(d, s->at.h, centre)) {
    const kb_mark mark = kb_scratch_mark();
    const double *direction = quasi_newton_step(s);
    const double stride = spectral_norm(d, direction);
    /* To the minimum, roughly. */
    const double gap = spectral_norm(d, preconditioned(d, s->at.slope));
    *outcome = KB_CONVERGED;
    if (fmax(gap, stride) <= s->precision) { /* so short a step needs no check */
      place_trial(s, direction, 1);
      accept_trial(s);
      s->evaluated = 0;
      trail->last_step = fmax(gap, stride);
      return 0;
    }
    const double longest = fmin(room, trail->remembered > 0 ? INFINITY : KB_FIRST_STEP) / stride;
    const double length = line_search(s, direction, longest);
    kb_scratch_release(mark);
    *outcome = KB_OUT_OF_EVALUATIONS;
    if (s->evaluations >= s->maxit)
      return 0;
    if (length * stride >= 0.999 * room)
      return 1;
    if (length > 0)
      continue;
    /* The line search gives up where rounding, or skipped pairs, hide any further gain. */
    *outcome = gap <= fmax(KB_ROUGH_PRECISION * s->precision, KB_ROUGHEST_MINIMUM) ? KB_CONVERGED
                                                                                   : KB_STALLED;
    if (*outcome == KB_CONVERGED || trail->remembered == 0)
      return 0;
    trail->remembered = 0;
  }
}

static int is_degenerate(int d, const double *h, const double *start) {
  for (int k = 0; k < d; k++)
    if (!(fabs(log(h[k + k * d] / start[k + k * d])) < KB_FURTHEST_TRAVEL))
      return 1;
  return kb_collinearity(d, h) > KB_SINGULAR_KERNEL;
}

kb_minimum kb_minimise(const kb_objective *objective, int d, kb_trail *trail, kb_form form,
                       double precision, int maxit) {
  /* The last H that the objective could be prepared for. */
  double *resolved = kb_gram(d, trail->root);
  const kb_mark mark = kb_scratch_mark();
  const double *start = kb_copy(d, resolved);
  search s = {objective,
              d,
              0,
              maxit,
              form,
              fmax(precision, KB_FINEST_PRECISION),
              1,
              .at = {kb_copy(d, trail->root), kb_copy(d, start), 0, kb_zeros(d)},
              .trial = {kb_zeros(d), kb_zeros(d), 0, kb_zeros(d)},
              .trail = trail};
  kb_outcome outcome = KB_CONVERGED;
  for (int moving = 1;;) {
    const kb_readiness state =
        objective->prepare ? objective->prepare(objective->context, s.at.h) : KB_READY;
    if (state == KB_COARSE) {
      outcome = KB_UNRESOLVED;
      break;
    }
    kb_assign(d, resolved, s.at.h);
    if (!moving && (state == KB_READY || s.evaluations >= maxit))
      break;
    s.evaluated &= state == KB_READY;
    moving = descend_in_region(&s, &outcome);
    const int singular = is_degenerate(d, s.at.h, start);
    if (singular ||
        (moving && objective->runs_away && objective->runs_away(objective->context, s.at.h))) {
      outcome = singular ? KB_SINGULAR : KB_RAN_AWAY;
      kb_assign(d, resolved, s.at.h);
      break;
    }
  }
  kb_assign(d, trail->root, s.at.root);
  kb_scratch_release(mark);
  return (kb_minimum){resolved, outcome, s.evaluations};
}
