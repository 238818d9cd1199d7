/* Fitting, evaluating and drawing, stratum by stratum. */
#include "density/distribution.h"

#include "base/numbers.h"
#include "density/cliffs.h"
#include "density/multiples.h"
#include "density/parts.h"
#include "tuning.h"

/* A value for each row, from a function of its stratum. Rows with no column left get 1. */
static double *for_each_row(const kb_density *whole,
                            double *(*values_of)(const kb_density *, const void *),
                            const void *context) {
  const kb_strata strata = kb_strata_of(whole);
  if (!strata.each->members)
    return values_of(whole, context);
  double *out = KB_NEW(double, whole->rows.n);
  for (const kb_stratum *s = strata.each; s < strata.each + strata.count; s++) {
    const kb_mark mark = kb_scratch_mark();
    const double *own = s->density.d > 0 ? values_of(&s->density, context) : NULL;
    for (kb_index i = 0; i < s->density.rows.n; i++)
      out[s->members[i]] = own ? own[i] : 1;
    kb_scratch_release(mark);
  }
  return out;
}

static double *widths_of(const kb_density *pilot, const void *adaptation) {
  return kb_fit_widths(pilot, *(const kb_adaptation *)adaptation);
}

double *kb_widths_in_strata(const kb_density *pilot, kb_adaptation adaptation) {
  return for_each_row(pilot, widths_of, &adaptation);
}

static double *heights_of(const kb_density *density, const void *unused) {
  return kb_fit_heights(density);
}

double *kb_heights_in_strata(const kb_density *whole) {
  return for_each_row(whole, heights_of, NULL);
}

kb_rows kb_masses_of_strata(const kb_density *whole) {
  const kb_strata strata = kb_strata_of(whole);
  const kb_rows masses = kb_rows_new(strata.count, 1);
  for (kb_index s = 0; s < strata.count; s++) {
    const kb_mark mark = kb_scratch_mark();
    const kb_density *own = &strata.each[s].density;
    kb_column(&masses, 0)[s] = own->d > 0 ? kb_fit_mass(own) : 1;
    kb_scratch_release(mark);
  }
  return masses;
}

static double times(const kb_question *question, double value, double factor) {
  return question->take_log ? value + log(factor) : value * factor;
}

/* The mean of the rows' factors, which is the value of a stratum that has no column. */
static double mean_factor(const kb_density *own) {
  double sum = 0;
  for (kb_index i = 0; own->factors && i < own->rows.n; i++)
    sum += kb_weight_of(&own->rows, i) * own->factors[i];
  return own->factors ? sum / own->moments.weight : 1;
}

/* The values at some of the question's points, which all belong to one stratum. `left` is NULL, or
 * the share of the whole that each point does not leave out. */
static kb_query_report in_stratum(const kb_stratum *stratum, const kb_question *question,
                                  int at_rows, const int *members, kb_index count,
                                  const double *left, double *out) {
  const kb_mark mark = kb_scratch_mark();
  const kb_density *density = &stratum->density;
  kb_index *taken = KB_NEW(kb_index, count);
  for (kb_index i = 0; i < count; i++)
    taken[i] = members[i];
  kb_question own = *question;
  own.points = kb_columns_of_stratum(stratum, &question->points);
  own.points = kb_take_rows(&own.points, taken, count);
  own.spared = 0; /* the lowest of one stratum need not be among the lowest of all */
  if (left) {
    own.leaving.points = kb_take_values(question->leaving.points, taken, count);
    own.leaving.rows = kb_take_values(question->leaving.rows, stratum->members, density->rows.n);
  }
  const double *own_left = left ? kb_weight_left(density, &own.leaving, count) : NULL,
               level = times(question, !question->take_log, mean_factor(density));
  double *values = KB_NEW(double, count);
  const kb_query_report report =
      density->d > 0 ? kb_at_with_tails(density, &own, at_rows, values) : (kb_query_report){NULL};
  for (kb_index i = 0; i < count; i++)
    if (!left || own_left[i] > 0)
      out[taken[i]] = times(question, density->d > 0 ? values[i] : level,
                            stratum->share * (left ? own_left[i] / left[taken[i]] : 1));
  kb_scratch_release(mark);
  return report;
}

