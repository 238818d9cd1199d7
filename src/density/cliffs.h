/* A cliff is an edge that the rows merely suggest. The sums treat it as a bound, which lies one
 * `fall` further out. The mass in that last strip is then spread over a tail beyond the cliff, so
 * the density falls fast there but stays positive. A fall is about the gap between the outer rows,
 * and so that mass is about the chance that a new row lies beyond them all. */
#ifndef KB_CLIFFS_H
#define KB_CLIFFS_H

#include "density/density.h"

/* As kb_density_at(), or with `at_rows` kb_density_at_rows(), with those tails. */
kb_query_report kb_at_with_tails(const kb_density *density, const kb_question *question,
                                 int at_rows, double *out);

/* From a working coordinate between the edges to its place in the tail, and back. */
double kb_into_tail(const kb_variable *variable, double u);
double kb_out_of_tail(const kb_variable *variable, double u);

/* The logarithm of the factor that a tail puts on the density at the edge. */
double kb_log_fall(const kb_variable *variable, double u);

#endif
