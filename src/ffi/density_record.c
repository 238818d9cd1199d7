/* What the core reads of the density that R/fit-density.R makes, and of its domain. */
#include "ffi/ffi.h"

#include <string.h>

#include "base/hash.h"
#include "base/matrix.h"

static void call_inverse(const void *function, const double *u, kb_index n, double *x) {
  SEXP call = PROTECT(Rf_lang2((SEXP)function, PROTECT(ffi_numbers(u, n))));
  SEXP values = PROTECT(Rf_eval(PROTECT(Rf_lang2(Rf_install("as.double"), call)), R_BaseEnv));
  ffi_require(XLENGTH(values) == n, "a transformation's `inverse` did not give one value for each");
  memcpy(x, REAL_RO(values), (size_t)n * sizeof *x);
  UNPROTECT(4);
}

static SEXP optional_field(SEXP list, const char *name) {
  return Rf_isNull(list) ? list : ffi_field(list, name);
}

/* `domain` and `transformation` may be NULL. */
static kb_variable variable_of(SEXP domain, int k, SEXP transformation) {
  kb_variable v = {&kb_line, {-INFINITY, INFINITY}, {-INFINITY, INFINITY}, .scale = 1, .rising = 1};
  if (!Rf_isNull(domain)) {
    SEXP periods = ffi_field(domain, "period"), rising = ffi_field(domain, "rising");
    const kb_index d = Rf_xlength(periods);
    ffi_require(k < d && TYPEOF(rising) == LGLSXP && XLENGTH(rising) == d,
                "a domain does not fit the rows");
    const double period = ffi_doubles(periods, d)[k],
                 start = ffi_doubles(ffi_field(domain, "start"), d)[k],
                 *edges = ffi_doubles(ffi_field(domain, "edges"), 2 * d) + 2 * k;
    ffi_require(edges[1] > edges[0], "a domain has no width");
    v.kind = period > 0 ? &kb_circle : &kb_line;
    for (int side = 0; side < 2; side++) {
      v.edges[side] = edges[side];
      v.extent[side] = period > 0 ? start + side * period : edges[side];
    }
    v.rising = LOGICAL_RO(rising)[k];
    v.spread = ffi_doubles(ffi_field(domain, "scale"), d)[k];
  }
  SEXP line = optional_field(transformation, "line");
  if (!Rf_isNull(line)) {
    v.transformation = kb_find_transformation(ffi_string(ffi_field(line, "name")));
    v.origin = ffi_double(ffi_field(line, "origin"));
    v.scale = ffi_double(ffi_field(line, "slope"));
    ffi_require(v.transformation && strcmp(v.transformation->name, "custom") != 0,
                "there is no such transformation");
  } else if (!Rf_isNull(transformation)) {
    v.transformation = kb_find_transformation("custom");
    v.user_inverse = call_inverse;
    v.function = ffi_field(transformation, "inverse");
  }
  return v;
}

SEXP ffi_data_values(SEXP transformation, SEXP u) {
  const kb_variable v = variable_of(R_NilValue, 0, transformation);
  return ffi_numbers(kb_data_values(&v, ffi_doubles(u, Rf_xlength(u)), XLENGTH(u)), XLENGTH(u));
}

/* `column` is a list of the `domain`, the column's number `k`, and its `transformation`. */
SEXP ffi_log_slopes(SEXP column, SEXP u) {
  const kb_variable v =
      variable_of(ffi_field(column, "domain"), ffi_int(ffi_field(column, "k"), 1, 1 << 20) - 1,
                  ffi_field(column, "transformation"));
  return ffi_numbers(kb_log_slopes(&v, 0, ffi_doubles(u, Rf_xlength(u)), XLENGTH(u)), XLENGTH(u));
}

static const kb_lattice *lattice_of(SEXP lattice, int d) {
  if (Rf_isNull(lattice))
    return NULL;
  kb_lattice *own = KB_NEW(kb_lattice, 1);
  SEXP numbers = ffi_field(lattice, "layout");
  if (!Rf_isNull(numbers)) {
    own->layout = (kb_layout){ffi_doubles(numbers, Rf_xlength(numbers)), Rf_xlength(numbers)};
    ffi_require(kb_is_layout(own->layout), "a lattice has no such layout");
    const kb_tiling tiling = kb_tiling_new(own->layout.numbers);
    own->grids = ffi_doubles(ffi_field(lattice, "grids"), kb_node_count(&tiling));
    ffi_require(tiling.d == d, "a lattice does not fit the rows");
  }
  own->strays = ffi_weighted_rows(ffi_field(lattice, "strays"));
  ffi_require(own->strays.d == d, "a lattice does not fit the rows");
  return own;
}

static const double *for_each_row(SEXP values, kb_index n) {
  return Rf_isNull(values) ? NULL : ffi_doubles(values, n);
}

static uint64_t hash_address(uint64_t hash, const void *address) {
  return kb_hash(hash, (uint64_t)(uintptr_t)address);
}

