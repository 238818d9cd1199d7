/* What select/columns.h finds in a column. A `part` is list(x, w, counts). */
#include "ffi/ffi.h"

#include "select/columns.h"

static kb_sample sample_of_part(SEXP part) {
  const kb_rows rows = ffi_weighted_rows(part);
  ffi_require(rows.n > 0, "there are no rows");
  return kb_sample_of_rows(&rows, (kb_run){.threads = 1});
}

SEXP ffi_common_step(SEXP x) {
  return Rf_ScalarReal(kb_common_step(ffi_doubles(x, Rf_xlength(x)), XLENGTH(x)));
}

SEXP ffi_first_off_step(SEXP x, SEXP step) {
  const kb_index n = Rf_xlength(x);
  return Rf_ScalarReal(1 + (double)kb_first_off_step(ffi_doubles(x, n), n, ffi_double(step)));
}

SEXP ffi_mass_numbers(SEXP x, SEXP masses, SEXP slack) {
  const kb_index n = Rf_xlength(x);
  const int count = Rf_length(masses);
  SEXP out = PROTECT(Rf_allocVector(INTSXP, n));
  kb_number_masses(ffi_doubles(x, n), n, ffi_doubles(masses, count), ffi_doubles(slack, count),
                   count, INTEGER(out));
  UNPROTECT(1);
  return out;
}

SEXP ffi_filled(SEXP x, SEXP masses, SEXP stride) {
  ffi_require(ffi_double(stride) > 0 && ffi_double(stride) < 1, "a stride is out of range");
  const kb_index n = Rf_xlength(x);
  const int count = Rf_length(masses);
  return ffi_numbers(
      kb_filled(ffi_doubles(x, n), n, ffi_doubles(masses, count), count, ffi_double(stride)), n);
}

SEXP ffi_noise_round(SEXP x, SEXP value) {
  return Rf_ScalarReal(
      kb_noise_round(ffi_doubles(x, Rf_xlength(x)), XLENGTH(x), ffi_double(value)));
}

SEXP ffi_point_masses(SEXP part) {
  const kb_sample column = sample_of_part(part);
  const kb_rows masses = kb_find_point_masses(&column);
  return ffi_numbers(masses.columns[0], masses.n);
}

SEXP ffi_spacings(SEXP part, SEXP heaps) {
  const kb_sample sample = sample_of_part(part);
  return ffi_numbers(kb_find_spacings(&sample, ffi_int(heaps, 0, 1)), sample.d);
}

SEXP ffi_is_tally(SEXP part) {
  const kb_rows rows = ffi_weighted_rows(part);
  return Rf_ScalarLogical(kb_is_tally(&rows));
}
