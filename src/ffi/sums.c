#include "ffi/ffi.h"

#include "base/matrix.h"
#include "sums/boundary.h"
#include "tuning.h"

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

/* Those of the rows of one term, or NULL if the query leaves none out. */
static const double *places_in(SEXP arguments, int term, const kb_sample *sample) {
  SEXP leaving = ffi_field(arguments, "leaving");
  if (Rf_isNull(leaving))
    return NULL;
  SEXP each = ffi_field(leaving, "rows");
  ffi_require(TYPEOF(each) == VECSXP && term < Rf_length(each) && sample->rows.n > 0,
              "a term's rows have no places");
  return ffi_doubles(VECTOR_ELT(each, term), sample->rows.n);
}

static kb_query query_of(SEXP arguments, const kb_sample *sample) {
  SEXP grid = ffi_field(arguments, "grid"), weights = ffi_field(arguments, "weights"),
       leaving = ffi_field(arguments, "leaving");
  kb_query query = {summand_in(arguments, sample->d),
                    .take_log = ffi_int(ffi_field(arguments, "log"), 0, 1)};
  if (!Rf_isNull(grid)) {
    kb_grid *own = KB_NEW(kb_grid, 1);
    *own = ffi_grid(grid, sample->d);
    query.grid = own;
  } else {
    query.points = ffi_rows(ffi_field(arguments, "points"), R_NilValue);
    ffi_require(query.points.d == sample->d, "the points do not fit the rows");
  }
  ffi_require((Rf_isNull(weights) && Rf_isNull(leaving)) || (sample->rows.n > 0 && !sample->parts),
              "weights and places need the rows in memory");
  query.sets = Rf_isNull(weights) ? 1 : Rf_ncols(weights);
  query.weights = Rf_isNull(weights) ? NULL : ffi_doubles(weights, sample->rows.n * query.sets);
  if (!Rf_isNull(leaving)) {
    ffi_require(!query.grid, "a grid's nodes have no places");
    query.leaving =
        (kb_leaving){ffi_doubles(ffi_field(leaving, "points"), query.points.n),
                     places_in(arguments, 0, sample), ffi_double(ffi_field(leaving, "window"))};
  }
  return query;
}

static SEXP new_values(const kb_query *query) {
  const int size[] = {(int)kb_point_count(query), (int)kb_summand_size(&query->g) * query->sets};
  return ffi_new_array(2, size);
}

static SEXP with_report(SEXP values, kb_query_report report) {
  set_attribute(values, "engine", Rf_mkString(report.engine));
  set_attribute(values, "cut", Rf_ScalarLogical(report.cut));
  set_attribute(values, "coarse", Rf_ScalarLogical(report.coarse));
  return values;
}

/* A matrix with a row for each point, and the report as its attributes. */
SEXP ffi_sums_at(SEXP sums, SEXP arguments, SEXP passes) {
  const ffi_sums own = ffi_sums_of(sums, passes);
  const kb_query query = query_of(arguments, &own.sample);
  SEXP out = PROTECT(new_values(&query));
  with_report(out, kb_sums_at(own.sums, &query, REAL(out)));
  UNPROTECT(1);
  return out;
}

typedef struct {
  const kb_term_of_density *terms;
  int count;
  kb_query query;
} asked_terms;

/* A density's terms, whose samples stand in for that of the sums. */
static asked_terms terms_of(SEXP sums, SEXP arguments, SEXP list) {
  ffi_require(TYPEOF(list) == VECSXP && XLENGTH(list) > 0, "a density has no terms");
  kb_term_of_density *terms = KB_NEW(kb_term_of_density, XLENGTH(list));
  asked_terms out = {terms, Rf_length(list), {.sets = 1}};
  for (int t = 0; t < out.count; t++) {
    SEXP term = VECTOR_ELT(list, t);
    const ffi_sums own = ffi_sums_on(sums, ffi_field(term, "sample"), R_NilValue);
    out.query = t == 0 ? query_of(arguments, &own.sample) : out.query;
    const int d = out.query.g.d;
    ffi_require(own.sample.d == d, "a density's terms differ in their columns");
    const double width = *ffi_doubles(ffi_field(term, "kernel"), d * d) / *out.query.g.covariance;
    terms[t] = (kb_term_of_density){own.sums, ffi_double(ffi_field(term, "mass")), width,
                                    places_in(arguments, t, &own.sample)};
  }
  return out;
}

