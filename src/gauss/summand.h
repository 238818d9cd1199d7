/* The function g that a pair sum adds up: some derivatives of the normal density phi_S. */
#ifndef KB_SUMMAND_H
#define KB_SUMMAND_H

#include "gauss/indices.h"
#include "gauss/program.h"

/* Either the table of d^a phi_S for |a| = order, or eta = nabla_A^r nabla_B^s phi_S. With
 * `gradient`, which needs s = 0, eta is followed by its d x d derivative with respect to S. */
typedef struct {
  int d;
  const double *covariance;
  int is_table, order; /* for eta, the order is 2 (r + s) */
  int r, s, gradient;
  const double *a, *b;
} kb_summand;

static inline kb_summand kb_table_of(int d, int order, const double *covariance) {
  return (kb_summand){.d = d, .covariance = covariance, .is_table = 1, .order = order};
}

static inline kb_summand kb_eta_of(int d, int r, const double *a, int s, const double *b,
                                   const double *covariance) {
  return (kb_summand){d, covariance, .order = 2 * (r + s), .r = r, .s = s, .a = a, .b = b};
}

/* How many numbers g has. */
kb_index kb_summand_size(const kb_summand *g);

/* The same function, described in the coordinates u = x F. */
kb_summand kb_summand_in(const kb_summand *g, const double *frame);

/* Takes a sum of kb_summand_in(g, F) back to a sum of g, times `scale`. The caller puts the
 * Jacobian |det F| into the scale. `indices` is needed for a table only. */
void kb_summand_from(const kb_summand *g, const kb_indices *indices, const double *frame,
                     double scale, const double *sum, double *out);

/* A summand made ready for lags: map them by `frame`, run `program`, and finish its sums. */
typedef struct {
  kb_summand g;
  const double *frame; /* turns S into the identity */
  double peak;         /* phi_S(0) */
  kb_program program;
  kb_indices indices;        /* for a table */
  const double *eigenvalues; /* for eta: of A in the frame, scaled to at most 1 */
  double scale;              /* for eta: the program's last row, times this, is eta / peak */
} kb_compiled;

kb_compiled kb_compile(const kb_summand *g);
void kb_finish(const kb_compiled *compiled, const double *sums, double *out);

/* g(0) */
double *kb_at_zero(const kb_summand *g);

/* phi_S(0) */
double kb_peak(int d, const double *covariance);

/* The table of order k of d^a phi_S(0). */
const double *kb_derivatives_at_zero(const kb_indices *indices, int k, const double *covariance);

/* eta.c's share of the above. */
void kb_compile_eta(kb_compiled *compiled);
double *kb_finish_eta(const kb_compiled *compiled, const double *sums);

#endif
