#include "ffi/ffi.h"

#include <limits.h>
#include <stdlib.h>

#include "select/shape.h"
#include "select/slopes.h"
#include "select/tiers.h"

static kb_fitted_mixture mixture_of(SEXP mixture, kb_index d) {
  if (Rf_isNull(mixture))
    return (kb_fitted_mixture){0};
  const int count = Rf_length(ffi_field(mixture, "shares"));
  return (kb_fitted_mixture){count, ffi_doubles(ffi_field(mixture, "shares"), count),
                             ffi_doubles(ffi_field(mixture, "means"), d * count),
                             ffi_doubles(ffi_field(mixture, "covariances"), d * d * count)};
}

/* From new_request() and core_request(), in R/fit-request.R. */
static const kb_request *request_of(SEXP list, SEXP sums, const ffi_sums *own) {
  static const char *const forms[] = {"full", "diagonal", "scalar", NULL};
  static const char *const standardisations[] = {"sphere", "scale", "none", NULL};
  static const char *const metrics[] = {"standard", "data", NULL};
  const kb_index d = own->sample.d;
  SEXP start = ffi_field(list, "start"), chain = ffi_field(ffi_field(sums, "sample"), "chain");
  SEXP times = ffi_field(ffi_field(sums, "sample"), "times");
  const double *sphere = ffi_optional_doubles(ffi_field(sums, "sphere"), 2);
  kb_request *request = KB_NEW(kb_request, 1);
  *request = (kb_request){
      .method = kb_find_method(ffi_string(ffi_field(list, "rule"))),
      .form = (kb_form)ffi_choice(ffi_field(list, "form"), forms),
      .r = ffi_int(ffi_field(list, "r"), 0, 7),
      .standardisation = (kb_standardisation)ffi_choice(ffi_field(list, "pre"), standardisations),
      .error_in_data_units = ffi_choice(ffi_field(list, "metric"), metrics),
      .pilot = kb_find_pilot(ffi_string(ffi_field(list, "pilot"))),
      .stages = ffi_int(ffi_field(list, "stages"), 1, 2),
      .maxit = ffi_int(ffi_field(list, "maxit"), 1, INT_MAX),
      .start = Rf_isNull(start) ? NULL : ffi_doubles(start, d * d),
      .options = own->options,
      .window = ffi_polygon(ffi_field(sums, "window")),
      .radius = sphere ? sphere[0] : 0,
      .roundness = sphere ? sphere[1] : 0,
      .steps = ffi_optional_doubles(ffi_field(list, "steps"), d),
      .serial = !Rf_isNull(chain),
      .chain = Rf_length(chain) > 1 ? ffi_integers(chain, own->sample.rows.n) : NULL,
      .are_tracks = !Rf_isNull(ffi_field(sums, "tracks")),
      .times = Rf_isNull(times) ? NULL : ffi_doubles(times, own->sample.rows.n),
      .diagnose = ffi_int(ffi_field(list, "diagnose"), 0, 1),
      .n_squared = ffi_int(ffi_field(list, "n_squared"), 0, 1),
      .truncation = ffi_double(ffi_field(list, "truncation")),
      .bcv_kernel = ffi_double(ffi_field(list, "bcv_kernel")),
      .order = ffi_int(ffi_field(list, "order"), 0, 6),
      .asymptotic = ffi_int(ffi_field(list, "asymptotic"), 0, 1),
      .mixture = mixture_of(ffi_field(list, "mixture"), d)};
  ffi_require(request->method && request->pilot && own->sample.n > 0,
              "there is no such method or pilot");
  ffi_require(!request->window || (d == 2 && !own->sample.parts),
              "a window needs two columns in memory");
  ffi_require(!sphere || (d == 2 && !own->sample.parts && sphere[0] > 0),
              "a sphere needs two columns in memory");
  return request;
}

static SEXP wrap_profile(const kb_profile *profile) {
  ffi_list out = ffi_start_list(4);
  ffi_add(&out, "scale", ffi_numbers(profile->scale, profile->count));
  ffi_add(&out, "value", ffi_numbers(profile->value, profile->count));
  ffi_add(&out, "slope", ffi_numbers(profile->slope, profile->count));
  ffi_add_number(&out, "unit", profile->unit);
  return ffi_finish_list(&out);
}

