#include "ffi/ffi.h"

#include <limits.h>

#include "data/clock.h"
#include "data/quantile.h"
#include "data/repeats.h"

SEXP ffi_moments_of(SEXP part, SEXP run) {
  const kb_rows rows = ffi_weighted_rows(part);
  return ffi_wrap_moments(rows.d, kb_moments_of(&rows, ffi_run(run)));
}

SEXP ffi_merge_moments(SEXP first, SEXP second) {
  if (Rf_isNull(first) || Rf_isNull(second))
    return Rf_isNull(first) ? second : first;
  const int d = ffi_side(ffi_field(first, "scatter"));
  ffi_require(ffi_side(ffi_field(second, "scatter")) == d, "the moments differ in their columns");
  return ffi_wrap_moments(d, kb_merge_moments(d, ffi_moments(first), ffi_moments(second)));
}

SEXP ffi_subsample_rate(SEXP n) {
  return Rf_ScalarReal(kb_subsample_rate(ffi_double(n)));
}

/* Their numbers, from 1. */
SEXP ffi_draw_rows(SEXP n, SEXP rate, SEXP seed) {
  ffi_require(ffi_double(rate) > 0 && ffi_double(rate) <= 1, "a sampling rate is out of range");
  kb_index *taken;
  const kb_index count =
      kb_draw_rows(ffi_int(n, 0, INT_MAX), ffi_double(rate), ffi_int(seed, 0, INT_MAX), &taken);
  SEXP out = Rf_allocVector(INTSXP, count);
  for (kb_index i = 0; i < count; i++)
    INTEGER(out)[i] = (int)taken[i] + 1;
  return out;
}

/* The distinct rows' numbers, from 1, and their shares of the draws. */
SEXP ffi_draw_by_weight(SEXP x, SEXP weights, SEXP draws) {
  const kb_rows rows = ffi_rows(x, weights);
  ffi_require(rows.n > 0, "there are no rows to draw");
  const kb_index count = ffi_int(draws, 1, INT_MAX), *taken = kb_draw_by_weight(&rows, count, 1);
  double *numbers = KB_NEW(double, count), *shares = KB_NEW(double, count);
  kb_index distinct = 0;
  for (kb_index i = 0; i < count; i++) {
    distinct += i == 0 || taken[i] != taken[i - 1];
    numbers[distinct - 1] = (double)taken[i] + 1;
    shares[distinct - 1] += 1 / (double)count;
  }
  ffi_list out = ffi_start_list(2);
  ffi_add(&out, "rows", ffi_numbers(numbers, distinct));
  ffi_add(&out, "shares", ffi_numbers(shares, distinct));
  return ffi_finish_list(&out);
}

SEXP ffi_quantile(SEXP x, SEXP probability) {
  const kb_index n = Rf_xlength(x);
  const double p = ffi_double(probability);
  ffi_require(n > 0 && p >= 0 && p <= 1, "there is no such quantile");
  return Rf_ScalarReal(kb_quantile(ffi_doubles(x, n), n, p));
}

SEXP ffi_weighted_quantile(SEXP values, SEXP weights, SEXP share) {
  const kb_index n = Rf_xlength(values);
  ffi_require(n > 0, "a quantile needs a value");
  return Rf_ScalarReal(
      kb_weighted_quantile(ffi_doubles(values, n), ffi_doubles(weights, n), n, ffi_double(share)));
}

SEXP ffi_spread_quantiles(SEXP x, SEXP weights, SEXP shares) {
  const kb_rows column = ffi_rows(x, weights);
  const kb_index count = Rf_xlength(shares);
  ffi_require(column.n > 0, "there is no such quantile");
  return ffi_numbers(kb_spread_quantiles(&column, ffi_doubles(shares, count), count), count);
}

SEXP ffi_group_rows(SEXP x) {
  const kb_rows rows = ffi_rows(x, R_NilValue);
  SEXP out = PROTECT(Rf_allocVector(INTSXP, rows.n));
  kb_group_rows(&rows, INTEGER(out));
  UNPROTECT(1);
  return out;
}

/* Does a pass's task on one part. Its findings also have the weight of each row that it skipped. */
SEXP ffi_visit(SEXP pass, SEXP part, SEXP run) {
  static const kb_task *const tasks[] = {&kb_spreading_task, &kb_binning_task, &kb_census_task};
  const char *const names[] = {tasks[0]->name, tasks[1]->name, tasks[2]->name, NULL};
  const kb_task *task = tasks[ffi_choice(ffi_field(pass, "task"), names)];
  SEXP settings = ffi_field(pass, "settings");
  const kb_rows all = ffi_weighted_rows(part),
                skipped = ffi_weighted_rows(ffi_field(pass, "skipped"));
  ffi_require(all.d == skipped.d, "a pass does not fit a part");
  double *weights = KB_NEW(double, skipped.n + 1);
  if (skipped.n > 0) {
    int *match = KB_NEW(int, all.n);
    kb_match_rows(&all, &skipped, match);
    for (kb_index i = 0; i < all.n; i++)
      weights[match[i]] += kb_weight_of(&all, i);
  }
  const kb_rows rows = kb_rows_other_than(&all, &skipped);
  const kb_findings found =
      task->visit(ffi_doubles(settings, Rf_xlength(settings)), &rows, ffi_run(run));
  ffi_list out = ffi_start_list(4);
  ffi_add(&out, "totals", ffi_numbers(found.totals, found.length));
  ffi_add(&out, "rows", ffi_wrap_rows(&found.rows));
  ffi_add(&out, "moments", ffi_wrap_moments(rows.d, found.moments));
  ffi_add(&out, "skipped", ffi_numbers(weights + 1, skipped.n));
  return ffi_finish_list(&out);
}

SEXP ffi_shares_of_time(SEXP intervals) {
  const kb_index count = Rf_xlength(intervals);
  return ffi_numbers(kb_shares_of_time(ffi_doubles(intervals, count), count + 1), count + 1);
}
