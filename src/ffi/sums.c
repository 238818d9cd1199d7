#include "ffi/ffi.h"

#include "base/matrix.h"
#include "sums/blocks.h"
#include "sums/subset.h"

static kb_map map_for(const kb_rows *rows, SEXP origin, SEXP frame) {
  return (kb_map){ffi_doubles(origin, rows->d), ffi_doubles(frame, (kb_index)rows->d * rows->d)};
}

SEXP ffi_mapped_range(SEXP x, SEXP origin, SEXP frame) {
  const kb_rows rows = ffi_rows(x, R_NilValue);
  const kb_map map = map_for(&rows, origin, frame);
  SEXP out = PROTECT(ffi_new_array(2, (const int[]){2, rows.d}));
  kb_mapped_range(&rows, &map, REAL(out));
  UNPROTECT(1);
  return out;
}

SEXP ffi_block_order(SEXP x, SEXP origin, SEXP frame) {
  const kb_rows rows = ffi_rows(x, R_NilValue);
  const kb_map map = map_for(&rows, origin, frame);
  return ffi_row_numbers(kb_block_order(&rows, &map), rows.n);
}

/* `design` has the fields of kb_design, and `room`. More lags than that are only counted. */
SEXP ffi_draw_lags(SEXP x, SEXP weights, SEXP origin, SEXP frame, SEXP design, SEXP run) {
  const kb_rows rows = ffi_rows(x, weights);
  const kb_map map = map_for(&rows, origin, frame);
  const kb_design how = {ffi_double(ffi_field(design, "intensity")),
                         ffi_double(ffi_field(design, "cutoff")),
                         ffi_int(ffi_field(design, "groups"), 1, (int)rows.n)};
  kb_index count;
  const kb_drawn *drawn = kb_draw_pairs(&rows, &map, how, ffi_run(run), &count);
  const char *names[] = {"count", "lags", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  SET_VECTOR_ELT(out, 0, Rf_ScalarReal((double)count));
  if ((double)count <= ffi_double(ffi_field(design, "room"))) {
    SEXP lags = SET_VECTOR_ELT(out, 1, Rf_allocVector(INTSXP, kb_lag_floats(rows.d, count)));
    if (count > 0)
      kb_write_lags(drawn, kb_clear(INTEGER(lags), (size_t)XLENGTH(lags) * sizeof(float)));
  }
  UNPROTECT(1);
  return out;
}

kb_view ffi_view(SEXP engine, SEXP sums, int d) {
  const kb_index entries = (kb_index)d * d;
  SEXP name = ffi_field(ffi_field(engine, "kind"), "name"), blur = ffi_field(sums, "blur");
  ffi_require(Rf_isString(name) && XLENGTH(name) == 1, "an engine has no name");
  return (kb_view){kb_find_engine(CHAR(STRING_ELT(name, 0))),
                   {engine},
                   ffi_run(ffi_field(engine, "run")),
                   kb_product(d, ffi_doubles(ffi_field(sums, "W"), entries),
                              ffi_doubles(ffi_field(engine, "frame"), entries)),
                   Rf_isNull(blur) ? NULL : ffi_doubles(blur, entries),
                   ffi_double(ffi_field(sums, "tied"))};
}

SEXP ffi_pair_sum(SEXP engine, SEXP sums, SEXP covariance, SEXP what) {
  const kb_summand g = ffi_summand(covariance, what);
  ffi_require(g.order % 2 == 0, "a pair sum needs an even order");
  const kb_view view = ffi_view(engine, sums, g.d);
  SEXP out = PROTECT(ffi_zeros(kb_summand_size(&g)));
  kb_pair_sum(&view, &g, 0, REAL(out));
  UNPROTECT(1);
  return out;
}
