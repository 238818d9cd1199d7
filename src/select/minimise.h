/* The nearest local minimum of a function of a positive definite matrix. */
#ifndef KB_MINIMISE_H
#define KB_MINIMISE_H

#include "sums/sums.h"
#include "tuning.h"

/* KB_SCALAR keeps the start's shape. */
typedef enum { KB_FULL, KB_DIAGONAL, KB_SCALAR } kb_form;

typedef enum {
  KB_CONVERGED,
  KB_OUT_OF_EVALUATIONS,
  KB_STALLED,    /* short of a minimum, where the function is rough */
  KB_UNRESOLVED, /* the engine cannot serve the kernels that lie ahead */
  KB_SINGULAR,   /* H shrinks to nothing in some direction */
  KB_RAN_AWAY,   /* by the objective's own test */
  KB_ON_BOUND,   /* only methods give these two: BCV has no minimum under its bound... */
  KB_UNSETTLED   /* ...or the default's reference keeps shrinking */
} kb_outcome;

typedef struct {
  void *context;
  /* Adds the value at H, and then its d x d gradient, to a zeroed `out`. */
  void (*evaluate)(const void *context, const double *h, double *out);
  /* By how much the value varies near a minimum at about H. */
  double (*size)(const void *context, const double *h);
  /* Each may be NULL. They are called between trust regions. */
  kb_readiness (*prepare)(void *context, const double *h);
  int (*runs_away)(const void *context, const double *h);
} kb_objective;

/* Where a search stands, and what it has learnt of the curvature. The search of a similar objective
 * can go on from it. */
typedef struct {
  double *root;   /* U, with H = U'U */
  int remembered; /* the latest steps, and the changes in slope along them */
  double *steps[KB_STEPS_REMEMBERED], *changes[KB_STEPS_REMEMBERED];
  double last_step; /* the distance from the last H that was evaluated */
} kb_trail;

kb_trail *kb_trail_from(int d, const double *start);

/* H becomes F' H F. */
void kb_move_trail(kb_trail *trail, int d, const double *frame);

typedef struct {
  const double *h;
  kb_outcome outcome;
  int evaluations;
} kb_minimum;

/* The trail's H has the form. The search ends with a step no longer than `precision`. */
kb_minimum kb_minimise(const kb_objective *objective, int d, kb_trail *trail, kb_form form,
                       double precision, int maxit);

#endif
