/* Spherical harmonics of weighted places, and of the function that they make under a kernel.
 *
 * The places are spread on a lattice of longitude and latitude. FFTs along its parallels and its
 * meridians take the spline out again, as on a torus: a meridian that goes on past the poles is a
 * circle. For each order m that leaves a weight on each parallel, and a recurrence over the degree
 * l sums those against Legendre's functions. The way back is the same steps, transposed. */
#ifndef KB_HARMONICS_H
#define KB_HARMONICS_H

#include "base/threads.h"
#include "grid/array.h"

typedef struct {
  int degree; /* the highest */
  int size;   /* nodes round the equator: a multiple of 4, and over twice the degree */
} kb_resolution;

/* With cells of at most so many radians. */
kb_resolution kb_resolution_of(int degree, double cell);

/* For each degree l, the sum over all ordered pairs of rows of w w' P_l(cos angle). */
double *kb_angular_power(const kb_rows *degrees, kb_resolution resolution, kb_run run);

/* A spline over longitudes from -180 to 180, as kb_add_spline() takes it. */
typedef struct {
  kb_array coefficients;
  kb_map map;
  const double *side;
} kb_globe;

/* The sum over the rows of w k(angle), where k is the sum of factors[l] (2 l + 1) P_l(cos angle).
 * It lies in the arena. */
kb_globe kb_smooth_on_globe(const kb_rows *degrees, const double *factors, kb_resolution resolution,
                            kb_run run, kb_arena *arena);

/* harmonics_kernels.h */

enum { KB_PARALLELS_AT_ONCE = 32 };

/* One order's Legendre functions, on the parallels from the equator north. */
typedef struct {
  int count, parallels; /* of degrees from the order up, which is even; and in whole groups */
  const double *sines;  /* of the latitudes */
  const double *first;  /* the function whose degree is the order */
  const double *a, *b;  /* the next is a[j] sine p[j] - b[j] p[j - 1] */
  /* 4 x parallels: the real and imaginary weights of what is even about the equator, then odd. */
  double *weights;
  double *coefficients; /* 2 x count, real and imaginary */
  double *lanes;        /* room for KB_MAX_LANES of each of those */
} kb_legendre;

typedef struct {
  void (*analyse)(const kb_legendre *order);    /* from the weights to the coefficients */
  void (*synthesise)(const kb_legendre *order); /* and back */
} kb_harmonic_kernels;

extern const kb_harmonic_kernels *kb_harmonic_loops;

#endif
