/* From R's objects to the core's plain structures. */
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

const double *ffi_optional_doubles(SEXP x, kb_index length) {
  return Rf_isNull(x) ? NULL : ffi_doubles(x, length);
}

int ffi_side(SEXP square_matrix) {
  ffi_require(Rf_isMatrix(square_matrix) && Rf_nrows(square_matrix) > 0, "expected a matrix");
  const int d = Rf_nrows(square_matrix);
  ffi_doubles(square_matrix, (kb_index)d * d);
  return d;
}

const int *ffi_integers(SEXP x, kb_index length) {
  ffi_require(TYPEOF(x) == INTSXP && XLENGTH(x) == length, "expected integers");
  return INTEGER_RO(x);
}

const char *ffi_string(SEXP x) {
  ffi_require(Rf_isString(x) && XLENGTH(x) == 1, "expected one string");
  return CHAR(STRING_ELT(x, 0));
}

int ffi_choice(SEXP x, const char *const *choices) {
  for (int i = 0; choices[i]; i++)
    if (strcmp(choices[i], ffi_string(x)) == 0)
      return i;
  kb_fail("a choice is not one of those allowed");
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

kb_rows ffi_weighted_rows(SEXP rows) {
  kb_rows out = ffi_rows(ffi_field(rows, "x"), ffi_field(rows, "w"));
  out.counts = ffi_optional_doubles(ffi_field(rows, "counts"), out.n);
  return out;
}

kb_moments ffi_moments(SEXP moments) {
  if (Rf_isNull(moments))
    return (kb_moments){0};
  SEXP scatter = ffi_field(moments, "scatter");
  const kb_index d = ffi_side(scatter);
  return (kb_moments){ffi_double(ffi_field(moments, "n")),
                      ffi_double(ffi_field(moments, "weight")),
                      ffi_double(ffi_field(moments, "squares")),
                      ffi_doubles(ffi_field(moments, "mean"), d),
                      REAL_RO(scatter),
                      ffi_doubles(ffi_field(moments, "range"), 2 * d)};
}

kb_array ffi_array(SEXP x) {
  SEXP dim = Rf_getAttrib(x, R_DimSymbol);
  const int d = Rf_length(dim);
  ffi_require(TYPEOF(x) == REALSXP && d >= 1 && d <= KB_GRID_DIMS && XLENGTH(x) > 0,
              "expected an array of one to four dimensions");
  return kb_array_of(d, INTEGER(dim), REAL_RO(x));
}

kb_grid ffi_grid(SEXP grid, int d) {
  const kb_grid out = {ffi_doubles(ffi_field(grid, "limits"), 2 * (kb_index)d),
                       ffi_integers(ffi_field(grid, "gridsize"), d)};
  for (int k = 0; k < d; k++)
    ffi_require(d <= KB_GRID_DIMS && out.size[k] >= 2, "a grid does not fit the data");
  return out;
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
  g.order = 2 * (g.r + g.s);
  g.a = g.r > 0 ? ffi_doubles(ffi_field(what, "A"), entries) : NULL;
  g.b = g.s > 0 ? ffi_doubles(ffi_field(what, "B"), entries) : NULL;
  return g;
}