static uint64_t hash_rows(uint64_t hash, const kb_rows *rows) {
  for (int k = 0; k < rows->d; k++)
    hash = hash_address(hash, rows->columns[k]);
  return kb_hash(hash_address(hash, rows->weights), (uint64_t)rows->n);
}

/* What is kept points into R's vectors, which never move. So it serves any density that has the
 * same ones, at the same addresses. */
static uint64_t fingerprint_of(const kb_density *density) {
  const kb_lattice *lattice = density->lattice;
  const void *addresses[] = {density->kernel,
                             density->log_widths,
                             density->factors,
                             density->pilot_heights,
                             density->moments.mean,
                             density->moments.range,
                             lattice ? lattice->grids : NULL,
                             lattice ? lattice->layout.numbers : NULL};
  uint64_t hash = kb_hash_double(hash_rows(0, &density->rows), density->growth);
  for (size_t i = 0; i < sizeof addresses / sizeof *addresses; i++)
    hash = hash_address(hash, addresses[i]);
  hash = kb_hash_doubles(hash, density->kernel, density->d * density->d);
  for (int k = 0; k < density->d; k++)
    hash = kb_hash_doubles(hash, density->variables[k].edges, 2);
  return lattice ? hash_rows(hash, &lattice->strays) : hash;
}

static double version_of(const kb_density *density) {
  const double settings[] = {density->debias,      density->mass,        density->linear_edge,
                             density->slope_share, density->options.tol, density->window != NULL};
  uint64_t hash = kb_hash_doubles(hash_address(0, density->options.engine), settings,
                                  sizeof settings / sizeof *settings);
  for (const kb_variable *v = density->variables; v < density->variables + density->d; v++)
    hash = kb_hash_doubles(hash_address(hash, v->transformation),
                           (const double[]){v->extent[0], v->origin, v->scale}, 3);
  return kb_uniform(hash);
}

kb_density ffi_density(SEXP record) {
  SEXP sample = ffi_field(record, "sample"), settings = ffi_field(record, "settings"),
       domain = ffi_field(ffi_field(record, "schema"), "domain"),
       window = optional_field(domain, "window"), widths = ffi_field(record, "log_widths"),
       transformations = ffi_field(record, "transformations");
  const kb_rows rows = ffi_weighted_rows(ffi_field(sample, "held"));
  const int d = rows.d;
  kb_variable *variables = KB_NEW(kb_variable, d);
  ffi_require(Rf_isNull(transformations) ||
                  (TYPEOF(transformations) == VECSXP && XLENGTH(transformations) == d),
              "the transformations do not fit the rows");
  for (int k = 0; k < d; k++)
    variables[k] = variable_of(
        domain, k, Rf_isNull(transformations) ? R_NilValue : VECTOR_ELT(transformations, k));
  kb_density density = {
      .d = d,
      .rows = rows,
      .moments = ffi_moments(ffi_field(sample, "moments")),
      .lattice = lattice_of(ffi_field(record, "spread"), d),
      .kernel = ffi_doubles(ffi_field(record, "H"), (kb_index)d * d),
      .log_widths = Rf_isNull(widths) ? NULL : ffi_integers(widths, rows.n),
      .factors = for_each_row(ffi_field(record, "factors"), rows.n),
      .debias = ffi_int(ffi_field(record, "debias"), 0, 1),
      .pilot_heights = for_each_row(ffi_field(record, "pilot_heights"), rows.n),
      .growth = ffi_double(ffi_field(record, "growth")),
      .mass = ffi_double(ffi_field(record, "mass")),
      .variables = variables,
      .window = ffi_polygon(optional_field(window, "rings")),
      .linear_edge =
          ffi_choice(ffi_field(record, "edge"), (const char *[]){"reflect", "linear", NULL}),
      .slope_share = Rf_isNull(window) ? 1 : ffi_double(ffi_field(window, "slope")),
      .options = {kb_find_engine(ffi_string(ffi_field(settings, "engine"))),
                  ffi_double(ffi_field(settings, "tol")),
                  .run = ffi_run(ffi_field(record, "run"))}};
  ffi_require(rows.n > 0 && ffi_side(ffi_field(ffi_field(sample, "moments"), "scatter")) == d &&
                  (density.lattice ? !density.log_widths && !density.factors && !density.debias &&
                                         !density.linear_edge && !density.window
                                   : density.moments.n == (double)rows.n),
              "a density's parts do not fit its rows");
  ffi_require(density.window ? d == 2 : !density.linear_edge || !Rf_isNull(domain),
              "a support does not fit the rows");
  ffi_require(density.options.tol > 0 && density.options.tol < 1 && density.growth >= 0 &&
                  density.mass > 0 && kb_whitener(d, density.kernel),
              "a density's numbers are out of range");
  density.version = version_of(&density);
  density.memo = ffi_memo_of(ffi_field(record, "handle"), &density, fingerprint_of(&density));
  return density;
}
