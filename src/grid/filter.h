/* Smoothing in the frequency domain, between spreading and reading with one spline. Dividing a
 * kernel's transform by the spline's, twice, undoes both steps up to aliasing. */
#ifndef KB_FILTER_H
#define KB_FILTER_H

#include "grid/array.h"

typedef struct {
  const double *frame;                              /* from the data to cells */
  double *omega[KB_GRID_DIMS], *gain[KB_GRID_DIMS]; /* the gain undoes the splines and the FFTs */
} kb_filter;

kb_filter kb_filter_new(int spline, const double *frame, const kb_array *window);

/* Each multiplies a transform. The first, by the gain and exp(-omega' S omega / 2) for an S in
 * cells; it adds that to `to`, unless the two are one array. The second, by (i F omega)^a. */
void kb_smooth(const kb_filter *filter, const double *covariance, const kb_array *from,
               const kb_array *to);
void kb_differentiate(const kb_filter *filter, const int *a, const kb_array *from,
                      const kb_array *to);

#endif
