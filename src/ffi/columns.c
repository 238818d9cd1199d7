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

SEXP ffi_noise_round(SEXP x, SEXP value) {
  return Rf_ScalarReal(kb_noise_round(ffi_doubles(x, Rf_xlength(x)), XLENGTH(x), ffi_double(value)));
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
