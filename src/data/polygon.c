/* Points are located on a chart: square cells over the polygon's box. A cell that no edge touches
 * is all inside or all outside. In the others a point looks at the edges of its own row of cells.
 */
#include "data/polygon.h"

#include <float.h>

#include "base/call.h"
#include "base/matrix.h"
#include "base/numbers.h"
#include "tuning.h"

double kb_polygon_area(const kb_polygon *polygon) {
  const double *const *from = polygon->from.columns, *const *to = polygon->to.columns;
  double twice = 0;
  for (kb_index e = 0; e < polygon->from.n; e++)
    twice += ((from[0][e] - from[0][0]) + (to[0][e] - from[0][0])) * (to[1][e] - from[1][e]);
  return twice / 2;
}

kb_polygon kb_keep_polygon(kb_arena *arena, const kb_polygon *polygon) {
  if (polygon->from.n == 0)
    return (kb_polygon){{0}};
  return (kb_polygon){kb_keep_rows(arena, &polygon->from), kb_keep_rows(arena, &polygon->to)};
}

kb_polygon kb_mapped_polygon(const kb_polygon *polygon, const kb_map *map) {
  return (kb_polygon){kb_mapped_rows(&polygon->from, map), kb_mapped_rows(&polygon->to, map)};
}

typedef struct {
  kb_index side;      /* in cells */
  kb_map map;         /* from the data to cells */
  kb_polygon polygon; /* in cells */
  double slack;       /* in cells: a point so near the border is on it */
  kb_index *first;    /* each row of cells lists edges first[j] to first[j + 1] - 1 of... */
  int *listed;        /* ...these */
  int *clearance; /* for each cell: steps to the nearest that an edge touches; under 0 outside */
} chart;

static kb_index cell_of(const chart *c, double x) {
  return x < 0 ? 0 : x < (double)c->side ? (kb_index)x : c->side - 1;
}

typedef struct {
  double x, y, dx, dy;
} edge;

static edge edge_of(const chart *c, kb_index e) {
  const double *const *from = c->polygon.from.columns, *const *to = c->polygon.to.columns;
  return (edge){from[0][e], from[1][e], to[0][e] - from[0][e], to[1][e] - from[1][e]};
}

/* The cells along one axis that a stretch touches. */
typedef struct {
  kb_index first, last;
} cell_range;

static cell_range cells_between(const chart *c, double a, double b) {
  return (cell_range){cell_of(c, (a < b ? a : b) - c->slack),
                      cell_of(c, (a < b ? b : a) + c->slack)};
}

static void list_edges_by_row(chart *c) {
  const double *from = c->polygon.from.columns[1], *to = c->polygon.to.columns[1];
  kb_index *next = KB_NEW(kb_index, c->side + 2);
  for (int filling = 0; filling < 2; filling++) {
    for (kb_index e = 0; e < c->polygon.from.n; e++) {
      const cell_range rows = cells_between(c, from[e], to[e]);
      for (kb_index j = rows.first; j <= rows.last; j++)
        if (filling)
          c->listed[next[j + 1]++] = (int)e;
        else
          next[j + 2]++;
    }
    for (kb_index j = 2; !filling && j < c->side + 2; j++)
      next[j] += next[j - 1];
    c->listed = filling ? c->listed : KB_NEW(int, next[c->side + 1]);
  }
  c->first = next;
}

static int lies_on(edge e, double x, double y, double slack) {
  const double along =
      kb_clamp(((x - e.x) * e.dx + (y - e.y) * e.dy) / (e.dx * e.dx + e.dy * e.dy + DBL_MIN), 0, 1);
  return kb_square(e.x + along * e.dx - x) + kb_square(e.y + along * e.dy - y) <= slack * slack;
}

/* By the number of edges that a ray to the right crosses. */
static int contains(const chart *c, double x, double y) {
  const kb_index row = cell_of(c, y);
  int inside = 0;
  for (kb_index at = c->first[row]; at < c->first[row + 1]; at++) {
    const edge e = edge_of(c, c->listed[at]);
    const int rises_past = c->polygon.to.columns[1][c->listed[at]] > y;
    if ((e.y > y) != rises_past)
      inside ^= ((y - e.y) * e.dx > (x - e.x) * e.dy) == rises_past;
    if (fabs(x - e.x) <= fabs(e.dx) + c->slack && lies_on(e, x, y, c->slack))
      return 1;
  }
  return inside;
}

