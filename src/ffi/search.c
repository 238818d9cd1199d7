#include "ffi/ffi.h"

#include <limits.h>
#include <string.h>

#include "search/leg.h"

typedef struct {
  SEXP function;
  int d;
} closure;

static void evaluate_closure(const void *formula, const double *h, double *out) {
  const closure *c = formula;
  SEXP call = PROTECT(Rf_lang2(c->function, PROTECT(ffi_matrix(c->d, h))));
  const kb_index size = 1 + (kb_index)c->d * c->d;
  memcpy(out, ffi_doubles(PROTECT(Rf_eval(call, R_BaseEnv)), size), (size_t)size * sizeof(double));
  UNPROTECT(3);
}

static kb_objective criterion_of(SEXP formula, SEXP engine, int d) {
  SEXP terms = ffi_field(formula, "terms"), curvature = ffi_field(formula, "curvature");
  kb_criterion *c = KB_NEW(kb_criterion, 1);
  c->summand = ffi_summand(ffi_field(formula, "G"), ffi_field(formula, "summand"));
  ffi_require(c->summand.d == d && c->summand.gradient, "a criterion does not fit the bandwidth");
  c->term_count = Rf_length(terms) / 4;
  const double *numbers = ffi_doubles(terms, (kb_index)4 * c->term_count);
  kb_criterion_term *list = KB_NEW(kb_criterion_term, c->term_count);
  for (int t = 0; t < c->term_count; t++, numbers += 4) {
    list[t] = (kb_criterion_term){numbers[0], numbers[1], numbers[2], numbers[3]};
    ffi_require(list[t].pairs == 0 || !Rf_isNull(engine), "a criterion has no engine");
  }
  c->view = ffi_view(engine, ffi_field(formula, "sums"), d);
  c->terms = list;
  c->curvature = Rf_isNull(curvature) ? NULL : ffi_doubles(curvature, (kb_index)d * d * d * d);
  return (kb_objective){kb_evaluate_criterion, c};
}

static kb_objective pilot_bias_of(SEXP formula, int d) {
  const int k = ffi_int(ffi_field(formula, "order"), 0, KB_MAX_ORDER - 2);
  kb_pilot_bias *bias = KB_NEW(kb_pilot_bias, 1);
  *bias = (kb_pilot_bias){kb_indices_new(d, k + 2),
                          ffi_doubles(ffi_field(formula, "above"), kb_table_size(d, k + 2)),
                          ffi_doubles(ffi_field(formula, "multiplicity"), kb_table_size(d, k)),
                          ffi_double(ffi_field(formula, "n"))};
  return (kb_objective){kb_evaluate_pilot_bias, bias};
}

/* A formula is a function of H, or a list with the fields of kb_criterion or of kb_pilot_bias. */
static kb_objective objective_of(SEXP formula, SEXP engine, int d) {
  if (Rf_isFunction(formula)) {
    closure *c = KB_NEW(closure, 1);
    *c = (closure){formula, d};
    return (kb_objective){evaluate_closure, c};
  }
  return Rf_isNull(ffi_field(formula, "terms")) ? pilot_bias_of(formula, d)
                                                : criterion_of(formula, engine, d);
}

SEXP ffi_evaluate(SEXP formula, SEXP engine, SEXP bandwidth) {
  const int d = ffi_side(bandwidth);
  const kb_objective objective = objective_of(formula, engine, d);
  SEXP out = PROTECT(ffi_zeros(1 + (kb_index)d * d));
  objective.evaluate(objective.formula, REAL_RO(bandwidth), REAL(out));
  UNPROTECT(1);
  return out;
}

/* `settings` holds the fields of kb_leg, in their order. */
SEXP ffi_search_leg(SEXP formula, SEXP engine, SEXP start, SEXP settings) {
  static const char *const outcomes[] = {"moving", "converged", "stalled", "not finite"};
  const int d = ffi_side(start);
  const double *numbers = ffi_doubles(settings, 4);
  ffi_require(numbers[0] >= KB_FULL && numbers[0] <= KB_SCALAR && numbers[3] >= 1 &&
                  numbers[3] <= INT_MAX,
              "a search has no such settings");
  const kb_leg leg = {(kb_form)numbers[0], numbers[1], numbers[2], (int)numbers[3]};
  const char *names[] = {"H", "evaluations", "outcome", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *h = REAL(SET_VECTOR_ELT(out, 0, ffi_matrix(d, REAL_RO(start))));
  int evaluations;
  const kb_outcome outcome =
      kb_search_leg(objective_of(formula, engine, d), leg, d, h, &evaluations);
  SET_VECTOR_ELT(out, 1, Rf_ScalarReal(evaluations));
  SET_VECTOR_ELT(out, 2, Rf_mkString(outcomes[outcome]));
  UNPROTECT(1);
  return out;
}
