/* The doors of src/density. R/fit-doors.R documents their arguments and results. */
#include "ffi/ffi.h"

#include <limits.h>

#include "density/multiples.h"

static int flag_in(SEXP list, const char *name) {
  return ffi_int(ffi_field(list, name), 0, 1);
}

static double number_in(SEXP list, const char *name) {
  return ffi_double(ffi_field(list, name));
}

static kb_density density_in_memory(SEXP record) {
  const kb_density density = ffi_density(record);
  ffi_require(!density.lattice, "this needs the rows in memory");
  return density;
}

/* ---- fit ---- */

SEXP ffi_fit_widths(SEXP pilot, SEXP adaptation) {
  const kb_density density = density_in_memory(pilot);
  const kb_adaptation asked = {number_in(adaptation, "exponent"), flag_in(adaptation, "reach")};
  return ffi_numbers(kb_widths_in_strata(&density, asked), density.rows.n);
}

SEXP ffi_fit_heights(SEXP record) {
  const kb_density density = density_in_memory(record);
  return ffi_numbers(kb_heights_in_strata(&density), density.rows.n);
}

SEXP ffi_fit_factors(SEXP record) {
  const kb_density density = density_in_memory(record);
  return ffi_numbers(kb_raking_factors(&density), density.rows.n);
}

SEXP ffi_fit_mass(SEXP record) {
  const kb_density density = ffi_density(record);
  const kb_rows masses = kb_masses_of_strata(&density);
  return ffi_numbers(masses.columns[0], masses.n);
}

SEXP ffi_kernel_sizes(SEXP record) {
  const kb_density whole = ffi_density(record);
  const kb_stratum *rest = kb_strata_of(&whole).rest;
  const kb_density density = rest ? rest->density : whole;
  const double widening = rest ? rest->widening : 1;
  const kb_mixture *mixture = kb_mixture_of(&density);
  SEXP terms = PROTECT(Rf_allocVector(VECSXP, mixture->count));
  for (int t = 0; t < mixture->count; t++) {
    const kb_mixture_term *term = mixture->terms + t;
    ffi_list own = ffi_start_list(3);
    ffi_add_number(&own, "factor", widening * term->width);
    ffi_add_number(&own, "mass", term->mass);
    ffi_add(&own, "range",
            ffi_numbers(term->sample ? term->sample->range : density.moments.range, 2 * density.d));
    SET_VECTOR_ELT(terms, t, ffi_finish_list(&own));
  }
  ffi_list out = ffi_start_list(2);
  ffi_add(&out, "terms", terms);
  ffi_add_number(&out, "finest", sqrt(widening) * kb_finest_detail(&density));
  SEXP list = ffi_finish_list(&out);
  UNPROTECT(1);
  return list;
}

SEXP ffi_mixture_rows(SEXP record) {
  const kb_density density = ffi_density(record);
  const kb_rows rows = kb_rows_standing_for(&density);
  ffi_list out = ffi_start_list(2);
  ffi_add(&out, "rows", ffi_wrap_rows(&rows));
  ffi_add(&out, "kernel", ffi_matrix(density.d, kb_components_of(&density).each->kernel));
  return ffi_finish_list(&out);
}

/* ---- at ---- */

static kb_question question_of(const kb_density *density, SEXP asked) {
  const kb_query query = ffi_query(asked, density->d, density->lattice ? 0 : density->rows.n);
  SEXP tol = ffi_field(asked, "tol"), precision = ffi_field(asked, "precision");
  const kb_question question = {query.points,
                                query.grid,
                                ffi_int(ffi_field(asked, "order"), 0, KB_MAX_ORDER),
                                flag_in(asked, "working"),
                                flag_in(asked, "extends"),
                                Rf_isNull(tol) ? 0 : ffi_double(tol),
                                .repeats = flag_in(asked, "repeats"),
                                query.leaving,
                                !Rf_isNull(precision),
                                Rf_isNull(precision) ? 0 : ffi_double(precision),
                                (kb_index)number_in(asked, "spared")};
  ffi_require(question.tol >= 0 && question.tol < 1, "a tolerance is out of range");
  ffi_require(question.order == 0 || (!question.take_log && !question.leaving.points),
              "a derivative has no logarithm, and leaves no rows out");
  return question;
}

SEXP ffi_density_at(SEXP record, SEXP asked) {
  const kb_density density = ffi_density(record);
  const kb_question question = question_of(&density, asked);
  const kb_query query = {kb_table_of(density.d, question.order, density.kernel), question.points,
                          question.grid};
  SEXP out = PROTECT(ffi_new_values(&query));
  ffi_add_report(out,
                 kb_distribution_at(&density, &question, flag_in(asked, "at_rows"), REAL(out)));
  UNPROTECT(1);
  return out;
}

SEXP ffi_density_engine(SEXP record, SEXP grid, SEXP order) {
  const kb_density density = ffi_density(record);
  const kb_grid nodes = ffi_grid(grid, density.d);
  const kb_stratum *rest = kb_strata_of(&density).rest;
  return Rf_mkString(
      kb_density_engine(rest ? &rest->density : &density,
                        &(kb_question){.grid = &nodes, ffi_int(order, 0, KB_MAX_ORDER)}));
}

/* ---- measure ---- */

SEXP ffi_mass_in_box(SEXP record, SEXP box) {
  const kb_density density = ffi_density(record);
  return Rf_ScalarReal(kb_probability_of_box(&density, ffi_doubles(box, 2 * density.d)));
}

SEXP ffi_density_quantiles(SEXP record, SEXP shares) {
  const kb_density density = ffi_density(record);
  ffi_require(density.d == 1, "quantiles need one column");
  const kb_index count = Rf_xlength(shares);
  return ffi_numbers(kb_data_quantiles(&density, ffi_doubles(shares, count), count), count);
}

