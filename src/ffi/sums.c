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
                         ffi_int(ffi_field(design, "groups"), 1, (int)rows.n),
                         ffi_int(ffi_field(design, "leading"), 1, (int)rows.n)};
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

static kb_member member_of(SEXP engine, double factor, SEXP sums, int d) {
  const kb_index entries = (kb_index)d * d;
  SEXP name = ffi_field(ffi_field(engine, "kind"), "name");
  ffi_require(Rf_isString(name) && XLENGTH(name) == 1, "an engine has no name");
  return (kb_member){kb_find_engine(CHAR(STRING_ELT(name, 0))),
                     {engine},
                     ffi_run(ffi_field(engine, "run")),
                     kb_product(d, ffi_doubles(ffi_field(sums, "W"), entries),
                                ffi_doubles(ffi_field(engine, "frame"), entries)),
                     factor};
}

static kb_member listed_member(SEXP member, SEXP sums, int d) {
  return member_of(ffi_field(member, "engine"), ffi_double(ffi_field(member, "factor")), sums, d);
}

kb_view ffi_view(SEXP engine, SEXP sums, int d) {
  if (Rf_isNull(engine))
    return (kb_view){.count = 0};
  SEXP list = ffi_field(engine, "members"), own = ffi_field(engine, "own"),
       blur = ffi_field(sums, "blur");
  const int count = Rf_isNull(list) ? 1 : Rf_length(list);
  kb_member *members = KB_NEW(kb_member, count + Rf_length(own));
  for (int m = 0; m < count; m++)
    members[m] = Rf_isNull(list) ? member_of(engine, 1, sums, d)
                                 : listed_member(VECTOR_ELT(list, m), sums, d);
  for (int m = 0; m < Rf_length(own); m++)
    members[count + m] = listed_member(VECTOR_ELT(own, m), sums, d);
  return (kb_view){members,
                   count,
                   members + count,
                   Rf_length(own),
                   Rf_isNull(blur) ? NULL : ffi_doubles(blur, (kb_index)d * d),
                   ffi_double(ffi_field(sums, "tied")),
                   ffi_double(ffi_field(sums, "scale"))};
}

static SEXP sum_of_view(SEXP engine, SEXP sums, SEXP covariance, SEXP what, int own) {
  const kb_summand g = ffi_summand(covariance, what);
  ffi_require(g.order % 2 == 0 && !Rf_isNull(engine),
              "a pair sum needs an engine and an even order");
  const kb_view view = ffi_view(engine, sums, g.d);
  SEXP out = PROTECT(ffi_zeros(kb_summand_size(&g)));
  if (own)
    kb_own_sum(&view, &g, REAL(out));
  else
    kb_pair_sum(&view, &g, 0, REAL(out));
  UNPROTECT(1);
  return out;
}

SEXP ffi_pair_sum(SEXP engine, SEXP sums, SEXP covariance, SEXP what) {
  return sum_of_view(engine, sums, covariance, what, 0);
}

SEXP ffi_own_sum(SEXP engine, SEXP sums, SEXP covariance, SEXP what) {
  return sum_of_view(engine, sums, covariance, what, 1);
}
