/* The part of a kernel that lies inside a polygon. */
#ifndef KB_WINDOW_H
#define KB_WINDOW_H

#include "base/threads.h"
#include "data/support.h"

/* The parts about some points, which may lie outside. */
kb_kernel_parts kb_parts_in_window(const kb_polygon *window, const double *covariance,
                                   const kb_rows *points, kb_run run);

/* One part, in coordinates where the kernel is the standard normal. */
typedef struct {
  double mass, mean[2], pull[2];
} kb_plane_part;

/* From the window's indicator under the kernel: its value, its two first derivatives, and its
 * three second ones. `room` is the window's area times the kernel's peak. */
kb_plane_part kb_plane_part_of(const double smoothed[6], double room);

#endif
