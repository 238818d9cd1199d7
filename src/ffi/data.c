#include "ffi/ffi.h"

#include <limits.h>

#include "data/repeats.h"
#include "data/summary.h"

SEXP ffi_summarise(SEXP x, SEXP weights, SEXP run) {
  const kb_rows rows = ffi_rows(x, weights);
  ffi_require(rows.n > 0, "there are no rows to summarise");
  const char *names[] = {"weight", "mean", "scatter", "range", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  kb_summary summary;
  summary.weight = REAL(SET_VECTOR_ELT(out, 0, ffi_zeros(2)));
  summary.mean = REAL(SET_VECTOR_ELT(out, 1, ffi_zeros(rows.d)));
  summary.scatter = REAL(SET_VECTOR_ELT(out, 2, Rf_allocMatrix(REALSXP, rows.d, rows.d)));
  summary.range = REAL(SET_VECTOR_ELT(out, 3, Rf_allocMatrix(REALSXP, 2, rows.d)));
  kb_summarise(&rows, ffi_run(run), &summary);
  UNPROTECT(1);
  return out;
}

SEXP ffi_sample_rows(SEXP n, SEXP rate, SEXP seed) {
  ffi_require(ffi_double(rate) > 0 && ffi_double(rate) <= 1, "a sampling rate is out of range");
  kb_index *taken;
  const kb_index count =
      kb_sample_rows(ffi_int(n, 0, INT_MAX), ffi_double(rate), ffi_int(seed, 0, INT_MAX), &taken);
  return ffi_row_numbers(taken, count);
}

SEXP ffi_quantile(SEXP x, SEXP probability) {
  const kb_index n = Rf_xlength(x);
  const double p = ffi_double(probability);
  ffi_require(n > 0 && p >= 0 && p <= 1, "there is no such quantile");
  return Rf_ScalarReal(kb_quantile(ffi_doubles(x, n), n, p));
}

SEXP ffi_group_rows(SEXP x) {
  const kb_rows rows = ffi_rows(x, R_NilValue);
  SEXP out = PROTECT(Rf_allocVector(INTSXP, rows.n));
  kb_group_rows(&rows, INTEGER(out));
  UNPROTECT(1);
  return out;
}

SEXP ffi_match_rows(SEXP x, SEXP known) {
  const kb_rows rows = ffi_rows(x, R_NilValue), sought = ffi_rows(known, R_NilValue);
  ffi_require(rows.d == sought.d, "the rows differ in length");
  SEXP out = PROTECT(Rf_allocVector(INTSXP, rows.n));
  kb_match_rows(&rows, &sought, INTEGER(out));
  UNPROTECT(1);
  return out;
}

SEXP ffi_hash_rows(SEXP x) {
  const kb_rows rows = ffi_rows(x, R_NilValue);
  SEXP out = PROTECT(ffi_zeros(rows.n));
  kb_hash_rows(&rows, REAL(out));
  UNPROTECT(1);
  return out;
}

/* The rows as a matrix, and their weights, in kb_hash_order(). */
SEXP ffi_in_hash_order(SEXP x, SEXP weights) {
  const kb_rows rows = ffi_rows(x, weights);
  const int *order = kb_hash_order(&rows);
  const char *names[] = {"x", "w", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *values =
      REAL(SET_VECTOR_ELT(out, 0, ffi_new_array(2, (const int[]){(int)rows.n, rows.d})));
  for (int k = 0; k < rows.d; k++)
    for (kb_index i = 0; i < rows.n; i++)
      values[i + k * rows.n] = rows.columns[k][order[i]];
  if (rows.weights) {
    values = REAL(SET_VECTOR_ELT(out, 1, ffi_zeros(rows.n)));
    for (kb_index i = 0; i < rows.n; i++)
      values[i] = rows.weights[order[i]];
  }
  UNPROTECT(1);
  return out;
}

SEXP ffi_sketch_rows(SEXP x, SEXP weights, SEXP bits) {
  const kb_rows rows = ffi_rows(x, weights);
  SEXP out = PROTECT(ffi_zeros((kb_index)1 << ffi_int(bits, 1, 24)));
  kb_sketch_rows(&rows, XLENGTH(out), REAL(out));
  UNPROTECT(1);
  return out;
}
