/* A kernel that spans the step is wider than many rows on a few multiples call for. In one column,
 * factors on the rows make up for that: they are scaled, by Gold's ratio method, until the curve
 * passes through the multiples' probabilities. */
#include "base/numbers.h"
#include "density/multiples.h"
#include "density/parts.h"
#include "density/strata.h"
#include "tuning.h"

/* The density with a row for each distinct value, and each row's number among those. */
static kb_density by_value(const kb_density *density, kb_index *numbers) {
  const kb_rows *rows = &density->rows;
  kb_dictionary values = kb_dictionary_new(1, 64);
  double *weights = KB_NEW(double, rows->n), *heights = KB_NEW(double, rows->n);
  int *log_widths = KB_NEW(int, rows->n);
  for (kb_index i = 0; i < rows->n; i++) {
    const kb_index j = numbers[i] = kb_dictionary_add(&values, rows->columns[0] + i);
    weights[j] += kb_weight_of(rows, i) / density->moments.weight;
    heights[j] = density->pilot_heights ? density->pilot_heights[i] : 0;
    log_widths[j] = density->log_widths ? density->log_widths[i] : 0;
  }
  kb_density own = *density;
  own.rows = kb_rows_of(values.keys, values.count, 1, 0);
  own.rows.weights = weights;
  own.moments = kb_moments_of(&own.rows, density->options.run);
  own.pilot_heights = density->pilot_heights ? heights : NULL;
  own.log_widths = density->log_widths ? log_widths : NULL;
  own.memo = kb_memo_for(&own, kb_arena_new());
  return own;
}

/* The length that each value stands for: a step, unless a bound cuts that. */
static double *lengths_of(const kb_density *own) {
  const kb_variable *variable = own->variables;
  double *x = kb_data_values(variable, own->rows.columns[0], own->rows.n);
  for (kb_index j = 0; j < own->rows.n; j++)
    x[j] = fmin(x[j] + variable->step / 2, variable->support[1]) -
           fmax(x[j] - variable->step / 2, variable->support[0]);
  return x;
}

/* The heights at the values times their lengths, with these factors on their rows. */
static void probabilities_under(kb_density own, const double *factors, const double *lengths,
                                double *out) {
  const kb_mark mark = kb_scratch_mark();
  own.factors = factors;
  own.memo = kb_memo_for(&own, kb_arena_new());
  double *heights = KB_NEW(double, own.rows.n);
  kb_density_at(&own, &(kb_question){own.rows}, heights);
  for (kb_index j = 0; j < own.rows.n; j++)
    out[j] = heights[j] * lengths[j];
  kb_scratch_release(mark);
}

/* From 0 to 1: how near the usual row's kernel is to its step. */
static double nearness_to_step(const kb_density *own) {
  const double *slopes = kb_log_jacobians(own, &own->rows);
  double log_steps = log(sqrt(own->kernel[0]) / own->variables->step);
  for (kb_index j = 0; j < own->rows.n; j++)
    log_steps += own->rows.weights[j] * (log(kb_width_of(own, j)) - kb_clamp(slopes[j], -700, 700));
  return kb_ramp(exp(log_steps), KB_STEPS_WITHOUT_RAKING, KB_STEPS_WITH_RAKING);
}

/* NULL if the curve is as near to the frequencies as chance allows. */
static double *factors_of_values(kb_density own, double n) {
  const kb_index count = own.rows.n;
  const double nearness = nearness_to_step(&own), *seen = own.rows.weights;
  if (nearness == 0 || count > KB_MOST_VALUES_RAKED)
    return NULL;
  const double *lengths = lengths_of(&own);
  own.mass *= kb_fit_mass(&own);
  double *wanted = KB_NEW(double, count), *now = KB_NEW(double, count),
         *factors = KB_NEW(double, count), gap = 0, squares = 0;
  probabilities_under(own, NULL, lengths, wanted);
  for (kb_index j = 0; j < count; j++) {
    gap += kb_square(wanted[j] - seen[j]);
    squares += kb_square(seen[j]);
  }
  const double share = nearness * kb_share_beyond_chance(gap, squares, n);
  if (!(share > 0) || !(gap < INFINITY))
    return NULL;
  for (kb_index j = 0; j < count; j++) {
    wanted[j] += share * (seen[j] - wanted[j]);
    factors[j] = 1;
  }
  for (int round = 0; round < KB_RAKING_ROUNDS; round++) {
    probabilities_under(own, factors, lengths, now);
    for (kb_index j = 0; j < count; j++)
      factors[j] = kb_clamp(factors[j] * wanted[j] / now[j], 1 / KB_MOST_RAKING, KB_MOST_RAKING);
  }
  double total = 0;
  for (kb_index j = 0; j < count; j++)
    total += seen[j] * factors[j];
  for (kb_index j = 0; j < count; j++)
    factors[j] /= total;
  return factors;
}

double *kb_raking_factors(const kb_density *whole) {
  const kb_stratum *rest = kb_strata_of(whole).rest;
  if (whole->d > 1 || !rest || whole->variables->step == 0)
    return NULL;
  const kb_density *density = &rest->density;
  kb_index *numbers = KB_NEW(kb_index, density->rows.n);
  const double *own =
      factors_of_values(by_value(density, numbers), kb_effective_rows(&density->moments));
  if (!own)
    return NULL;
  double *factors = KB_NEW(double, whole->rows.n);
  for (kb_index i = 0; i < whole->rows.n; i++)
    factors[i] = 1;
  for (kb_index i = 0; i < density->rows.n; i++)
    factors[rest->members ? rest->members[i] : i] = own[numbers[i]];
  return factors;
}
