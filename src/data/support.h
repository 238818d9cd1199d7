/* The support: where a density may be positive. All that an edge correction needs of it is its
 * indicator m, smoothed by the kernel phi: the integrals of m(x + u) phi(u) times 1, u and u u'. */
#ifndef KB_SUPPORT_H
#define KB_SUPPORT_H

#include "data/rows.h"

/* It limits some of the columns. Points and kernels below have those columns alone. */
typedef struct {
  int d;
  const int *columns; /* d: their numbers among the data's, from 0 */
  const double *box;  /* 2 x d */
} kb_support;

/* That of the columns with a finite end in a 2 x d box. */
kb_support kb_support_in(int d, const double *box);

/* The support's own columns of some rows, and of a kernel for all d. */
kb_rows kb_rows_on_support(const kb_support *support, const kb_rows *rows);
double *kb_kernel_on_support(const kb_support *support, int d, const double *covariance);

/* How many of the kernel's standard deviations each point lies inside; negative outside. */
double *kb_depths_in(const kb_support *support, const double *covariance, const kb_rows *points);

/* Those integrals, as the part of a kernel that lies inside: its mass, and the moments of its lag.
 */
typedef struct {
  double mass;
  double *mean, *covariance;
  double *work;
} kb_kernel_part;

kb_kernel_part kb_kernel_part_new(const kb_support *support);

/* Fills it for a kernel about a point that is inside. */
void kb_part_inside(const kb_support *support, const double *covariance, const double *point,
                    kb_kernel_part *part);

#endif
