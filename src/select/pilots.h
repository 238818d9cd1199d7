/* Pilots. The plug-in rule needs the functionals psi_a = V[d^a phi_G] of order 2 r + 4, and SCV a
 * matrix G. Each stage chooses a kernel that suits order k from an estimate of order k + 2; the
 * first estimate is that of a normal density. */
#ifndef KB_PILOTS_H
#define KB_PILOTS_H

#include "gauss/table.h"
#include "select/criterion.h"

struct kb_pilot {
  const char *name;
  const double *(*functionals)(const kb_problem *problem); /* a table */
  const double *(*for_scv)(const kb_problem *problem);     /* G */
};

extern const kb_pilot kb_unconstrained_pilot, kb_dscalar_pilot, kb_samse_pilot, kb_amse_pilot;

/* The V-statistic of a summand under a pilot kernel, which is widened to span the columns'
 * steps. */
double *kb_psi(const kb_problem *problem, kb_summand g);

/* The same for a table of order k, under the kernel g^2 I. */
double *kb_round_psi(const kb_problem *problem, double g, int k);

/* The table of order k of d^a phi_S(0), where S is a multiple of a matrix. With twice a covariance,
 * that is psi for a normal density. */
double *kb_normal_table(int d, int k, double multiple, const double *s);

/* The best kernel for the functionals of order k of a normal density, over its covariance. */
double kb_normal_pilot_factor(double n, int d, int k);

/* Each prepares the sums for what its method will ask on roughly normal data, unless they have been
 * prepared, so that one engine serves all stages. */
void kb_anticipate_plugin(const kb_problem *problem);
void kb_anticipate_scv(const kb_problem *problem);

/* The g with the least summed squared bias in the even functionals of order k. */
double kb_samse_width(const kb_problem *problem, const double *above, int k);

/* For one column, in method_classical.c: the g that cancels the leading bias of psi_k, given
 * psi_(k + 2); and psi_k, by stages down from a normal density with this standard deviation. */
double kb_cancelling_width(const kb_problem *problem, double above, int k);
const double *kb_direct_functional(const kb_problem *problem, double deviation, int k);

/* The criteria that pilots feed: from psi of order 2 r + 4, and from G. */
kb_criterion *kb_amise_criterion(const kb_problem *problem, const double *functionals);
kb_criterion *kb_scv_criterion(const kb_problem *problem, const double *pilot);
const double *kb_scv_pilot_of(const kb_criterion *criterion);
kb_workload kb_plugin_workload(int r);
kb_workload kb_scv_workload(int r);

#endif