static SEXP wrap_ties(const kb_ties_note *ties, int d) {
  if (!ties->step)
    return R_NilValue;
  ffi_list out = ffi_start_list(7);
  ffi_add_number(&out, "point_masses", ties->point_masses);
  ffi_add_number(&out, "rows_in_point_masses", ties->rows_in_point_masses);
  ffi_add_number(&out, "copies", ties->copies);
  ffi_add(&out, "near_copies", Rf_ScalarLogical(ties->near_copies));
  ffi_add(&out, "step", ffi_numbers(ties->step, d));
  ffi_add(&out, "spiked", ffi_numbers(ties->spiked, d));
  ffi_add(&out, "values", ffi_numbers(ties->values, d));
  return ffi_finish_list(&out);
}

static SEXP wrap_hints(const int *hints, int d) {
  static const char *const names[] = {[KB_NO_HINT] = "",
                                      [KB_SKEWED] = "skewed",
                                      [KB_PILES_UP_LOW] = "lower",
                                      [KB_PILES_UP_HIGH] = "upper"};
  SEXP out = PROTECT(Rf_allocVector(STRSXP, hints ? d : 0));
  for (int k = 0; k < Rf_length(out); k++)
    SET_STRING_ELT(out, k, Rf_mkChar(names[hints[k]]));
  UNPROTECT(1);
  return out;
}

static SEXP wrap_selection(kb_selection s, int d) {
  static const char *const statuses[] = {
      [KB_CONVERGED] = "converged", [KB_OUT_OF_EVALUATIONS] = "maxit", [KB_STALLED] = "stalled",
      [KB_UNRESOLVED] = "coarse",   [KB_SINGULAR] = "singular",        [KB_RAN_AWAY] = "stalled",
      [KB_ON_BOUND] = "bound",      [KB_UNSETTLED] = "unsettled"};
  ffi_list out = ffi_start_list(23);
  ffi_add(&out, "H", ffi_matrix(d, s.h));
  ffi_add_string(&out, "status", statuses[s.status]);
  ffi_add_number(&out, "evaluations", s.evaluations);
  ffi_add_string(&out, "engine", s.engine ? s.engine : "none");
  ffi_add_number(&out, "error", s.error);
  ffi_add_number(&out, "n_effective", s.n_effective);
  ffi_add(&out, "dependent", Rf_ScalarLogical(s.dependent));
  ffi_add_number(&out, "widening_for_beds", s.widening_for_beds);
  ffi_add_number(&out, "widening_in_window", s.border.widening);
  ffi_add_number(&out, "slope_share", s.border.slope);
  ffi_add_number(&out, "selected_for", s.selected_for);
  ffi_add(&out, "shape_of_data", Rf_ScalarLogical(s.shape_of_data));
  ffi_add(&out, "closed_on_ties", Rf_ScalarLogical(s.closed_on_ties));
  ffi_add(&out, "profile", wrap_profile(&s.profile));
  ffi_add(&out, "steps", ffi_numbers(s.steps, d));
  ffi_add(&out, "ties", wrap_ties(&s.ties, d));
  ffi_add(&out, "outliers", Rf_ScalarLogical(s.diagnosis.outliers));
  ffi_add_number(&out, "dots", s.diagnosis.dots);
  ffi_add_number(&out, "nearly_tied", s.diagnosis.nearly_tied + 1);
  ffi_add_number(&out, "combed", s.diagnosis.combed + 1);
  ffi_add_number(&out, "comb_step", s.diagnosis.comb_step);
  ffi_add(&out, "track", Rf_ScalarLogical(s.diagnosis.track));
  ffi_add(&out, "hints", wrap_hints(s.diagnosis.hints, d));
  return ffi_finish_list(&out);
}