static void mark_touched_cells(const chart *c, kb_index row) {
  int *cells = c->clearance + row * c->side;
  for (kb_index i = 0; i < c->side; i++)
    cells[i] = (int)c->side;
  for (kb_index at = c->first[row]; at < c->first[row + 1]; at++) {
    const edge e = edge_of(c, c->listed[at]);
    double shares[2] = {0, 1}; /* of the edge, between which it lies in the row */
    for (int end = 0; end < 2 && fabs(e.dy) > 1; end++)
      shares[end] = kb_clamp(((double)(row + end) + (2 * end - 1) * c->slack - e.y) / e.dy, 0, 1);
    const cell_range touched = cells_between(c, e.x + shares[0] * e.dx, e.x + shares[1] * e.dx);
    for (kb_index i = touched.first; i <= touched.last; i++)
      cells[i] = 0;
  }
}

/* One of the two sweeps that find each cell's distance from a touched one, in a king's moves. */
static void sweep_clearances(int *corner, kb_index side, kb_index step) {
  for (kb_index j = 0; j < side; j++)
    for (kb_index i = 0; i < side; i++) {
      int *cell = corner + step * (i + j * side);
      kb_index nearest = i > 0 ? cell[-step] : side;
      for (kb_index k = kb_max(-1, -i); j > 0 && k < kb_min(2, side - i); k++)
        nearest = kb_min(nearest, cell[step * (k - side)]);
      *cell = (int)kb_min(*cell, nearest + 1);
    }
}

static void sign_clearances(const chart *c, kb_index row) {
  int *cells = c->clearance + row * c->side;
  for (kb_index i = 0, inside = 0; i < c->side; i++) {
    if (cells[i] > 0 && (i == 0 || cells[i - 1] == 0))
      inside = contains(c, (double)i + 0.5, (double)row + 0.5);
    cells[i] *= inside ? 1 : -1;
  }
}

static chart chart_of(const kb_polygon *polygon, kb_index points) {
  double *box = KB_NEW(double, 4), *origin = KB_NEW(double, 2), *frame = kb_identity(2);
  origin[0] = polygon->from.columns[0][0], origin[1] = polygon->from.columns[1][0];
  kb_mapped_range(&polygon->from, &(kb_map){origin, frame}, box);
  const double side = ceil(fmin(sqrt((double)points / KB_POINTS_IN_A_CELL), KB_WIDEST_CHART));
  for (int k = 0; k < 2; k++) {
    origin[k] += box[2 * k];
    frame[3 * k] = side / (box[2 * k + 1] - box[2 * k]);
  }
  chart c = {(kb_index)side, {origin, frame}, .slack = KB_BORDER_SLACK * side};
  c.polygon = kb_mapped_polygon(polygon, &c.map);
  c.clearance = KB_NEW(int, c.side *c.side);
  list_edges_by_row(&c);
  for (kb_index row = 0; row < c.side; row++)
    mark_touched_cells(&c, row);
  sweep_clearances(c.clearance, c.side, 1);
  sweep_clearances(c.clearance + c.side * c.side - 1, c.side, -1);
  for (kb_index row = 0; row < c.side; row++)
    sign_clearances(&c, row);
  return c;
}

