/* The stages of a selection, in the order in which driver.c calls them. */
#ifndef KB_STAGES_H
#define KB_STAGES_H

#include "select/criterion.h"
#include "select/ties.h"

/* ---- arrange.c ---- */

/* A sample as the sums are to see it. */
typedef struct {
  kb_sample sample;
  const kb_domain *domain; /* or NULL */
  const int *chain;        /* as in the request */
  const double *times;     /* likewise */
  const double *passed;    /* with those, n + 1: the share of the weight before each row */
} kb_arranged;

static inline double kb_place_of(const kb_arranged *rows, kb_index i) {
  return rows->times ? rows->times[i] : (double)i;
}

/* Cuts each circle opposite the rows. In a sequence, puts the rows chain by chain, with each run of
 * identical ones as one heavier row: a rejected Metropolis step repeats a row, and is no tie. */
kb_arranged kb_arrange(const kb_sample *sample, const kb_domain *domain, const kb_request *request);

/* Where the pairs are likely to be sampled, the rows in an order that depends on their values
 * alone. */
kb_sample kb_in_fixed_order(const kb_sample *sample, kb_options options, kb_workload work);

/* ---- reference.c ---- */

/* The covariance that standardises the rows. With `robust`, one without the wild rows stands in
 * where those swamp this one. Only for `full` must the columns be free of collinearity. */
const double *kb_reference_covariance(const kb_sample *sample, const double *covariance, int full,
                                      int robust);

/* The most that wild rows multiply a variance by, in any direction. */
double kb_inflation(const kb_sample *sample);

/* The problem that a request poses, in standardised coordinates. */
kb_problem kb_standardise(const kb_request *request, kb_sums *sums, double diagonal,
                          const double *covariance, const double *steps);

/* ---- dependence.c ---- */

typedef struct {
  const kb_arranged *rows;
  kb_index window;          /* rows this near in a sequence overlap more than distant ones; or 0 */
  const kb_pairs *near;     /* NULL, or pairs that stand for all within it */
  const double *covariance; /* the sample's, with what dependence hides of it restored */
  int has_homes; /* each chain keeps to a place of its own, and is measured against itself alone */
} kb_dependence;

kb_dependence kb_find_dependence(const kb_arranged *rows, const kb_request *request);

/* The weight that counts as the diagonal under a kernel H: one over the effective number of rows.
 * For an H of NULL, under the normal scale's for as many rows as that makes effective. */
double kb_dependent_diagonal(const kb_dependence *dependence, const double *h);

/* ---- beds.c ---- */

/* The factor on H's standard deviations, 1 or more, with which a track's kernel bridges the gaps
 * between its sparse rows. `diagonal` is that under H. */
double kb_widening_for_beds(const kb_dependence *dependence, const double *h, double diagonal);

/* ---- border.c ---- */

/* For an H that was selected as if there were no window. */
kb_at_border kb_allow_for_border(const kb_problem *problem, const kb_dependence *dependence,
                                 const double *h);

/* ---- warm_start.c ---- */

kb_warm_start kb_warm_up(const kb_problem *problem, const kb_ties *ties);

/* method_default.c: its rounds, from the problem's warm start. */
kb_fit kb_settle_reference(const kb_problem *problem);

/* ---- sampled.c ---- */

typedef struct {
  kb_fit fit;
  const double *h; /* in the data's units, for all n rows */
  double error, selected_for;
} kb_solution;

/* Runs the method. Where the engine samples the pairs, does so until the error meets the goal. */
kb_solution kb_solve(const kb_problem *problem);

/* ---- diagnose.c ---- */

/* `given` is the same sample, in the user's order. */
kb_diagnosis kb_diagnose(const kb_sample *sample, const kb_sample *given, const kb_request *request,
                         const double *h);

/* comb.c: 0, or the step of a lattice near which column k lies, if a kernel this wide shows it.
 * `teeth` then gets the effective number of its nodes that hold rows. */
double kb_comb_step(const kb_rows *rows, int k, double width, double *teeth);

#endif