/* As ffi_sums_at(). Where the masses are positive, a value under 0 is an FFT's error. */
SEXP ffi_terms_at(SEXP sums, SEXP arguments, SEXP list) {
  const asked_terms asked = terms_of(sums, arguments, list);
  int positive = asked.query.g.order == 0;
  for (int t = 0; t < asked.count; t++)
    positive &= asked.terms[t].mass >= 0;
  SEXP out = PROTECT(new_values(&asked.query));
  double *values = REAL(out);
  with_report(out, kb_terms_at(asked.terms, asked.count, &asked.query, values));
  for (kb_index i = 0, n = positive ? XLENGTH(out) : 0; i < n; i++)
    values[i] = values[i] < 0 ? 0 : values[i];
  UNPROTECT(1);
  return out;
}

/* The query also has the `support`, a 2 x d box, unless the sums have a window; the rest of a
 * kb_edge; and the `plain` sums that are to be corrected. */
SEXP ffi_edge_factors(SEXP sums, SEXP arguments, SEXP list) {
  const asked_terms asked = terms_of(sums, arguments, list);
  const int d = asked.query.g.d;
  const kb_index n = kb_point_count(&asked.query);
  const kb_polygon *window = ffi_polygon(ffi_field(sums, "window"));
  const kb_edge edge = {window
                            ? kb_support_of_window(window)
                            : kb_support_in(d, ffi_doubles(ffi_field(arguments, "support"), 2 * d)),
                        ffi_double(ffi_field(arguments, "slope")),
                        window && ffi_int(ffi_field(arguments, "goes_on"), 0, 1)};
  ffi_require(window ? d == 2 : edge.support.d > 0, "a support does not fit the rows");
  for (int t = 0; t < asked.count; t++)
    ffi_require(kb_sums_sample(asked.terms[t].sums) != NULL, "an edge needs the rows in memory");
  SEXP out = PROTECT(ffi_zeros(n));
  kb_edge_factors(asked.terms, asked.count, &asked.query, &edge,
                  ffi_doubles(ffi_field(arguments, "plain"), n), REAL(out));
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

/* The nodes that stand for the rows on a lattice, and the covariance by which the spline widened
 * them. */
SEXP ffi_lattice_nodes(SEXP lattice, SEXP weight) {
  const kb_lattice own = ffi_lattice_of(lattice);
  const kb_tiling tiling = kb_tiling_new(own.layout.numbers);
  const kb_rows nodes = kb_heavy_nodes(&tiling, own.grids, KB_WEIGHTLESS_NODE * ffi_double(weight));
  const double *cell = kb_gram(tiling.d, kb_inverse(tiling.d, tiling.map.frame));
  const double *widening = kb_scaled(tiling.d, tiling.order / 12.0, cell);
  ffi_list out = ffi_start_list(2);
  ffi_add(&out, "rows", ffi_wrap_rows(&nodes));
  ffi_add(&out, "widening", ffi_matrix(tiling.d, widening));
  return ffi_finish_list(&out);
}

/* The counts, and then the number of rows outside the grid. */
SEXP ffi_bin(SEXP sums, SEXP grid, SEXP passes) {
  const ffi_sums own = ffi_sums_of(sums, passes);
  const kb_grid nodes = ffi_grid(grid, own.sample.d);
  const double *counts = kb_bin_sample(&own.sample, &nodes, own.options.run);
  return ffi_numbers(counts, kb_array_of(own.sample.d, nodes.size, NULL).length + 1);
}
