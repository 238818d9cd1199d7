/* The correction at the support's edge that follows the density's slope. */
#ifndef KB_BOUNDARY_H
#define KB_BOUNDARY_H

#include "data/support.h"
#include "sums/sums.h"

typedef struct {
  kb_support support;
  double slope; /* the share of it that is followed: with 0, it restores the mass alone */
  int goes_on;  /* a little way beyond a window, so that it can be interpolated across */
} kb_edge;

/* The factor that corrects `plain`, which is kb_terms_at() of these terms and this query. Their
 * domain has periods alone. The factor is 0 outside the support, and 1 deep inside. */
void kb_edge_factors(const kb_term_of_density *terms, int count, const kb_query *query,
                     const kb_edge *edge, const double *plain, double *factors);

/* The estimate over the level one r, where the sloping one l has l / r - 1 = `rise`. */
double kb_factor_for_rise(double rise);

#endif
