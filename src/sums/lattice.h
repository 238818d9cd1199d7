/* Laying a lattice over a sample, and spreading its rows there. vignette("methods") derives the
 * bounds on the error. */
#ifndef KB_LATTICE_H
#define KB_LATTICE_H

#include "sums/sums.h"

/* The widest cell, in a kernel's standard deviations, at which a spline of this order gives its
 * derivatives of that order to this accuracy. */
double kb_widest_cell(int spline, int order, int d, double accuracy);

typedef struct {
  const double *frame; /* from the data to units of the narrowest kernel's standard deviation */
  int order;           /* of derivative */
  double accuracy;
  double stretch; /* of the cells, past what that asks */
  double reach;   /* of the widest kernel, in the frame's units */
  double points;  /* that are spread or read, in all */
  double uses;    /* the work on each cell, in transforms */
} kb_lattice_needs;

typedef struct {
  kb_layout layout;
  int spline;
  double reach, cells; /* in cells; and those of one tile's FFT */
  double cost;
} kb_lattice_plan;

/* The subsample decides the layout, which sways the speed but no result. */
kb_lattice_plan kb_plan_lattice(const kb_sample *sample, kb_lattice_needs needs);

/* One pass over the sample. */
kb_lattice kb_spread_sample(const kb_sample *sample, const kb_lattice_plan *plan, kb_run run);

#endif
