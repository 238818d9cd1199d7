/* How far a column's shape is from one that a kernel estimate gets right. */
#ifndef KB_SHAPE_H
#define KB_SHAPE_H

/* The Kullback-Leibler divergence from a histogram to the nearest density on its range whose
 * logarithm is a concave quadratic: a piece of a normal, an exponential or a level one.
 *
 * It has count >= 4 shares that sum to 1, between count + 1 edges that ascend. The outer two cells
 * may be endless, or have no width and no share. */
double kb_misfit(const double *edges, const double *shares, int count);

/* The same, where the two sides of a deep valley may each have such a density. */
double kb_misfit_of_modes(const double *edges, const double *shares, int count);

#endif
