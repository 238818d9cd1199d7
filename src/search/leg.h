/* One leg of a search over bandwidth matrices: L-BFGS-B within a box around its start, so that it
 * stays where the engine is accurate and does not leap over the nearest minimum. */
#ifndef KB_LEG_H
#define KB_LEG_H

#include "search/objective.h"

typedef enum { KB_FULL, KB_DIAGONAL, KB_SCALAR } kb_form;
typedef enum { KB_MOVING, KB_CONVERGED, KB_STALLED, KB_NOT_FINITE } kb_outcome;

typedef struct {
  kb_form form;     /* KB_SCALAR keeps the start's shape */
  double size;      /* by how much the objective varies near a minimum */
  double precision; /* the relative error allowed in H */
  int maxit;
} kb_leg;

/* Moves `h`, which is d x d and positive definite, and counts the evaluations. */
kb_outcome kb_search_leg(kb_objective objective, kb_leg leg, int d, double *h, int *evaluations);

#endif
