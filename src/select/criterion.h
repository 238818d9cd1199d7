/* A criterion estimates the integrated squared error of the r-th derivative, as a function of H:
 *
 *   (-1)^r { nabla_A^r phi_2H(0) / n + B(H) }.
 *
 * The first term is the variance, and is the same for all. A method supplies B, the squared
 * bias. */
#ifndef KB_CRITERION_H
#define KB_CRITERION_H

#include "select/problem.h"

/* In each function, `out` is a value and then its d x d gradient in H. */
struct kb_criterion {
  kb_problem problem;
  /* Adds B(H) to `out`, but for any part that does not depend on H. */
  void (*add_bias)(const kb_criterion *criterion, const double *h, double *out);
  const void *data; /* for the method's functions */

  /* kb_criterion_new() leaves these empty, for the method to set if they apply. */
  kb_kernels (*kernels)(const kb_criterion *criterion, const double *h); /* that it sums at H */
  double (*constant)(const kb_criterion *criterion);                     /* the rest of B */
  int (*runs_away)(const kb_criterion *criterion, const double *h);      /* when to give up */
  /* If it is no integrated squared error: its size, as for kb_objective. B is then all of it. */
  double (*size)(const kb_criterion *criterion, const double *h);
  int coarse; /* it rests on a pilot that the engine could not resolve */
  /* Its kernels shrink with H, and no pilot keeps them off the columns' steps. It must then add the
   * `blur`, which kb_prepare_criterion() keeps, to the kernel of each pair sum. */
  int needs_blur;

  double *blur;          /* NULL for none */
  int blurs;             /* how often that has changed */
  const double *penalty; /* from edges.c */
  /* NULL, unless each H is twice the last, as in a profile. It is then room for a value and its
   * gradient, which the method may carry from one to the next. The first is NaN. */
  double *carried;
};

kb_criterion *kb_criterion_new(const kb_problem *problem, const void *data,
                               void (*add_bias)(const kb_criterion *, const double *, double *));

/* nabla_A^r phi_S, with its gradient in S. */
kb_summand kb_error_summand(const kb_problem *problem, const double *covariance);

/* Adds `factor` times a value and its gradient in S, where S is `multiple` H plus a constant. */
void kb_add_scaled(int d, double factor, const double *in_s, double multiple, double *out);

/* Adds vec(H)' C vec(H) / 2, for a symmetric d^2 x d^2 matrix C. */
void kb_add_quadratic(int d, const double *curvature, const double *h, double *out);

/* Makes the sums ready for H. */
kb_readiness kb_prepare_criterion(kb_criterion *criterion, const double *h);

/* The value at H without the constant, and then its gradient. */
double *kb_criterion_at(const kb_criterion *criterion, const double *h);
double kb_criterion_constant(const kb_criterion *criterion);

/* Descends from the user's start, or else from this one. */
kb_fit kb_descend(kb_criterion *criterion, const double *start);

/* Goes on from where another search ended, until a step is under this precision. */
kb_fit kb_descend_along(kb_criterion *criterion, kb_trail *trail, double precision);

/* Descends among the multiples of a matrix. */
kb_fit kb_descend_in_size(kb_criterion *criterion, const double *start);

/* The fit of an H that has a closed form. */
kb_fit kb_closed_form(kb_criterion *criterion, const double *h);

/* A fit's H, in the data's units and in a problem's coordinates. */
const double *kb_fit_in_data(const kb_fit *fit);
const double *kb_fit_in(const kb_fit *fit, const kb_problem *problem);

/* How many pairs of equal weight the sum of phi_H is worth. Infinite where they cannot be few. */
double kb_effective_pairs(const kb_problem *problem, const double *h);

/* edges.c: NULL, or the d^2 x d^2 curvature of the problem's penalty. */
const double *kb_edge_penalty(const kb_problem *problem);

/* For each column, the root of the sum over its bounds of the squared marginal density there, in
 * units of its standard deviation: about 0.5 for a half-normal, and 0 with no rows at a bound. */
const double *kb_edge_heights(const kb_problem *problem);

#endif
