/* Places on a sphere. They are given in one of three ways:
 *
 * - in degrees: two columns, longitude in any turn and then latitude;
 * - as vectors: three columns, from the sphere's centre;
 * - on the disc: two columns in Lambert's azimuthal projection, which keeps areas, and in which
 *   a place's distance from the origin is its chord from the projection's centre.
 *
 * Rows keep their weights and counts from one to another. */
#ifndef KB_SPHERE_H
#define KB_SPHERE_H

#include "base/numbers.h"
#include "base/threads.h"
#include "data/rows.h"

#define KB_RADIANS_IN_A_DEGREE (KB_PI / 180)

kb_rows kb_vectors_of_degrees(const kb_rows *degrees, double radius, kb_run run);

/* Their longitudes run from -180 to 180. */
kb_rows kb_degrees_of_vectors(const kb_rows *vectors, kb_run run);

/* Unit vectors, whose third axis points to the disc's centre. */
kb_rows kb_vectors_of_disc(const kb_rows *disc, double radius, kb_run run);

/* The disc is centred on the rows' mean direction, and lies along their principal axes. So it is
 * the same however the sphere is turned, but for a mirror image. */
kb_rows kb_disc_of_degrees(const kb_rows *degrees, double radius, kb_run run);

typedef struct {
  double degrees[2]; /* the mean direction */
  double spread;     /* the root mean square of the chords from it, on the unit sphere */
} kb_direction;

kb_direction kb_mean_direction(const kb_rows *degrees, kb_run run);

/* Moves a place in degrees by a draw from the von Mises-Fisher kernel. `step` is a draw from the
 * normal kernel in its tangent plane, east and north, and `variance` is that kernel's. Both are for
 * the unit sphere. */
void kb_move_on_sphere(double place[2], const double step[2], double variance);

/* The share of that normal kernel's mass that lies within the longest chord. */
static inline double kb_share_on_sphere(double variance) {
  return -expm1(-2 / variance);
}

/* sphere_kernels.h: each converts the rows `from` to `to` - 1. */
typedef void kb_conversion(const double *const *columns, kb_index from, kb_index to, double radius,
                           double *const *converted);

typedef struct {
  kb_conversion *vectors_of_degrees, *degrees_of_vectors;
} kb_sphere_kernels;

extern const kb_sphere_kernels *kb_sphere_loops;

#endif