SEXP ffi_ends_of_roundings(SEXP record, SEXP values) {
  const kb_density density = ffi_density(record);
  const kb_index count = Rf_xlength(values);
  const double *x = ffi_doubles(values, count);
  double *ends = KB_NEW(double, count);
  for (kb_index i = 0; i < count; i++)
    ends[i] = kb_end_of_rounding(density.variables, x[i]);
  return ffi_numbers(ends, count);
}

SEXP ffi_density_shares(SEXP record, SEXP x, SEXP u) {
  const kb_density density = ffi_density(record);
  ffi_require(density.d == 1, "a distribution function needs one column");
  const kb_index count = Rf_xlength(x);
  return ffi_numbers(kb_data_shares(&density, ffi_doubles(x, count), ffi_doubles(u, count), count),
                     count);
}

SEXP ffi_density_means(SEXP record) {
  const kb_density density = ffi_density(record);
  return ffi_numbers(kb_data_means(&density), density.d);
}

SEXP ffi_orthant_masses(SEXP record, SEXP columns, SEXP asked) {
  const kb_density density = ffi_density(record);
  const int crossed = flag_in(asked, "crossed");
  ffi_require(TYPEOF(columns) == VECSXP && XLENGTH(columns) == density.d,
              "the points do not fit the rows");
  kb_rows *each = KB_NEW(kb_rows, density.d);
  kb_index count = 1;
  for (int k = 0; k < density.d; k++) {
    each[k] = ffi_rows(VECTOR_ELT(columns, k), R_NilValue);
    ffi_require(each[k].d == 1 && (crossed || each[k].n == each->n),
                "the points' columns differ in length");
    count = (crossed ? count : 1) * each[k].n;
  }
  return ffi_numbers(kb_orthant_masses(&density, each, crossed, flag_in(asked, "lower") ? 1 : -1),
                     count);
}

static SEXP wrap_regions(const kb_region *regions, kb_index count) {
  const kb_rows table = kb_rows_new(count, 3);
  for (kb_index i = 0; i < count; i++) {
    kb_column(&table, 0)[i] = regions[i].share;
    kb_column(&table, 1)[i] = regions[i].level;
    kb_column(&table, 2)[i] = regions[i].size;
  }
  ffi_list out = ffi_start_list(3);
  ffi_add(&out, "prob", ffi_numbers(table.columns[0], count));
  ffi_add(&out, "level", ffi_numbers(table.columns[1], count));
  ffi_add(&out, "size", ffi_numbers(table.columns[2], count));
  return ffi_finish_list(&out);
}

SEXP ffi_regions(SEXP record, SEXP values, SEXP are_levels) {
  const kb_density density = ffi_density(record);
  const kb_index count = Rf_xlength(values);
  const double *each = ffi_doubles(values, count);
  const int by_level = ffi_int(are_levels, 0, 1);
  kb_region *regions = KB_NEW(kb_region, count);
  for (kb_index i = 0; i < count; i++) {
    ffi_require(each[i] > 0 && (by_level || each[i] < 1),
                "a region's level or share is out of range");
    regions[i] =
        (by_level ? kb_whole_region_at_level : kb_whole_region_with_share)(&density, each[i]);
  }
  return wrap_regions(regions, count);
}

/* ---- outline ---- */

static SEXP wrap_outline(kb_outline outline) {
  SEXP out = PROTECT(Rf_allocVector(VECSXP, outline.rings));
  for (kb_index i = 0; i < outline.rings; i++)
    SET_VECTOR_ELT(out, i,
                   ffi_wrap_matrix(kb_some_rows(&outline.vertices, i > 0 ? outline.ends[i - 1] : 0,
                                                outline.ends[i])));
  UNPROTECT(1);
  return out;
}

SEXP ffi_outline(SEXP record, SEXP level, SEXP box) {
  const kb_density density = ffi_density(record);
  ffi_require(density.d <= 2 && ffi_double(level) > 0,
              "an outline needs one or two columns, and a level");
  return wrap_outline(
      kb_whole_outline_at(&density, ffi_double(level), density.d > 1 ? ffi_doubles(box, 4) : NULL));
}

SEXP ffi_outline_of_matrix(SEXP values) {
  const kb_array array = ffi_array(values);
  ffi_require(array.d == 2, "expected a matrix");
  return wrap_outline(kb_outline_of_array(&array));
}

/* ---- draw ---- */

static void fill_from(double (*generate)(void), kb_index n, double *out) {
  GetRNGstate();
  for (kb_index i = 0; i < n; i++)
    out[i] = generate();
  PutRNGstate();
}

static void uniforms(kb_index n, double *out) {
  fill_from(unif_rand, n, out);
}

static void normals(kb_index n, double *out) {
  fill_from(norm_rand, n, out);
}

SEXP ffi_random_draws(SEXP record, SEXP count) {
  const kb_density density = ffi_density(record);
  return ffi_wrap_matrix(
      kb_random_rows(&density, ffi_int(count, 0, INT_MAX), &(kb_generator){uniforms, normals}));
}

SEXP ffi_even_draws(SEXP record, SEXP count, SEXP with_heights) {
  const kb_density density = ffi_density(record);
  const kb_draws draws =
      kb_even_rows(&density, ffi_int(count, 1, INT_MAX), ffi_int(with_heights, 0, 1));
  ffi_list out = ffi_start_list(3);
  ffi_add(&out, "points", ffi_wrap_matrix(draws.points));
  ffi_add(&out, "mass", ffi_numbers(draws.masses, draws.points.n));
  ffi_add(&out, "logs", ffi_numbers(draws.logs, draws.points.n));
  return ffi_finish_list(&out);
}
