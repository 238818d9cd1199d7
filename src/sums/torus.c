#include "sums/torus.h"

#include "base/matrix.h"
#include "grid/fft.h"
#include "tuning.h"

kb_torus kb_torus_for(int d, const double *range, const kb_domain *domain, const double *reach,
                      const double *widest_cells) {
  kb_torus torus = {.cells = 1};
  double needed = 1;
  for (int k = 0; k < d; k++, range += 2) {
    const double *edges = domain->edges + 2 * k;
    const int low = fabs(edges[0] - range[0]) < reach[k],
              high = fabs(edges[1] - range[1]) < reach[k];
    const int mirrored = !domain->periodic[k] && (low || high),
              closed = domain->periodic[k] || (low && high);
    const double origin = torus.origin[k] = low ? edges[0] : high ? edges[1] : range[0];
    const double extent = closed ? edges[1] - edges[0] : fmax(range[1] - origin, origin - range[0]);
    torus.period[k] = (1 + mirrored) * extent + (closed ? 0 : reach[k]);
    torus.mirrors |= mirrored << k;
    torus.closed |= closed << k;
    const double side = torus.period[k] / widest_cells[k];
    if (!((needed *= fmax(side, 1)) <= KB_MOST_SERIES_CELLS))
      return (kb_torus){.cells = INFINITY};
    torus.cells *= torus.size[k] = kb_fft_size((kb_index)ceil(side));
  }
  return torus;
}

kb_unrolled kb_unroll(int spline, const kb_array *torus, const double *origin, const double *scale,
                      const double *box) {
  const int d = torus->d;
  double shift[KB_GRID_DIMS] = {0}, side[KB_GRID_DIMS] = {0};
  for (int k = 0; k < d; k++) {
    shift[k] = 1 - floor((box[2 * k] - origin[k]) * scale[k]);
    side[k] = 2 + floor((box[2 * k + 1] - origin[k]) * scale[k]) + shift[k];
  }
  const kb_map map = {origin, kb_diagonal(d, scale), shift};
  kb_unrolled out = {kb_layout_new(d, spline, map, side, KB_NEW(double, d), 1).numbers};
  out.tiling = kb_tiling_new(out.layout);
  for (int k = 0; k < KB_GRID_DIMS; k++) {
    out.offsets[k] = KB_NEW(kb_index, out.tiling.grid.size[k]);
    for (kb_index i = 0, n = torus->size[k]; k < d && i < out.tiling.grid.size[k]; i++)
      out.offsets[k][i] =
          ((i - (spline / 2 - 1) - (kb_index)shift[k]) % n + n) % n * torus->stride[k];
  }
  return out;
}

static double *line_on_torus(const kb_unrolled *unrolled, const kb_array *torus, kb_index row) {
  int at[KB_GRID_DIMS];
  kb_row_position(&unrolled->tiling.grid, row, at);
  kb_index *const *offsets = unrolled->offsets;
  return torus->values + offsets[1][at[1]] + offsets[2][at[2]] + offsets[3][at[3]];
}

void kb_spread_on_torus(int spline, const kb_rows *rows, const double *box, const double *origin,
                        const double *scale, kb_run run, const kb_array *torus) {
  const kb_mark mark = kb_scratch_mark();
  const kb_unrolled unrolled = kb_unroll(spline, torus, origin, scale, box);
  const kb_array *grid = &unrolled.tiling.grid;
  const double *spread = kb_spreading_task.visit(unrolled.layout, rows, run).totals;
  for (kb_index row = 0; row < kb_row_total(grid); row++) {
    double *line = line_on_torus(&unrolled, torus, row);
    for (int i = 0; i < grid->size[0]; i++)
      line[unrolled.offsets[0][i]] += spread[i + row * grid->stride[1]];
  }
  kb_scratch_release(mark);
}

kb_array kb_transform_on_torus(const kb_rows *rows, const double *box, const double *origin,
                               const double *scale, const int *size, kb_run run) {
  const kb_array torus = kb_fft_array(rows->d, size);
  kb_spread_on_torus(KB_USUAL_SPLINE, rows, box, origin, scale, run, &torus);
  kb_fft_forward(&torus, run);
  return torus;
}

kb_array kb_unrolled_values(const kb_unrolled *unrolled, const kb_array *torus) {
  kb_array grid = unrolled->tiling.grid;
  grid.values = KB_NEW(double, grid.length);
  for (kb_index row = 0; row < kb_row_total(&grid); row++) {
    const double *line = line_on_torus(unrolled, torus, row);
    for (int i = 0; i < grid.size[0]; i++)
      grid.values[i + row * grid.stride[1]] = line[unrolled->offsets[0][i]];
  }
  return grid;
}
