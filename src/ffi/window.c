/* Windows: polygons outside which a density is 0. */
#include "ffi/ffi.h"

#include "grid/cover.h"
#include "sums/window.h"

const kb_polygon *ffi_polygon(SEXP rings) {
  if (Rf_isNull(rings))
    return NULL;
  ffi_require(TYPEOF(rings) == VECSXP && XLENGTH(rings) > 0, "a window has no rings");
  kb_rows *each = KB_NEW(kb_rows, XLENGTH(rings));
  kb_index edges = 0;
  for (kb_index r = 0; r < XLENGTH(rings); r++) {
    each[r] = ffi_rows(VECTOR_ELT(rings, r), R_NilValue);
    ffi_require(each[r].d == 2 && each[r].n >= 4, "a window has a ring with no area");
    edges += each[r].n - 1;
  }
  kb_polygon *polygon = KB_NEW(kb_polygon, 1);
  *polygon = (kb_polygon){kb_rows_new(edges, 2), kb_rows_new(edges, 2)};
  for (kb_index r = 0, e = 0; r < XLENGTH(rings); r++)
    for (kb_index i = 0; i + 1 < each[r].n; i++, e++)
      for (int k = 0; k < 2; k++) {
        kb_column(&polygon->from, k)[e] = each[r].columns[k][i];
        kb_column(&polygon->to, k)[e] = each[r].columns[k][i + 1];
      }
  const double area = kb_polygon_area(polygon);
  ffi_require(area > 0 && area < INFINITY, "a window has no area");
  return polygon;
}

static const kb_polygon *window_of(SEXP rings) {
  ffi_require(!Rf_isNull(rings), "there is no window");
  return ffi_polygon(rings);
}

static kb_rows plane_points(SEXP points) {
  const kb_rows rows = ffi_rows(points, R_NilValue);
  ffi_require(rows.d == 2, "a window lies in a plane");
  return rows;
}

SEXP ffi_in_window(SEXP rings, SEXP points) {
  const kb_rows rows = plane_points(points);
  const double *depths = kb_depths_in_polygon(window_of(rings), (const double[]){1, 1}, &rows);
  SEXP out = Rf_allocVector(LGLSXP, rows.n);
  for (kb_index i = 0; i < rows.n; i++)
    LOGICAL(out)[i] = depths[i] >= 0;
  return out;
}

SEXP ffi_onto_border(SEXP rings, SEXP points, SEXP units) {
  const kb_rows rows = plane_points(points);
  return ffi_wrap_matrix(kb_nearest_on_border(window_of(rings), ffi_doubles(units, 2), &rows));
}

/* The mass inside of the kernel about each point. `arguments` has the `kernel` and the `run`. */
SEXP ffi_share_in_window(SEXP rings, SEXP points, SEXP arguments) {
  const kb_rows rows = plane_points(points);
  const double *kernel = ffi_doubles(ffi_field(arguments, "kernel"), 4);
  return ffi_numbers(
      kb_parts_in_window(window_of(rings), kernel, &rows, ffi_run(ffi_field(arguments, "run")))
          .mass,
      rows.n);
}

/* As kb_cover(). */
SEXP ffi_cover(SEXP rings, SEXP grid, SEXP order) {
  const kb_grid nodes = ffi_grid(grid, 2);
  return ffi_numbers(kb_cover(window_of(rings), &nodes, ffi_int(order, 1, 2)),
                     (kb_index)nodes.size[0] * nodes.size[1]);
}
