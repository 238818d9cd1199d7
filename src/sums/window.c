/* Where the kernel is the standard normal, the window is spread on a lattice about the points, and
 * convolved with it. The result a, read at a point, gives the part inside: its lag has the mean
 * grad a / a, and the second moments I + Hess a / a. */
#include "sums/window.h"

#include "base/matrix.h"
#include "base/numbers.h"
#include "grid/cover.h"
#include "grid/field.h"
#include "grid/separable.h"
#include "tuning.h"

/* A slope cannot be told across a strip much thinner than the kernel. So the covariance C is
 * inverted by Tikhonov's rule, as C (C^2 + e^2 I)^-1. And once the kernel spans the whole window,
 * the slope fades out, so that the widest kernels give a level density. */
kb_plane_part kb_plane_part_of(const double smoothed[6], double room) {
  const double least = KB_LEAST_PART * (room < 1 ? room : 1),
               mass = smoothed[0] > least ? smoothed[0] : least, x = smoothed[1] / mass,
               y = smoothed[2] / mass;
  const double xx = 1 + smoothed[3] / mass - x * x, xy = smoothed[4] / mass - x * y,
               yy = 1 + smoothed[5] / mass - y * y;
  const double ridge = xy * xy + kb_square(KB_THINNEST_PART), a = xx * xx + ridge,
               b = xy * (xx + yy), c = yy * yy + ridge, u = xx * x + xy * y, v = xy * x + yy * y;
  const double share = kb_ramp(room, KB_ROOM_OF_A_LEVEL, KB_ROOM_FOR_A_SLOPE) / (a * c - b * b);
  return (kb_plane_part){mass, {x, y}, {share * (c * u - b * v), share * (a * v - b * u)}};
}

typedef struct {
  kb_polygon window; /* where the kernel is the standard normal, as are... */
  kb_rows points;    /* ...these */
  double extent[4];  /* of the window */
  kb_run run;
  double *smoothed; /* 6 for each point */
} smoothing;

static const kb_map *no_map(void) {
  static const double zeros[] = {0, 0}, identity[] = {1, 0, 0, 1};
  static const kb_map map = {zeros, identity};
  return &map;
}

/* One spline spreads the window, and another reads the result. Points off the grid keep 0. */
static void smooth_on(const smoothing *s, const kb_grid *grid, const kb_rows *points,
                      const kb_index *numbers) {
  const double deviation = 1 / KB_WINDOW_CELL, *arrays[6];
  kb_smooth_plane(grid->size, kb_cover(&s->window, grid, KB_WINDOW_SPLINE),
                  (kb_upright_kernel){{deviation, deviation}, KB_WINDOW_SPLINE + KB_WINDOW_READING},
                  2, arrays);
  double origin[2], side[2], *values = KB_NEW(double, 6 * points->n);
  for (int k = 0; k < 2; k++) {
    origin[k] = grid->limits[2 * k] + KB_WINDOW_CELL * (KB_WINDOW_READING / 2.0 - 1);
    side[k] = grid->size[k] - (KB_WINDOW_READING - 1);
  }
  const kb_map map = {origin, kb_grid_frame(2, grid)};
  for (int c = 0; c < 6; c++) {
    const kb_array array = kb_array_of(2, grid->size, arrays[c]);
    kb_add_spline(KB_WINDOW_READING, &array, &map, side, points, s->run, values + c * points->n);
  }
  for (kb_index i = 0; i < points->n; i++)
    for (int c = 0; c < 6; c++)
      s->smoothed[6 * numbers[i] + c] = values[i + c * points->n];
}

/* Puts those under `middle` first, and counts them. */
static kb_index split_at(const double *x, double middle, kb_index *numbers, kb_index count) {
  kb_index lower = 0;
  for (kb_index i = 0; i < count; i++)
    if (x[numbers[i]] < middle) {
      const kb_index moved = numbers[lower];
      numbers[lower++] = numbers[i];
      numbers[i] = moved;
    }
  return lower;
}

