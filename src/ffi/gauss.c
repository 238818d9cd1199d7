#include "ffi/ffi.h"

#include "sums/pointwise.h"

/* The multi-indices of one order, a column each, and where each goes when an entry is raised. */
SEXP ffi_multi_indices(SEXP dimension, SEXP order) {
  const int d = ffi_int(dimension, 1, 1000), k = ffi_int(order, 0, KB_MAX_ORDER - 1);
  const kb_indices indices = kb_indices_new(d, k + 1);
  const char *names[] = {"exponents", "raised", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  int *exponents = INTEGER(SET_VECTOR_ELT(out, 0, Rf_allocMatrix(INTSXP, d, (int)indices.size[k])));
  int *raised = INTEGER(SET_VECTOR_ELT(out, 1, Rf_allocMatrix(INTSXP, d, (int)indices.size[k])));
  for (kb_index i = 0; i < d * indices.size[k]; i++) {
    exponents[i] = indices.exponents[k][i];
    raised[i] = indices.raised[k][i] + 1;
  }
  UNPROTECT(1);
  return out;
}

SEXP ffi_eta(SEXP x, SEXP covariance, SEXP what) {
  const kb_summand g = ffi_summand(covariance, what);
  const kb_rows rows = ffi_rows(x, R_NilValue);
  ffi_require(rows.d == g.d && !g.is_table, "eta does not fit the points");
  SEXP out = PROTECT(ffi_zeros(rows.n));
  kb_eta_at_rows(&g, &rows, REAL(out));
  UNPROTECT(1);
  return out;
}
