/* Convolutions of a plane array, one axis after the other. Each side has KB_RUN nodes or more. */
#ifndef KB_SEPARABLE_H
#define KB_SEPARABLE_H

#include "base/batch.h"

enum { KB_RUN = KB_MAX_LANES }; /* neighbours that are summed together, in registers */

/* A normal kernel whose axes are the array's. */
typedef struct {
  double deviations[2]; /* in cells */
  int splines; /* the total order of any B-splines that smooth the values too, and are undone */
} kb_upright_kernel;

/* Fills a list with the values under the kernel, and then with their derivatives up to an order of
 * at most 2, in the order of a table. Those are per standard deviation. */
void kb_smooth_plane(const int size[2], const double *values, kb_upright_kernel kernel, int order,
                     const double **out);

int kb_halved_size(int size);

/* Linear binning on cells twice as large, times a factor. */
const double *kb_halved_plane(const int size[2], const double *values, double factor);

/* separable_kernels.h */
typedef struct {
  /* Sums `count` rows, each times its tap, into numbers that lie `stride` apart. */
  void (*combine_rows)(const double *rows, kb_index width, const double *taps, kb_index count,
                       double *out, kb_index stride);
} kb_separable_kernels;

extern const kb_separable_kernels *kb_separable_loops;

#endif