/* Points are halved until one lattice serves them well, so a vast window costs only its border. */
static void smooth_at(const smoothing *s, kb_index *numbers, kb_index count) {
  const kb_mark mark = kb_scratch_mark();
  const kb_rows points = kb_take_rows(&s->points, numbers, count);
  double range[4], limits[4], sides[2];
  kb_mapped_range(&points, no_map(), range);
  for (int k = 0; k < 2; k++) {
    /* It holds as much of the window as the points reach, and as many of them as that reaches. */
    const double *ends = s->extent + 2 * k, *own = range + 2 * k, reach = KB_WINDOW_REACH,
                 low = fmax(own[0] - reach, kb_clamp(own[0], ends[0] - reach, ends[0])),
                 high = fmin(own[1] + reach, kb_clamp(own[1], ends[1], ends[1] + reach));
    /* On one lattice for all, so that no point's result depends on the others. */
    const double first = floor(low / KB_WINDOW_CELL) - KB_WINDOW_READING / 2.0,
                 last = ceil(high / KB_WINDOW_CELL) + KB_WINDOW_READING / 2.0;
    sides[k] = low <= high ? fmax(last - first + 1, KB_RUN) : 0;
    limits[2 * k] = first * KB_WINDOW_CELL;
    limits[2 * k + 1] = (first + sides[k] - 1) * KB_WINDOW_CELL;
  }
  const double allowed =
      fmin(KB_MOST_WINDOW_NODES, KB_FEW_WINDOW_NODES + (double)s->window.from.n * KB_NODES_AN_EDGE +
                                     (double)count * KB_WINDOW_NODES_A_POINT);
  if (sides[0] * sides[1] <= allowed) {
    if (sides[0] * sides[1] > 0)
      smooth_on(s, &(kb_grid){limits, (const int[]){(int)sides[0], (int)sides[1]}}, &points,
                numbers);
    kb_scratch_release(mark);
    return;
  }
  kb_scratch_release(mark);
  kb_check_interrupt();
  const int k = range[3] - range[2] > range[1] - range[0];
  const kb_index lower =
      split_at(s->points.columns[k], (range[2 * k] + range[2 * k + 1]) / 2, numbers, count);
  smooth_at(s, numbers, lower);
  smooth_at(s, numbers + lower, count - lower);
}

kb_kernel_parts kb_parts_in_window(const kb_polygon *window, const double *covariance,
                                   const kb_rows *points, kb_run run) {
  const kb_index n = points->n;
  const kb_kernel_parts parts = kb_kernel_parts_new(n, 2);
  const kb_mark mark = kb_scratch_mark();
  const double origin[] = {window->from.columns[0][0], window->from.columns[1][0]},
               *frame = kb_sure_whitener(2, covariance), *root = kb_root(2, covariance);
  const kb_map map = {origin, frame};
  smoothing s = {kb_mapped_polygon(window, &map), kb_mapped_rows(points, &map), .run = run,
                 KB_NEW(double, 6 * n)};
  kb_mapped_range(&s.window.from, no_map(), s.extent);
  kb_index *numbers = KB_NEW(kb_index, n);
  for (kb_index i = 0; i < n; i++)
    numbers[i] = i;
  if (n > 0)
    smooth_at(&s, numbers, n);
  const double room = kb_polygon_area(&s.window) / KB_TWO_PI;
  for (kb_index i = 0; i < n; i++) {
    const kb_plane_part part = kb_plane_part_of(s.smoothed + 6 * i, room);
    parts.mass[i] = part.mass;
    for (int k = 0; k < 2; k++) {
      parts.mean[2 * i + k] = part.mean[0] * root[2 * k] + part.mean[1] * root[2 * k + 1];
      parts.pull[2 * i + k] = frame[k] * part.pull[0] + frame[k + 2] * part.pull[1];
    }
  }
  kb_scratch_release(mark);
  return parts;
}