static kb_query_report in_strata(const kb_density *whole, const kb_question *question, int at_rows,
                                 double *out) {
  const kb_strata strata = kb_strata_of(whole);
  if (!strata.each->members)
    return kb_at_with_tails(whole, question, at_rows, out);
  const kb_index n = kb_point_count(&(kb_query){{.d = whole->d}, question->points, question->grid});
  kb_query_report report = {"exact"};
  if (question->grid || question->order > 0 || (whole->hides_masses && !at_rows)) {
    if (strata.rest)
      report = kb_at_with_tails(&strata.rest->density, question, 0, out);
    for (kb_index i = 0; i < n * kb_table_size(whole->d, question->order); i++)
      out[i] = times(question, out[i], strata.rest ? strata.rest->share : 0);
    return report;
  }
  for (kb_index i = 0; question->take_log && i < n; i++)
    out[i] = -INFINITY;
  const double *left =
      question->leaving.points ? kb_weight_left(whole, &question->leaving, n) : NULL;
  const kb_sorting sorted = kb_sort_by_stratum(whole, &strata, &question->points);
  for (kb_index s = 0; s < strata.count; s++) {
    const kb_index first = sorted.first[s], count = sorted.first[s + 1] - first;
    if (count == 0)
      continue;
    const kb_query_report own =
        in_stratum(strata.each + s, question, at_rows, sorted.members + first, count, left, out);
    report = strata.each + s == strata.rest ? own : report;
  }
  return report;
}

/* From the values without each row to those without one of its repeats. A point's place is its
 * row's number, from 1. */
static void restore_repeats(const kb_density *whole, const kb_question *question, double *out) {
  kb_question with_all = *question;
  with_all.leaving = (kb_leaving){NULL};
  const kb_index n = question->points.n;
  const double *left = kb_weight_left(whole, &question->leaving, n);
  double *full = KB_NEW(double, n);
  in_strata(whole, &with_all, 0, full);
  for (kb_index i = 0; i < n; i++) {
    const kb_index row = (kb_index)kb_clamp(question->leaving.points[i], 1, (double)whole->rows.n);
    const double one = 1 / whole->rows.counts[row - 1], total = 1 - one + one * left[i],
                 with = times(question, full[i], (1 - one) / total),
                 without = times(question, left[i] > 0 ? out[i] : 0, one * left[i] / total);
    out[i] = question->take_log ? kb_log_sum(with, without) : with + without;
  }
}

kb_query_report kb_distribution_at(const kb_density *whole, const kb_question *question,
                                   int at_rows, double *out) {
  const kb_mark mark = kb_scratch_mark();
  const kb_query_report report = in_strata(whole, question, at_rows, out);
  if (question->leaving.points && whole->rows.counts)
    restore_repeats(whole, question, out);
  kb_scratch_release(mark);
  return report;
}

/* Writes a stratum's draw as row `to` of the whole's, in working coordinates. */
static void place_draw(const kb_density *whole, const kb_stratum *stratum, const kb_rows *own,
                       kb_index from, const kb_rows *rows, kb_index to) {
  for (int k = 0; own->d < whole->d && k < whole->d; k++)
    kb_column(rows, k)[to] = kb_place_of_mass(whole, stratum, k);
  for (int k = 0; k < own->d; k++)
    kb_column(rows, stratum->columns[k])[to] =
        kb_into_tail(stratum->density.variables + k, own->columns[k][from]);
}

static kb_draws even_draws_of(const kb_stratum *stratum, double count, int with_heights) {
  if (stratum->density.d > 0)
    return kb_even_draws(&stratum->density, (kb_index)count, with_heights);
  const kb_draws point = {{1}, KB_NEW(double, 1), KB_NEW(double, 1), KB_NEW(double, 1)};
  *point.masses = *point.widths = 1;
  return point;
}

