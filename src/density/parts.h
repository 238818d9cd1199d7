/* What the files of this folder share. */
#ifndef KB_DENSITY_PARTS_H
#define KB_DENSITY_PARTS_H

#include <math.h>

#include "base/matrix.h"
#include "data/sphere.h"
#include "density/density.h"

/* ---- density.c ---- */

/* The density's kernels, with NULL or a factor on each row's share, in the memo's arena. */
const kb_mixture *kb_new_mixture(const kb_density *density, const double *factors);

/* NULL if there are no edges. Without `mirrors` it has the circles alone. */
const kb_domain *kb_domain_of(const kb_density *density, int mirrors);

/* The 2 x d box outside which the density is 0. */
const double *kb_support_box(const kb_density *density);

static inline double kb_width_of(const kb_density *density, kb_index row) {
  return density->log_widths ? exp(KB_UNIT_OF_LOG_WIDTHS * density->log_widths[row]) : 1;
}

/* The length of a working unit, in the kernel's. On a sphere it is a degree along the equator. */
static inline double kb_working_unit(const kb_density *density) {
  return density->radius > 0 ? KB_RADIANS_IN_A_DEGREE * density->radius : 1;
}

static inline const double *kb_in_working_units(const kb_density *density, const double *kernel) {
  return kb_scaled(density->d, 1 / kb_square(kb_working_unit(density)), kernel);
}

/* Is it other than the mixture that draws come from? */
static inline int kb_is_corrected(const kb_density *density) {
  return density->debias || density->linear_edge || density->window;
}

/* The plain estimate from other rows, with the same bounds and periods and no window. It lasts as
 * long as a KB_NEW. */
kb_density kb_plain_density(const kb_density *density, const kb_rows *rows, const double *kernel);

/* ---- values.c ---- */

/* The mixture in which each row's share is divided by its pilot height. */
const kb_mixture *kb_debiasing_mixture(const kb_density *density);

/* The share of the weight that each of so many points does not leave out. */
double *kb_weight_left(const kb_density *density, const kb_leaving *leaving, kb_index count);

/* About the highest value in working coordinates. */
double kb_working_peak(const kb_density *density);

/* The importance weights at some points: the density over the mixture that draws come from. If
 * `values` is not NULL, it gets the density in working coordinates. */
double *kb_importance_weights(const kb_density *density, const kb_rows *points, double tol,
                              double *values);

/* ---- draws.c ---- */

/* As kb_even_draws(), for the part of the density that some of its components give. */
kb_draws kb_even_draws_from(const kb_density *density, kb_components components, kb_index count,
                            double tol, int with_heights);

/* The density's integral by such draws. */
double kb_mass_by_draws(const kb_density *density);

#endif
