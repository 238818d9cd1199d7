/* Points on a map. */
#include "ffi/ffi.h"

#include <limits.h>

#include "data/sphere.h"

/* A list of sf's points as a matrix of their first coordinates, with NA for any that one lacks. */
SEXP ffi_coordinates(SEXP points, SEXP count) {
  ffi_require(TYPEOF(points) == VECSXP && XLENGTH(points) <= INT_MAX, "expected a list of points");
  const kb_index n = XLENGTH(points);
  const int d = ffi_int(count, 2, 3);
  SEXP out = PROTECT(Rf_allocMatrix(REALSXP, (int)n, d));
  double *x = REAL(out);
  for (kb_index i = 0; i < n; i++) {
    SEXP point = PROTECT(Rf_coerceVector(VECTOR_ELT(points, i), REALSXP));
    const double *own = REAL_RO(point);
    const kb_index length = XLENGTH(point);
    for (int k = 0; k < d; k++)
      x[i + k * n] = k < length ? own[k] : NA_REAL;
    UNPROTECT(1);
  }
  UNPROTECT(1);
  return out;
}

static kb_rows degrees_in(SEXP part) {
  const kb_rows rows = ffi_weighted_rows(part);
  ffi_require(rows.d == 2 && rows.n > 0, "expected longitudes and latitudes");
  return rows;
}

SEXP ffi_mean_direction(SEXP part, SEXP run) {
  const kb_rows rows = degrees_in(part);
  const kb_direction mean = kb_mean_direction(&rows, ffi_run(run));
  ffi_list out = ffi_start_list(2);
  ffi_add(&out, "degrees", ffi_numbers(mean.degrees, 2));
  ffi_add_number(&out, "chord", mean.spread);
  return ffi_finish_list(&out);
}

SEXP ffi_disc_of_degrees(SEXP part, SEXP radius, SEXP run) {
  const kb_rows rows = degrees_in(part),
                disc = kb_disc_of_degrees(&rows, ffi_double(radius), ffi_run(run));
  return ffi_wrap_matrix(disc);
}
