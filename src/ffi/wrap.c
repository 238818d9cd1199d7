/* From the core's plain structures to R's objects. */
#include "ffi/ffi.h"

#include <string.h>

SEXP ffi_zeros(kb_index length) {
  SEXP out = Rf_allocVector(REALSXP, length);
  kb_clear(REAL(out), (size_t)length * sizeof(double));
  return out;
}

SEXP ffi_new_array(int d, const int *size) {
  SEXP dim = PROTECT(Rf_allocVector(INTSXP, d));
  kb_index length = 1;
  for (int k = 0; k < d; k++)
    length *= INTEGER(dim)[k] = size[k];
  SEXP out = PROTECT(ffi_zeros(length));
  Rf_setAttrib(out, R_DimSymbol, dim);
  UNPROTECT(2);
  return out;
}

static SEXP filled(SEXP out, const double *values) {
  if (XLENGTH(out) > 0)
    memcpy(REAL(out), values, (size_t)XLENGTH(out) * sizeof(double));
  return out;
}

SEXP ffi_numbers(const double *values, kb_index length) {
  return values ? filled(Rf_allocVector(REALSXP, length), values) : R_NilValue;
}

SEXP ffi_matrix(int d, const double *values) {
  return filled(Rf_allocMatrix(REALSXP, d, d), values);
}

ffi_list ffi_start_list(int room) {
  SEXP values = PROTECT(Rf_allocVector(VECSXP, room));
  return (ffi_list){values, PROTECT(Rf_allocVector(STRSXP, room)), 0};
}

void ffi_add(ffi_list *list, const char *name, SEXP value) {
  SET_VECTOR_ELT(list->values, list->count, value);
  SET_STRING_ELT(list->names, list->count++, Rf_mkChar(name));
}

void ffi_add_number(ffi_list *list, const char *name, double value) {
  ffi_add(list, name, Rf_ScalarReal(value));
}

void ffi_add_string(ffi_list *list, const char *name, const char *value) {
  ffi_add(list, name, value ? Rf_mkString(value) : R_NilValue);
}

SEXP ffi_finish_list(const ffi_list *list) {
  Rf_setAttrib(list->values, R_NamesSymbol, list->names);
  SEXP out =
      list->count < XLENGTH(list->values) ? Rf_lengthgets(list->values, list->count) : list->values;
  UNPROTECT(2);
  return out;
}

SEXP ffi_wrap_matrix(kb_rows rows) {
  SEXP out = Rf_allocMatrix(REALSXP, (int)rows.n, rows.d);
  for (int k = 0; rows.n > 0 && k < rows.d; k++)
    memcpy(REAL(out) + k * rows.n, rows.columns[k], (size_t)rows.n * sizeof(double));
  return out;
}

SEXP ffi_wrap_rows(const kb_rows *rows) {
  ffi_list out = ffi_start_list(2);
  ffi_add(&out, "x", ffi_wrap_matrix(*rows));
  ffi_add(&out, "w", ffi_numbers(rows->weights, rows->n));
  return ffi_finish_list(&out);
}

SEXP ffi_wrap_moments(int d, kb_moments moments) {
  if (moments.n == 0)
    return R_NilValue;
  ffi_list out = ffi_start_list(6);
  ffi_add_number(&out, "n", moments.n);
  ffi_add_number(&out, "weight", moments.weight);
  ffi_add_number(&out, "squares", moments.squares);
  ffi_add(&out, "mean", ffi_numbers(moments.mean, d));
  ffi_add(&out, "scatter", ffi_matrix(d, moments.scatter));
  ffi_add(&out, "range", filled(Rf_allocMatrix(REALSXP, 2, d), moments.range));
  return ffi_finish_list(&out);
}
