/* The correction at the support's edge that follows the density's slope. */
#ifndef KB_BOUNDARY_H
#define KB_BOUNDARY_H

#include "data/support.h"
#include "sums/mixture.h"

typedef struct {
  kb_support support;
  double slope; /* the share of it that is followed: with 0, it restores the mass alone */
  int extends;  /* a little way past the edge, so that it can be interpolated across */
} kb_edge;

/* The factor that corrects `plain`, which is kb_mixture_at() of this summation and query. Its
 * domain has periods alone. The factor is 0 outside the support, and 1 deep inside. */
void kb_edge_factors(const kb_summation *summation, const kb_query *query, const kb_edge *edge,
                     const double *plain, double *factors);

/* The estimate over the level one r, where the sloping one l has l / r - 1 = `rise`. */
double kb_factor_for_rise(double rise);

#endif
