/* By Green's theorem, the difference between two neighbouring nodes' integrals is one along the
 * border, of a spline of the next order. So the border is spread, and each row summed up. */
#include "grid/cover.h"

#include "base/numbers.h"
#include "tuning.h"

enum { HIGHEST_ORDER = 5 };

/* Fills in the weights of the nodes about x, and returns the first of those. */
static kb_index spline_about(double x, int order, double weights[HIGHEST_ORDER]) {
  const double before = floor(x - order / 2.0), t = x - order / 2.0 - before;
  weights[0] = 1;
  for (int degree = 1; degree < order; degree++) {
    const double share = 1.0 / degree;
    weights[degree] = share * t * weights[degree - 1];
    for (int j = degree - 1; j > 0; j--)
      weights[j] = share * ((t + degree - j) * weights[j - 1] + (j + 1 - t) * weights[j]);
    weights[0] *= share * (1 - t);
  }
  return (kb_index)before + 1;
}

static void spread_point(const kb_array *to, int order, double x, double y, double weight) {
  double across[HIGHEST_ORDER], up[HIGHEST_ORDER];
  const kb_index left = spline_about(x > -order ? x + 0.5 : -order, order + 1, across),
                 low = spline_about(y, order, up);
  for (kb_index j = kb_max(low, 0); j < kb_min(low + order, to->size[1]); j++)
    for (kb_index i = left; i < kb_min(left + order + 1, to->size[0]); i++)
      to->values[kb_max(i, 0) + j * to->size[0]] += weight * up[j - low] * across[i - left];
}

/* A piece that passes no knot in y. Gauss's two points are exact along that axis, so the pieces on
 * the two sides of the polygon cancel beyond it. */
static void spread_piece(const kb_array *to, int order, double x0, double y0, double x1, double y1,
                         double sign) {
  const double x = (x0 + x1) / 2, y = (y0 + y1) / 2, half = fabs(x1 - x0) / 2;
  if (x - half > to->size[0] + order)
    return;
  if (half > KB_BORDER_PIECE * order / 2 && x + half > -order) {
    spread_piece(to, order, x0, y0, x, y, sign);
    spread_piece(to, order, x, y, x1, y1, sign);
    return;
  }
  for (int side = -1; side <= 1; side += 2)
    spread_point(to, order, x + side * (x1 - x0) / sqrt(12), y + side * (y1 - y0) / sqrt(12),
                 sign * (y1 - y0) / 2);
}

static void spread_edge(const kb_array *to, int order, double x0, double y0, double x1, double y1) {
  const double reach = order / 2.0, top = fmin(y0 < y1 ? y1 : y0, to->size[1] - 1 + reach);
  for (double y = fmax(y0 < y1 ? y0 : y1, -reach), next; y < top; y = next) {
    next = floor(y + reach) + 1 - reach;
    next = next < top ? next : top;
    spread_piece(to, order, x0 + (y - y0) / (y1 - y0) * (x1 - x0), y,
                 x0 + (next - y0) / (y1 - y0) * (x1 - x0), next, y1 < y0 ? 1 : -1);
  }
}

double *kb_cover(const kb_polygon *polygon, const kb_grid *grid, int order) {
  const kb_array cover =
      kb_array_of(2, grid->size, KB_NEW(double, (kb_index)grid->size[0] * grid->size[1]));
  const kb_mark mark = kb_scratch_mark();
  const double origin[] = {grid->limits[0], grid->limits[2]};
  const kb_polygon cells = kb_mapped_polygon(polygon, &(kb_map){origin, kb_grid_frame(2, grid)});
  const double *const *from = cells.from.columns, *const *to = cells.to.columns;
  for (kb_index e = 0; e < cells.from.n; e++)
    spread_edge(&cover, order, from[0][e], from[1][e], to[0][e], to[1][e]);
  for (double *row = cover.values; row < cover.values + cover.length; row += grid->size[0]) {
    double total = 0;
    for (int i = 0; i < grid->size[0]; i++) {
      total += row[i];
      row[i] = total > KB_LEAST_COVER ? total : 0;
    }
  }
  kb_scratch_release(mark);
  return cover.values;
}