kb_draws kb_even_rows(const kb_density *whole, kb_index count, int with_heights) {
  kb_strata strata = kb_strata_of(whole);
  if (whole->hides_masses && strata.rest)
    strata = (kb_strata){1, strata.rest};
  kb_draws *each = KB_NEW(kb_draws, strata.count);
  kb_index total = 0;
  double spread = 0; /* the share of the strata that need draws */
  for (kb_index s = 0; s < strata.count; s++)
    spread += strata.each[s].density.d > 0 ? strata.each[s].share : 0;
  for (kb_index s = 0; s < strata.count; s++) {
    const double wanted = ceil((double)count * (strata.each[s].share / spread));
    each[s] = even_draws_of(strata.each + s, wanted, with_heights);
    total += each[s].points.n;
  }
  const kb_draws all = {kb_rows_new(total, whole->d), KB_NEW(double, total),
                        with_heights ? KB_NEW(double, total) : NULL, KB_NEW(double, total)};
  for (kb_index s = 0, to = 0; s < strata.count; s++) {
    const kb_stratum *stratum = strata.each + s;
    const double log_share = log(stratum->share);
    for (kb_index i = 0; i < each[s].points.n; i++, to++) {
      place_draw(whole, stratum, &each[s].points, i, &all.points, to);
      all.masses[to] = stratum->share * each[s].masses[i];
      all.widths[to] = each[s].widths[i];
      for (int k = 0; with_heights && k < stratum->density.d; k++)
        all.logs[to] += kb_log_fall(stratum->density.variables + k,
                                    all.points.columns[stratum->columns[k]][to]);
      if (with_heights)
        all.logs[to] += log_share + each[s].logs[i];
    }
  }
  return all;
}

/* Each draw's stratum, by their shares. */
static kb_sorting choose_strata(const kb_strata *strata, kb_index count,
                                const kb_generator *generator) {
  int *labels = KB_NEW(int, count);
  if (strata->count > 1) {
    double *choices = KB_NEW(double, count), *below = KB_NEW(double, strata->count);
    generator->uniforms(count, choices);
    for (kb_index s = 0; s < strata->count; s++)
      below[s] = (s > 0 ? below[s - 1] : 0) + strata->each[s].share;
    for (kb_index i = 0; i < count; i++)
      labels[i] = (int)kb_first_from_near(below, strata->count - 1, choices[i], 0);
  }
  return kb_sort_by_label(labels, count, strata->count);
}

kb_rows kb_random_rows(const kb_density *whole, kb_index count, const kb_generator *generator) {
  const kb_strata strata = kb_strata_of(whole);
  const kb_rows rows = kb_rows_new(count, whole->d);
  const kb_sorting sorted = choose_strata(&strata, count, generator);
  for (kb_index s = 0; s < strata.count; s++) {
    const kb_mark mark = kb_scratch_mark();
    const kb_stratum *stratum = strata.each + s;
    const kb_index first = sorted.first[s], n = sorted.first[s + 1] - first;
    const kb_rows own = stratum->density.d > 0 && n > 0
                            ? kb_random_draws(&stratum->density, n, generator)
                            : (kb_rows){n};
    for (kb_index i = 0; i < n; i++)
      place_draw(whole, stratum, &own, i, &rows, sorted.members[first + i]);
    kb_scratch_release(mark);
  }
  for (int k = 0; k < whole->d; k++) {
    const kb_mark mark = kb_scratch_mark();
    const kb_variable *variable = whole->variables + k;
    double *u = kb_column(&rows, k), *x = kb_values_in_support(variable, u, count);
    if (variable->step > 0)
      kb_round_draws(whole, k, x, count, generator);
    for (kb_index i = 0; i < count; i++) {
      const int mass = kb_mass_at(variable, u[i]);
      u[i] = mass > 0 ? variable->masses.values[mass - 1] : x[i];
    }
    kb_scratch_release(mark);
  }
  return rows;
}
