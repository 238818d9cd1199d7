/* A plane of the power spectrum, along its first two axes, under a Gaussian. */
#ifndef KB_PLANE_H
#define KB_PLANE_H

#include "base/call.h"

typedef struct {
  const double *power;
  kb_index row_length;
  int period[2];
  int order, y_order; /* the highest degree wanted in all, and in y alone */
  /* The Gaussian is exp(-q / 2), with q = xx x^2 + 2 xy x y + yy y^2 + 2 x1 x + 2 y1 y + constant
   * at the frequency (x, y). It counts where q <= cutoff. */
  double xx, xy, yy, x1, y1, constant, cutoff;
  double bend; /* exp(-yy s^2), where s is the step in y */
} kb_plane;

/* spectrum_kernels.h */
typedef struct {
  void (*plane_moments)(const kb_plane *plane, double *moments);
} kb_plane_kernels;

extern const kb_plane_kernels *kb_plane_loops;

#endif
