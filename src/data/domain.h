/* Bounds and periods, and the images that they give a row: mirrored in each bound, or shifted by
 * whole periods. The mass that a kernel puts beyond an edge comes back inside from an image. */
#ifndef KB_DOMAIN_H
#define KB_DOMAIN_H

#include "base/numbers.h"
#include "data/rows.h"

/* A pointer to one is NULL for the whole of space. */
typedef struct {
  const double *edges; /* 2 x d, of which some are finite */
  const int *periodic; /* d flags: do the column's edges meet? */
} kb_domain;

static inline double kb_domain_width(const kb_domain *domain, int k) {
  return domain->edges[2 * k + 1] - domain->edges[2 * k];
}

/* The value in column k, brought between the edges of a period. NaN outside bounds. */
static inline double kb_inside(const kb_domain *domain, int k, double x) {
  const double low = domain->edges[2 * k], high = domain->edges[2 * k + 1];
  if (x >= low && x <= high)
    return x;
  return domain->periodic[k] ? kb_wrap(x, low, high - low) : NAN;
}

/* The same rows, with each circle cut opposite their mean direction, so that their spread does not
 * depend on where the user cut it. True if there is a circle; it then changes both arguments. */
int kb_cut_circles(kb_domain *domain, kb_rows *rows, const kb_rows *subsample);

/* Which images count. With t_k the share of the `reach` by which one lies beyond column k's edges,
 * those with every t_k <= 1 and sum t_k^2 <= `corner`. */
typedef struct {
  const double *reach;
  double corner;
} kb_margin;

/* The margin that holds all within so many standard deviations of the domain, under a kernel. */
kb_margin kb_margin_of(int d, const double *covariance, double deviations);

typedef struct {
  kb_rows rows;  /* with no weights */
  kb_rows signs; /* -1 in the columns where an image is mirrored, and else 1 */
  const kb_index *of;
} kb_images;

/* About how many images a row has, beside itself, and rather too many. */
double kb_images_per_row(const kb_domain *domain, const kb_rows *rows, kb_margin margin);

/* Visits the rows and their images, a bounded number at a time. Rows outside bounds have none. */
void kb_visit_images(const kb_domain *domain, const kb_rows *rows, kb_margin margin,
                     void (*visit)(void *context, const kb_images *images), void *context);

/* All at once, with or without the rows themselves. They have no signs. */
kb_images kb_list_images(const kb_domain *domain, const kb_rows *rows, kb_margin margin,
                         int with_rows);

/* Pairs of rows, one from each set. The weights are those of `first`. */
typedef struct {
  kb_rows first, second;
} kb_pairs;

/* Evenly spaced pairs, with the weight of all: as many as have about so many `images`, but no
 * fewer than the `fewest`. */
kb_pairs kb_spaced_pairs(const kb_pairs *pairs, const kb_domain *domain, kb_margin margin,
                         double images, double fewest);

/* The lags from each first row to the second and its images, with their pairs' weights. */
kb_images kb_lags_of(const kb_pairs *pairs, const kb_domain *domain, kb_margin margin);

#endif