SEXP ffi_select(SEXP sums, SEXP request, SEXP passes) {
  const ffi_sums own = ffi_sums_of(sums, passes);
  return wrap_selection(kb_select(&own.sample, own.domain, request_of(request, sums, &own)),
                        own.sample.d);
}

/* For each list(sums, asked), with its rows in memory, a selection or a fault. */
SEXP ffi_select_each(SEXP tasks, SEXP run) {
  ffi_require(TYPEOF(tasks) == VECSXP, "expected a list");
  const kb_index count = XLENGTH(tasks);
  ffi_sums *own = KB_NEW(ffi_sums, count);
  kb_selecting *each = KB_NEW(kb_selecting, count);
  for (kb_index i = 0; i < count; i++) {
    SEXP task = VECTOR_ELT(tasks, i), sums = ffi_field(task, "sums");
    own[i] = ffi_sums_of(sums, R_NilValue);
    each[i] = (kb_selecting){&own[i].sample, own[i].domain,
                             request_of(ffi_field(task, "asked"), sums, own + i)};
  }
  kb_selection *found = KB_NEW(kb_selection, count);
  const kb_fault *faults = kb_select_each(each, count, ffi_run(run), found);
  SEXP out = PROTECT(Rf_allocVector(VECSXP, count));
  for (kb_index i = 0; i < count; i++)
    SET_VECTOR_ELT(out, i,
                   faults[i].cause ? ffi_wrap_fault(faults + i)
                                   : wrap_selection(found[i], own[i].sample.d));
  UNPROTECT(1);
  return out;
}

SEXP ffi_first_look(SEXP sums, SEXP request, SEXP passes) {
  const ffi_sums own = ffi_sums_of(sums, passes);
  const kb_first_look look =
      kb_look_first(&own.sample, own.domain, request_of(request, sums, &own));
  ffi_list out = ffi_start_list(2);
  ffi_add(&out, "rows", ffi_wrap_rows(&look.rows));
  ffi_add(&out, "root", ffi_matrix(own.sample.d, look.root));
  return ffi_finish_list(&out);
}

/* The request's `start` is the H that it selected. NULL if that serves all rows. */
SEXP ffi_tiers(SEXP sums, SEXP list, SEXP passes) {
  const ffi_sums own = ffi_sums_of(sums, R_NilValue);
  const kb_request *request = request_of(list, sums, &own);
  ffi_require(request->start != NULL, "there is no kernel");
  const kb_tiers tiers = kb_find_tiers(&own.sample, own.domain, request, request->start);
  if (!tiers.h)
    return R_NilValue;
  ffi_list out = ffi_start_list(4);
  ffi_add(&out, "H", ffi_matrix(own.sample.d, tiers.h));
  ffi_add(&out, "widths", ffi_numbers(tiers.widths, own.sample.rows.n));
  ffi_add_number(&out, "strength", tiers.strength);
  ffi_add_number(&out, "nested", tiers.nested);
  return ffi_finish_list(&out);
}

/* The request's `start` is the kernel. */
SEXP ffi_memory_of(SEXP sums, SEXP list, SEXP passes) {
  const ffi_sums own = ffi_sums_of(sums, passes);
  const kb_request *request = request_of(list, sums, &own);
  ffi_require(request->start != NULL, "there is no kernel");
  const kb_memory memory = kb_memory_of(&own.sample, own.domain, request, request->start);
  ffi_list out = ffi_start_list(2);
  ffi_add_number(&out, "n_effective", memory.n_effective);
  ffi_add_number(&out, "window", memory.window);
  return ffi_finish_list(&out);
}

static SEXP wrap_estimate(const kb_estimate *estimate) {
  ffi_list out = ffi_start_list(4);
  ffi_add(&out, "values", ffi_numbers(estimate->values, estimate->count));
  ffi_add(&out, "errors", ffi_numbers(estimate->errors, estimate->error_count));
  ffi_add(&out, "coarse", Rf_ScalarLogical(estimate->coarse));
  ffi_add_string(&out, "engine", estimate->engine);
  return ffi_finish_list(&out);
}

