/* The correction at the support's edge that follows the density's slope. */
#ifndef KB_BOUNDARY_H
#define KB_BOUNDARY_H

#include "data/support.h"
#include "sums/sums.h"

/* The factor that corrects `plain`, which is kb_terms_at() of these terms and this query. Their
 * domain has periods alone. The factor is 0 outside the support, and 1 deep inside. */
void kb_edge_factors(const kb_term_of_density *terms, int count, const kb_query *query,
                     const kb_support *support, const double *plain, double *factors);

#endif
