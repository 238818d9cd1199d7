#include "ffi/ffi.h"

static void set_attribute(SEXP x, const char *name, SEXP value) {
  PROTECT(value);
  Rf_setAttrib(x, Rf_install(name), value);
  UNPROTECT(1);
}

static kb_summand summand_in(SEXP arguments, int d) {
  const kb_summand g = ffi_summand(ffi_field(arguments, "kernel"), ffi_field(arguments, "summand"));
  ffi_require(g.d == d, "a kernel does not fit the rows");
  return g;
}

kb_query ffi_query(SEXP arguments, int d, kb_index rows) {
  SEXP grid = ffi_field(arguments, "grid"), leaving = ffi_field(arguments, "leaving");
  kb_query query = {.grid = NULL};
  if (!Rf_isNull(grid)) {
    kb_grid *own = KB_NEW(kb_grid, 1);
    *own = ffi_grid(grid, d);
    query.grid = own;
  } else {
    query.points = ffi_rows(ffi_field(arguments, "points"), R_NilValue);
    ffi_require(query.points.d == d, "the points do not fit the rows");
  }
  if (!Rf_isNull(leaving)) {
    ffi_require(!query.grid && rows > 0, "places need points, and the rows in memory");
    query.leaving = (kb_leaving){ffi_doubles(ffi_field(leaving, "points"), query.points.n),
                                 ffi_doubles(ffi_field(leaving, "rows"), rows),
                                 ffi_double(ffi_field(leaving, "window"))};
  }
  return query;
}

SEXP ffi_new_values(const kb_query *query) {
  return ffi_new_array(2,
                       (const int[]){(int)kb_point_count(query), (int)kb_summand_size(&query->g)});
}

void ffi_add_report(SEXP values, kb_query_report report) {
  set_attribute(values, "engine", Rf_mkString(report.engine));
  set_attribute(values, "coarse", Rf_ScalarLogical(report.coarse));
}

SEXP ffi_sums_at(SEXP sums, SEXP arguments, SEXP passes) {
  const ffi_sums own = ffi_sums_of(sums, passes);
  kb_query query = ffi_query(arguments, own.sample.d, own.sample.parts ? 0 : own.sample.rows.n);
  query.g = summand_in(arguments, own.sample.d);
  SEXP out = PROTECT(ffi_new_values(&query));
  ffi_add_report(out, kb_sums_at(own.sums, &query, REAL(out)));
  UNPROTECT(1);
  return out;
}

/* It asks for the pass that spreads the parts, whose findings R keeps. */
SEXP ffi_spread(SEXP sums, SEXP arguments, SEXP passes) {
  const ffi_sums own = ffi_sums_of(sums, passes);
  const kb_summand g = summand_in(arguments, own.sample.d);
  kb_lattice_for(own.sums, &g, ffi_double(ffi_field(arguments, "points")));
  return R_NilValue;
}

/* The counts, and then the number of rows outside the grid. */
SEXP ffi_bin(SEXP sums, SEXP grid, SEXP passes) {
  const ffi_sums own = ffi_sums_of(sums, passes);
  const kb_grid nodes = ffi_grid(grid, own.sample.d);
  const double *counts = kb_bin_sample(&own.sample, &nodes, own.options.run);
  return ffi_numbers(counts, kb_array_of(own.sample.d, nodes.size, NULL).length + 1);
}
