/* Linear algebra on tables of derivatives. Results are scratch memory. */
#ifndef KB_TABLE_H
#define KB_TABLE_H

#include "gauss/indices.h"

/* The tables of orders k mod 2, ..., k - 2, k, end to end, hold this many numbers. */
kb_index kb_moment_count(const kb_indices *indices, int k);

/* From those tables of sum u^a phi(u), with phi the standard normal density, to the table of
 * sum d^a phi(u) for |a| = k. */
double *kb_hermite(const kb_indices *indices, int k, const double *moments);

/* The table of d^a phi(0) for |a| = k, where phi is normal with this precision and this peak. */
const double *kb_table_at_zero(const kb_indices *indices, int k, const double *precision,
                               double peak);

/* Applies sum A_ij d_i d_j to a table of order k, `times` times. */
const double *kb_contract(const kb_indices *indices, int k, const double *table, const double *a,
                          int times);

/* The d x d matrix of a table of order 2. */
double *kb_as_hessian(const kb_indices *indices, const double *table);

/* From derivatives with respect to u = x F to derivatives with respect to x, times `scale`. */
void kb_change_frame(const kb_indices *indices, int k, const double *table, const double *frame,
                     double scale, double *out);

#endif
