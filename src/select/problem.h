/* What a method works on, what it returns, and what a method is. */
#ifndef KB_PROBLEM_H
#define KB_PROBLEM_H

#include "base/eigen.h"
#include "base/matrix.h"
#include "base/numbers.h"
#include "select/select.h"
#include "tuning.h"

/* Where earlier work left the default's rounds, in a problem's coordinates. Each may be NULL. */
typedef struct {
  const double *reference_root;
  const double *pilot;   /* in the reference's coordinates, as a multiple of normal data's */
  const double *implied; /* the covariance whose oversmoothing bound is the H that was found */
  int moving;            /* the reference had not come to rest */
  int unsettled;         /* and never will */
} kb_warm_start;

/* What befell the sums, which all copies of a problem share. */
typedef struct {
  int widened; /* a kernel was widened to span the columns' steps */
  int coarse;  /* the engine could not resolve a pilot */
} kb_incidents;

/* Matrices are in the view's coordinates, unless it says otherwise. Copy one to vary it. */
typedef struct {
  const kb_request *request;
  kb_view view;
  int d, r;
  double n;
  kb_form form;
  const kb_pilot *pilot;
  int stages;
  double tol;
  const double *reference;  /* S: the covariance of the normal density that pilots start from */
  const double *metric;     /* A: a derivative's error is measured by nabla_A^r */
  const double *start;      /* NULL, or an H */
  const double *covariance; /* the rows', in the data's units */
  const double *steps;      /* NULL, or the diagonal matrix of squared steps, in the data's units */
  enum { KB_NO_PENALTY, KB_WIDTH_PENALTY, KB_WIDTH_AND_TILT_PENALTY } penalty; /* see edges.c */
  kb_warm_start warm;
  kb_trail *pilot_trail; /* NULL, or the search for a pilot that the next one goes on from */
  kb_incidents *incidents;
} kb_problem;

/* `root` and `reference` are in the data's units. */
kb_problem kb_problem_new(const kb_request *request, kb_sums *sums, double diagonal,
                          const double *root, const double *reference, const double *covariance,
                          const double *steps);

/* The problem on other sums. */
kb_problem kb_problem_on(const kb_problem *problem, kb_sums *sums, double diagonal);

/* The problem in the coordinates where the reference with this root is the identity. */
kb_problem kb_problem_within(const kb_problem *problem, const double *root);

/* The matrix of the problem's form that stands for H. A scalar one is h^2 I in the data's units. */
const double *kb_in_form(const kb_problem *problem, const double *h);

/* The least widening of a kernel under which no column's rounding shows. */
const double *kb_spanning_steps(const kb_problem *problem, const double *kernel);

/* kb_prepare(), for kernels that are going to be widened so. */
kb_readiness kb_prepare_spanning(const kb_problem *problem, kb_kernels kernels);

/* Terrell's oversmoothing bound, as a multiple of the covariance. */
double kb_oversmoothed_factor(double n, int d, int r);

typedef struct kb_criterion kb_criterion;

typedef struct {
  const double *h;         /* in the coordinates of... */
  kb_criterion *criterion; /* ...this one's problem */
  kb_outcome outcome;
  int evaluations;
  kb_warm_start warm;                /* of the default */
  int shape_of_data, closed_on_ties; /* as in kb_selection */
} kb_fit;

/* A rule that selects H. Each has a file of its own, and a line in the table of methods.c. */
struct kb_method {
  const char *name;
  int robust;     /* wild rows do not mislead it, so it may be standardised without them */
  int unsmoothed; /* it has no pilot, so it follows the noise in the pairs */
  double leeway;  /* the multiple of `tol` that a pair sum may err by, with H well within `tol` */
  double widest;  /* its widest kernel on normal data, as a multiple of H */
  /* The sums that it expects to take for the r-th derivative, by which engines are priced. */
  kb_workload (*workload)(int r);
  kb_criterion *(*criterion)(const kb_problem *problem);
  /* NULL to descend on the criterion from the normal scale. */
  kb_fit (*select)(const kb_problem *problem);
};

extern const kb_method kb_default_method, kb_lscv_method, kb_plugin_method, kb_scv_method,
    kb_bcv_method, kb_normal_method, kb_mixture_method, kb_direct_plugin_method,
    kb_coupled_scv_method, kb_functional_method, kb_direct_functional_method,
    kb_distribution_method, kb_direct_distribution_method;

/* That of a method that sums no pairs. */
kb_workload kb_no_workload(int r);

/* Runs the request's method. */
kb_fit kb_run_method(const kb_problem *problem);

/* The H of least AMISE if the data were normal, in the problem's form. */
const double *kb_normal_scale(const kb_problem *problem);

#endif
