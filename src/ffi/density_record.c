/* What the core reads of the density that R/fit-density.R makes, and of its domain. */
#include "ffi/ffi.h"

#include <math.h>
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

/* Column k's pair in one of a domain's 2 x d fields, or `usual` if it has no such field. */
static void read_ends(SEXP domain, const char *name, int k, const double *usual, double *out) {
  SEXP field = optional_field(domain, name);
  const double *ends = Rf_isNull(field)
                           ? usual
                           : ffi_doubles(field, 2 * XLENGTH(ffi_field(domain, "period"))) + 2 * k;
  memcpy(out, ends, 2 * sizeof *out);
}

static void read_discreteness(SEXP domain, int k, kb_variable *v) {
  SEXP masses = optional_field(domain, "masses"), step = optional_field(domain, "step");
  if (!Rf_isNull(step))
    v->step = ffi_doubles(step, XLENGTH(ffi_field(domain, "period")))[k];
  ffi_require(v->step >= 0 &&
                  (Rf_isNull(masses) || (TYPEOF(masses) == VECSXP && k < XLENGTH(masses))),
              "a domain does not fit the rows");
  if (Rf_isNull(masses) || Rf_isNull(masses = VECTOR_ELT(masses, k)))
    return;
  const int count = Rf_length(ffi_field(masses, "values"));
  v->masses = (kb_point_masses){count, ffi_doubles(ffi_field(masses, "values"), count),
                                ffi_doubles(ffi_field(masses, "places"), count)};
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
  read_discreteness(domain, k, &v);
  read_ends(domain, "falls", k, (const double[]){0, 0}, v.falls);
  read_ends(domain, "walls", k, v.kind->wraps ? (const double[]){-INFINITY, INFINITY} : v.edges,
            v.walls);
  read_ends(domain, "bounds", k, (const double[]){-INFINITY, INFINITY}, v.support);
  if (!Rf_isNull(transformation)) {
    const double *taken = ffi_doubles(ffi_field(transformation, "domain"), 2);
    v.support[0] = fmax(v.support[0], taken[0]);
    v.support[1] = fmin(v.support[1], taken[1]);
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

/* Longitude is a circle that starts in the `west`, and latitude ends at the poles. */
static void lay_on_sphere(kb_variable *variables, double west) {
  const double ends[] = {west, west + 360, -90, 90};
  variables->kind = &kb_circle;
  for (int end = 0; end < 4; end++)
    variables[end / 2].edges[end % 2] = variables[end / 2].extent[end % 2] = ends[end];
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

static uint64_t hash_address(uint64_t hash, const void *address) {
  return kb_hash(hash, (uint64_t)(uintptr_t)address);
}

static uint64_t hash_rows(uint64_t hash, const kb_rows *rows) {
  for (int k = 0; k < rows->d; k++)
    hash = hash_address(hash, rows->columns[k]);
  return kb_hash(hash_address(hash_address(hash, rows->counts), rows->weights), (uint64_t)rows->n);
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
  uint64_t hash = kb_hash_doubles(hash_rows(0, &density->rows),
                                  (const double[]){density->growth, density->selected_for,
                                                   density->least_width, density->radius},
                                  4);
  for (size_t i = 0; i < sizeof addresses / sizeof *addresses; i++)
    hash = hash_address(hash, addresses[i]);
  hash = kb_hash_doubles(hash, density->kernel, density->d * density->d);
  for (const kb_variable *v = density->variables; v < density->variables + density->d; v++)
    hash = kb_hash_doubles(kb_hash_doubles(hash, v->edges, 2), v->masses.places, v->masses.count);
  return lattice ? hash_rows(hash, &lattice->strays) : hash;
}

static double version_of(const kb_density *density) {
  const double settings[] = {density->debias,      density->mass,        density->linear_edge,
                             density->slope_share, density->options.tol, density->window != NULL};
  uint64_t hash = kb_hash_doubles(hash_address(0, density->options.engine), settings,
                                  sizeof settings / sizeof *settings);
  for (const kb_variable *v = density->variables; v < density->variables + density->d; v++) {
    const double own[] = {v->extent[0], v->origin,   v->scale,    v->step,
                          v->walls[0],  v->walls[1], v->falls[0], v->falls[1]};
    hash = kb_hash_doubles(hash_address(hash, v->transformation), own, sizeof own / sizeof *own);
    hash = kb_hash_doubles(hash, v->masses.values, v->masses.count);
  }
  hash = kb_hash_doubles(hash, density->masses_of_strata.columns[0], density->masses_of_strata.n);
  return kb_uniform(hash);
}

/* Does a row lie on it? The rows' range tells, unless a point mass lies further out. */
static int reaches_wall(const kb_density *density, int k, int side) {
  const double wall = density->variables[k].walls[side], end = density->moments.range[2 * k + side];
  const int passed = density->variables[k].step > 0 && (side ? end > wall : end < wall);
  for (kb_index i = 0; passed && i < density->rows.n; i++)
    if (density->rows.columns[k][i] == wall)
      return 1;
  return end == wall;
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
  const double *sphere = ffi_optional_doubles(ffi_field(record, "sphere"), 2);
  if (sphere) {
    ffi_require(d == 2 && sphere[0] > 0 && Rf_isNull(domain) &&
                    Rf_isNull(ffi_field(record, "spread")),
                "a sphere does not fit the rows");
    lay_on_sphere(variables, sphere[1]);
  }
  const kb_rows masses = ffi_rows(ffi_field(record, "mass"), R_NilValue);
  const double *scaling = ffi_optional_doubles(ffi_field(record, "scaling"), 2);
  ffi_require(masses.n > 0, "a density has no mass");
  kb_density density = {
      .d = d,
      .rows = rows,
      .moments = ffi_moments(ffi_field(sample, "moments")),
      .lattice = lattice_of(ffi_field(record, "spread"), d),
      .kernel = ffi_doubles(ffi_field(record, "H"), (kb_index)d * d),
      .log_widths = Rf_isNull(widths) ? NULL : ffi_integers(widths, rows.n),
      .factors = ffi_optional_doubles(ffi_field(record, "factors"), rows.n),
      .debias = ffi_int(ffi_field(record, "debias"), 0, 1),
      .pilot_heights = ffi_optional_doubles(ffi_field(record, "pilot_heights"), rows.n),
      .growth = ffi_double(ffi_field(record, "growth")),
      .mass = masses.columns[0][0],
      .masses_of_strata = masses,
      .selected_for = scaling ? scaling[0] : 0,
      .least_width = scaling ? scaling[1] : 0,
      .hides_masses = !Rf_isNull(optional_field(domain, "hidden")),
      .variables = variables,
      .window = ffi_polygon(optional_field(window, "rings")),
      .radius = sphere ? sphere[0] : 0,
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
  for (int end = 0; end < 2 * d; end++) {
    kb_variable *v = variables + end / 2;
    v->reached[end % 2 == v->rising] = reaches_wall(&density, end / 2, end % 2);
  }
  density.version = version_of(&density);
  density.memo = ffi_memo_of(ffi_field(record, "handle"), &density, fingerprint_of(&density));
  return density;
}