double *kb_depths_in_polygon(const kb_polygon *polygon, const double *deviations,
                             const kb_rows *points) {
  double *depths = KB_NEW(double, points->n);
  if (points->n == 0)
    return depths;
  const kb_mark mark = kb_scratch_mark();
  const chart c = chart_of(polygon, points->n);
  const double *frame = c.map.frame, *origin = c.map.origin, half = (double)c.side / 2,
               step = 1 / fmax(frame[0] * deviations[0], frame[3] * deviations[1]);
  for (kb_index i = 0; i < points->n; i++) {
    if (i % KB_POINTS_BETWEEN_POLLS == 0)
      kb_check_interrupt();
    const double x = (points->columns[0][i] - origin[0]) * frame[0],
                 y = (points->columns[1][i] - origin[1]) * frame[3],
                 beyond =
                     (fabs(x - half) > fabs(y - half) ? fabs(x - half) : fabs(y - half)) - half;
    const int clearance = c.clearance[cell_of(&c, x) + c.side * cell_of(&c, y)];
    if (!(beyond <= c.slack))
      depths[i] = -beyond * step - DBL_MIN;
    else if (clearance == 0)
      depths[i] = contains(&c, x, y) ? 0 : -DBL_MIN;
    else
      depths[i] = clearance > 0 ? (clearance - 1) * step : (clearance + 1) * step - DBL_MIN;
  }
  kb_scratch_release(mark);
  return depths;
}

kb_rows kb_nearest_on_border(const kb_polygon *polygon, const double *units,
                             const kb_rows *points) {
  const kb_rows nearest = kb_rows_new(points->n, 2);
  const double *const *from = polygon->from.columns, *const *to = polygon->to.columns;
  for (kb_index i = 0; i < points->n; i++) {
    double least = 1;
    for (kb_index e = 0; e < polygon->from.n; e++) {
      const double x = (points->columns[0][i] - from[0][e]) / units[0],
                   dx = (to[0][e] - from[0][e]) / units[0],
                   y = (points->columns[1][i] - from[1][e]) / units[1],
                   dy = (to[1][e] - from[1][e]) / units[1],
                   along = kb_clamp((x * dx + y * dy) / (dx * dx + dy * dy), 0, 1),
                   distance = kb_square(x - along * dx) + kb_square(y - along * dy);
      if (!(distance < least))
        continue;
      least = distance;
      for (int k = 0; k < 2; k++)
        kb_column(&nearest, k)[i] = from[k][e] + along * (to[k][e] - from[k][e]);
    }
    if (least == 1)
      return kb_rows_new(0, 2);
    kb_check_interrupt();
  }
  return nearest;
}

static void add_edge(kb_polygon *to, const double from[2], const double until[2]) {
  if (from[0] == until[0] && from[1] == until[1])
    return;
  for (int k = 0; k < 2; k++) {
    kb_column(&to->from, k)[to->from.n] = from[k];
    kb_column(&to->to, k)[to->from.n] = until[k];
  }
  to->to.n = ++to->from.n;
}

/* Each edge that crosses the cut is continued along it, to or from the first crossing. */
kb_polygon kb_clipped_polygon(const kb_polygon *polygon, int k, double at, int side) {
  const double *starts = polygon->from.columns[k], *ends = polygon->to.columns[k];
  kb_index most = 0;
  for (kb_index e = 0; e < polygon->from.n; e++) {
    const int kept = (side * (starts[e] - at) >= 0) + (side * (ends[e] - at) >= 0);
    most += kept == 1 ? 2 : kept / 2;
  }
  kb_polygon part = {kb_rows_new(most, 2), kb_rows_new(most, 2)};
  part.from.n = part.to.n = 0;
  double hub[2] = {0}, crossing[2];
  int crossed = 0;
  for (kb_index e = 0; e < polygon->from.n; e++) {
    const double a[] = {polygon->from.columns[0][e], polygon->from.columns[1][e]},
                 b[] = {polygon->to.columns[0][e], polygon->to.columns[1][e]};
    const int has_a = side * (a[k] - at) >= 0, has_b = side * (b[k] - at) >= 0;
    if (has_a && has_b)
      add_edge(&part, a, b);
    if (has_a == has_b)
      continue;
    crossing[k] = hub[k] = at;
    crossing[1 - k] = a[1 - k] + (at - a[k]) / (b[k] - a[k]) * (b[1 - k] - a[1 - k]);
    if (!crossed++)
      hub[1 - k] = crossing[1 - k];
    add_edge(&part, has_a ? a : hub, crossing);
    add_edge(&part, crossing, has_a ? hub : b);
  }
  return part;
}
