/* From R's objects to the core's plain structures, and back. */
#include "ffi/ffi.h"

#include <limits.h>
#include <math.h>
#include <string.h>

void ffi_require(int condition, const char *what) {
  if (!condition)
    kb_fail(what);
}

SEXP ffi_field(SEXP list, const char *name) {
  ffi_require(TYPEOF(list) == VECSXP, "expected a list");
  SEXP names = Rf_getAttrib(list, R_NamesSymbol);
  for (R_xlen_t i = 0; i < Rf_xlength(names); i++)
    if (strcmp(CHAR(STRING_ELT(names, i)), name) == 0)
      return VECTOR_ELT(list, i);
  return R_NilValue;
}

double ffi_double(SEXP x) {
  ffi_require(Rf_isNumeric(x) && XLENGTH(x) == 1, "expected one number");
  return Rf_asReal(x);
}

int ffi_int(SEXP x, int low, int high) {
  const double value = ffi_double(x);
  ffi_require(value >= low && value <= high, "an integer is out of range");
  return (int)value;
}

const double *ffi_doubles(SEXP x, kb_index length) {
  ffi_require(TYPEOF(x) == REALSXP && XLENGTH(x) == length, "an array has the wrong type or size");
  return REAL_RO(x);
}

int ffi_side(SEXP square_matrix) {
  ffi_require(Rf_isMatrix(square_matrix) && Rf_nrows(square_matrix) > 0, "expected a matrix");
  const int d = Rf_nrows(square_matrix);
  ffi_doubles(square_matrix, (kb_index)d * d);
  return d;
}

static const int *integers(SEXP x, kb_index length) {
  ffi_require(TYPEOF(x) == INTSXP && XLENGTH(x) == length, "expected integers");
  return INTEGER_RO(x);
}

kb_index kb_field_length(kb_record record, const char *name) {
  return Rf_xlength(ffi_field(record.list, name));
}

double kb_field_number(kb_record record, const char *name) {
  return ffi_double(ffi_field(record.list, name));
}

const double *kb_field_doubles(kb_record record, const char *name, kb_index length) {
  return ffi_doubles(ffi_field(record.list, name), length);
}

const int *kb_field_integers(kb_record record, const char *name, kb_index length) {
  return integers(ffi_field(record.list, name), length);
}

const float *kb_field_floats(kb_record record, const char *name, kb_index length) {
  _Static_assert(sizeof(float) == sizeof(int), "a float must fit one of R's integers");
  return (const void *)kb_field_integers(record, name, length);
}

const int *kb_field_shape(kb_record record, const char *name, int d) {
  return integers(Rf_getAttrib(ffi_field(record.list, name), R_DimSymbol), d);
}

kb_run ffi_run(SEXP run) {
  const double *values = ffi_doubles(run, 2);
  return (kb_run){.threads = (int)fmax(1, fmin(values[0], 1024)), .progress = values[1] > 0};
}

kb_rows ffi_rows(SEXP x, SEXP weights) {
  kb_rows rows;
  if (TYPEOF(x) == VECSXP) {
    ffi_require(XLENGTH(x) > 0, "the data have no columns");
    const double **columns = KB_NEW(const double *, XLENGTH(x));
    rows = (kb_rows){.n = Rf_xlength(VECTOR_ELT(x, 0)), .d = Rf_length(x), .columns = columns};
    for (int k = 0; k < rows.d; k++)
      columns[k] = ffi_doubles(VECTOR_ELT(x, k), rows.n);
  } else {
    const int d = Rf_isMatrix(x) ? Rf_ncols(x) : 1;
    ffi_require(d > 0, "the data have no columns");
    const kb_index n = Rf_xlength(x) / d;
    rows = kb_rows_of(ffi_doubles(x, n * d), n, d, n);
  }
  ffi_require(rows.n < INT_MAX, "the data have too many rows for one part");
  rows.weights = Rf_isNull(weights) ? NULL : ffi_doubles(weights, rows.n);
  return rows;
}

kb_array ffi_array(SEXP x) {
  SEXP dim = Rf_getAttrib(x, R_DimSymbol);
  const int d = Rf_length(dim);
  ffi_require(TYPEOF(x) == REALSXP && d >= 1 && d <= KB_GRID_DIMS && XLENGTH(x) > 0,
              "expected an array of one to four dimensions");
  return kb_array_of(d, INTEGER(dim), REAL_RO(x));
}

kb_tiling ffi_tiling(SEXP tiling) {
  SEXP frame = ffi_field(tiling, "frame"), keys = ffi_field(tiling, "keys");
  const int d = ffi_side(frame), order = ffi_int(ffi_field(tiling, "order"), 4, KB_MAX_SPLINE);
  ffi_require(d <= KB_GRID_DIMS && (order == 6 || order % 4 == 0), "no stencil of this kind");
  const kb_map map = {ffi_doubles(ffi_field(tiling, "origin"), d), REAL_RO(frame),
                      ffi_doubles(ffi_field(tiling, "shift"), d)};
  const double *side = ffi_doubles(ffi_field(tiling, "side"), d);
  double cells = 1;
  for (int k = 0; k < d; k++) {
    ffi_require(side[k] >= 1 && side[k] == floor(side[k]), "a tile has no whole size");
    cells *= side[k];
  }
  const kb_index count = Rf_xlength(keys) / d;
  ffi_require(count > 0 && cells < 0x1p30, "a tiling is empty or too large");
  return kb_tiling_new(d, order, map, side, ffi_doubles(keys, count * d), count);
}

const double *ffi_grids(SEXP grids, const kb_tiling *tiling) {
  return ffi_doubles(grids, tiling->tiles.count * tiling->grid.length);
}

kb_summand ffi_summand(SEXP covariance, SEXP what) {
  kb_summand g = {.d = ffi_side(covariance), .is_table = TYPEOF(what) != VECSXP};
  g.covariance = REAL_RO(covariance);
  if (g.is_table) {
    g.order = ffi_int(what, 0, KB_MAX_ORDER);
    return g;
  }
  const kb_index entries = (kb_index)g.d * g.d;
  g.r = ffi_int(ffi_field(what, "r"), 0, KB_MAX_ORDER / 2);
  g.s = ffi_int(ffi_field(what, "s"), 0, KB_MAX_ORDER / 2 - g.r);
  g.gradient = ffi_int(ffi_field(what, "gradient"), 0, g.s == 0);
  g.order = 2 * (g.r + g.s);
  g.a = g.r > 0 ? ffi_doubles(ffi_field(what, "A"), entries) : NULL;
  g.b = g.s > 0 ? ffi_doubles(ffi_field(what, "B"), entries) : NULL;
  return g;
}

SEXP ffi_zeros(kb_index length) {
  SEXP out = Rf_allocVector(REALSXP, length);
  kb_clear(REAL(out), (size_t)length * sizeof(double));
  return out;
}

SEXP ffi_matrix(int d, const double *values) {
  SEXP out = Rf_allocMatrix(REALSXP, d, d);
  memcpy(REAL(out), values, (size_t)XLENGTH(out) * sizeof(double));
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

SEXP ffi_row_numbers(const kb_index *rows, kb_index count) {
  SEXP out = Rf_allocVector(INTSXP, count);
  int *numbers = INTEGER(out);
  for (kb_index i = 0; i < count; i++)
    numbers[i] = (int)rows[i] + 1;
  return out;
}
