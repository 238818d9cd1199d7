/* Squared error is ruled by the highest parts of a density. So a tight cluster, however few its
 * rows, sets the kernel's width and tilt for all the others. Here the rows are softly split into a
 * tight tier and a wide one, by a normal mixture, and each tier selects as it would alone. */
#ifndef KB_TIERS_H
#define KB_TIERS_H

#include "select/select.h"

typedef struct {
  const double *h;      /* NULL if the selected H serves all rows */
  const double *widths; /* each row's factor on its standard deviations */
  double strength;      /* from 0 to 1: how plainly the tiers differ */
  double nested;        /* likewise: how far their rows lie among each other */
} kb_tiers;

/* For rows in memory, with the H that the request selected on all of them. */
kb_tiers kb_find_tiers(const kb_sample *sample, const kb_domain *domain, const kb_request *request,
                       const double *h);

/* ---- normal_mixture.c ---- */

typedef struct {
  double share;
  const double *mean, *covariance;
} kb_normal_component;

typedef struct {
  int count;
  kb_normal_component *each;
} kb_normal_mixture;

/* A few components, for as long as Schwarz's criterion gains. The rows are worth `n` independent
 * ones. Each component starts at a peak of the estimate under H, and is never much narrower. */
kb_normal_mixture kb_fit_normal_mixture(const kb_rows *rows, double n, const double *h, kb_run run);

/* A column for each component: the chance that each row belongs to it. */
kb_rows kb_memberships(const kb_normal_mixture *mixture, const kb_rows *rows);

#endif
