/* Pair sums from a power spectrum, and the accuracy to which one is made. */
#ifndef KB_SPECTRUM_H
#define KB_SPECTRUM_H

#include "sums/engine.h"

typedef struct {
  kb_array power; /* as kb_power_spectrum() fills it */
  double tail;    /* the share of a kernel's transform that may be left out */
} kb_spectrum;

/* An engine's sum_pairs(), for a state that starts with a kb_spectrum. */
int kb_sum_over_spectrum(const void *spectrum, const kb_summand *g, int twin, kb_run run,
                         double *out);

/* The rest is in spectral.c. */
typedef struct {
  double accuracy; /* of a sum */
  double stretch;  /* of the cells, past what that asks */
  double slack;    /* by which standard deviations may leave the range that it was made for */
  double tail;     /* the share of a kernel's mass that may be cut off */
  double error;    /* in H, or 0 if `tol` is met */
} kb_fineness;

/* The plan for `tol`; or for a rough grid, if that one is dear and the workload has a goal. */
kb_plan kb_plan_fine_or_rough(const kb_job *job, const void *context,
                              kb_plan (*plan)(const kb_job *, kb_fineness, const void *context));

/* The factor by which a spectrum serves narrower kernels than were asked for. */
double kb_narrow_headroom(const kb_job *job);

#endif