SEXP ffi_pair_mean(SEXP sums, SEXP arguments, SEXP passes) {
  const ffi_sums own = ffi_sums_of(sums, passes);
  const kb_summand g = ffi_summand(ffi_field(arguments, "kernel"), ffi_field(arguments, "summand"));
  ffi_require(g.d == own.sample.d && g.order % 2 == 0 && own.sample.n > 0,
              "a pair sum needs an even order");
  const kb_estimate mean =
      kb_pair_mean(&own.sample, &g, ffi_int(ffi_field(arguments, "diagonal"), 0, 1), own.options);
  return wrap_estimate(&mean);
}

/* A criterion keeps its engine between calls, in memory that R holds by a handle. */
typedef struct {
  kb_arena arena;
  kb_plain_criterion *criterion; /* NULL until it is prepared */
  kb_parts *parts;
  int d;
} kept_criterion;

SEXP ffi_new_handle(SEXP unused) {
  return R_MakeExternalPtr(NULL, R_NilValue, R_NilValue);
}

static kept_criterion *kept_by(SEXP handle) {
  ffi_require(TYPEOF(handle) == EXTPTRSXP, "expected a handle");
  return R_ExternalPtrAddr(handle);
}

SEXP ffi_free_handle(SEXP handle) {
  kept_criterion *kept = kept_by(handle);
  if (kept)
    kb_arena_empty(&kept->arena);
  free(kept);
  R_ClearExternalPtr(handle);
  return R_NilValue;
}

/* The caller keeps the sums and the request, which the criterion points into, as long as the
 * handle. */
SEXP ffi_prepare_criterion(SEXP sums, SEXP arguments, SEXP passes) {
  SEXP handle = ffi_field(arguments, "handle");
  ffi_free_handle(handle);
  kept_criterion *kept = calloc(1, sizeof *kept);
  if (!kept)
    kb_stop((kb_fault){"memory", .value = sizeof *kept});
  R_SetExternalPtrAddr(handle, kept);
  kb_use_arena(&kept->arena);
  const ffi_sums own = ffi_sums_of(sums, passes);
  kb_estimate of_pilot;
  kept->d = own.sample.d;
  kept->parts = own.sample.parts;
  kept->criterion = kb_plain_criterion_new(
      &own.sample, own.domain, request_of(ffi_field(arguments, "request"), sums, &own), &of_pilot);
  return wrap_estimate(&of_pilot);
}

/* NULL if the handle is empty, as it is after being saved and read back. */
SEXP ffi_criterion_at(SEXP sums, SEXP arguments, SEXP passes) {
  const kept_criterion *kept = kept_by(ffi_field(arguments, "handle"));
  if (!kept || !kept->criterion)
    return R_NilValue;
  if (kept->parts)
    ffi_read_passes(passes, kept->parts);
  const kb_estimate value = kb_plain_criterion_at(
      kept->criterion, ffi_doubles(ffi_field(arguments, "H"), (kb_index)kept->d * kept->d));
  return wrap_estimate(&value);
}

/* `arguments` has the `support`, a 2 x d box; the `kernel`; `n`; and the `window`. */
SEXP ffi_weigh_slopes(SEXP sums, SEXP arguments) {
  const ffi_sums own = ffi_sums_of(sums, R_NilValue);
  const int d = own.sample.d;
  const kb_support support = kb_support_in(d, ffi_doubles(ffi_field(arguments, "support"), 2 * d));
  return ffi_numbers(kb_weigh_slopes(&own.sample, &support,
                                     ffi_doubles(ffi_field(arguments, "kernel"), d * d),
                                     ffi_double(ffi_field(arguments, "n")),
                                     ffi_double(ffi_field(arguments, "window"))),
                     2 * d);
}

SEXP ffi_misfit(SEXP edges, SEXP shares, SEXP modes) {
  const int count = Rf_length(shares);
  ffi_require(count >= 4, "a histogram has too few cells");
  return Rf_ScalarReal((ffi_int(modes, 0, 1) ? kb_misfit_of_modes : kb_misfit)(
      ffi_doubles(edges, count + 1), ffi_doubles(shares, count), count));
}
