/* The support: where a density may be positive. All that an edge correction needs of it is its
 * indicator m, smoothed by the kernel phi: the integrals of m(x + u) phi(u) times 1, u and u u'. */
#ifndef KB_SUPPORT_H
#define KB_SUPPORT_H

#include "data/polygon.h"

/* It limits some of the columns. Points and kernels below have those columns alone. */
typedef struct {
  int d;
  const int *columns;       /* d: their numbers among the data's, from 0 */
  const double *box;        /* 2 x d; or else... */
  const kb_polygon *window; /* ...this, for data of two columns */
  int smooth; /* take no shortcut that makes a jump, since the result will be differenced */
} kb_support;

/* That of the columns with a finite end in a 2 x d box. */
kb_support kb_support_in(int d, const double *box);
kb_support kb_support_of_window(const kb_polygon *window);

/* The support's own columns of some rows, and of a kernel for all d. */
kb_rows kb_rows_on_support(const kb_support *support, const kb_rows *rows);
double *kb_kernel_on_support(const kb_support *support, int d, const double *covariance);

/* How many of the kernel's standard deviations each point lies inside; negative outside. In a
 * window, at least so many. */
double *kb_depths_in(const kb_support *support, const double *covariance, const kb_rows *points);

/* Those integrals, as the part of the kernel about each point that lies inside. */
typedef struct {
  double *mass; /* n */
  double *mean; /* d x n: of its lag */
  double *pull; /* d x n: that mean, times the inverse of the lag's covariance */
} kb_kernel_parts;

kb_kernel_parts kb_kernel_parts_new(kb_index n, int d);

/* For points inside a box. sums/window.h has those in a window. */
kb_kernel_parts kb_parts_in_box(const kb_support *support, const double *covariance,
                                const kb_rows *points);

#endif
