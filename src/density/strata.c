#include "density/strata.h"

#include "base/numbers.h"
#include "data/support.h"
#include "density/parts.h"

int kb_mass_at(const kb_variable *variable, double u) {
  for (int j = 0; j < variable->masses.count; j++)
    if (variable->masses.places[j] == u)
      return j + 1;
  return 0;
}

double kb_place_of_mass(const kb_density *whole, const kb_stratum *stratum, int k) {
  const int number = stratum->masses ? (int)stratum->masses[k] : 0;
  return number > 0 ? whole->variables[k].masses.places[number - 1] : NAN;
}

static const double *masses_at(const kb_density *whole, const kb_rows *points, kb_index i,
                               double *masses) {
  for (int k = 0; k < whole->d; k++)
    masses[k] = kb_mass_at(whole->variables + k, points->columns[k][i]);
  return masses;
}

kb_sorting kb_sort_by_stratum(const kb_density *whole, const kb_strata *strata,
                              const kb_rows *points) {
  int *labels = KB_NEW(int, points->n);
  double *masses = KB_NEW(double, whole->d);
  for (kb_index i = 0; i < points->n; i++) {
    const kb_index s = kb_dictionary_find(&strata->numbers, masses_at(whole, points, i, masses));
    labels[i] = (int)(s < 0 ? strata->count : s);
  }
  return kb_sort_by_label(labels, points->n, strata->count + 1);
}

kb_rows kb_columns_of_stratum(const kb_stratum *stratum, const kb_rows *rows) {
  const double **columns = KB_NEW(const double *, stratum->density.d);
  for (int k = 0; k < stratum->density.d; k++)
    columns[k] = rows->columns[stratum->columns[k]];
  return (kb_rows){rows->n, stratum->density.d, columns, rows->weights, rows->counts};
}

/* A stratum is too small to have a selection of its own. So a selected kernel is scaled to its rows
 * and columns, as it would be for normal data. */
static double widening_for(const kb_density *whole, const kb_density *own) {
  if (whole->selected_for == 0)
    return 1;
  const double n = kb_effective_rows(&own->moments);
  return fmax(kb_normal_factor(n, own->d, 0) / kb_normal_factor(whole->selected_for, whole->d, 0),
              kb_square(whole->least_width));
}

static const double *for_members(const double *values, const kb_stratum *stratum, kb_index n) {
  return values ? kb_take_values(values, stratum->members, n) : NULL;
}

/* All of a stratum that depends on the rows alone. */
static kb_stratum new_stratum(const kb_density *whole, const double *masses, const int *members,
                              kb_index n) {
  int *columns = KB_NEW(int, whole->d), *log_widths = whole->log_widths ? KB_NEW(int, n) : NULL;
  kb_index *numbers = KB_NEW(kb_index, n);
  kb_stratum s = {.columns = columns, masses, numbers};
  kb_density *own = &s.density;
  for (int k = 0; k < whole->d; k++)
    if (masses[k] == 0)
      columns[own->d++] = k;
  for (kb_index i = 0; i < n; i++) {
    numbers[i] = members[i];
    if (log_widths)
      log_widths[i] = whole->log_widths[members[i]];
  }
  const kb_rows rows = kb_columns_of_stratum(&s, &whole->rows);
  own->rows = kb_take_rows(&rows, numbers, n);
  own->factors = for_members(whole->factors, &s, n);
  own->moments = own->d > 0 ? kb_moments_of(&own->rows, whole->options.run)
                            : (kb_moments){(double)n, kb_total_weight(&own->rows)};
  s.share = own->moments.weight / whole->moments.weight;
  if (own->d == 0)
    return s;
  s.widening = widening_for(whole, own);
  double *kernel = KB_NEW(double, own->d * own->d);
  for (int j = 0; j < own->d * own->d; j++)
    kernel[j] = s.widening * whole->kernel[columns[j % own->d] + whole->d * columns[j / own->d]];
  own->kernel = kernel;
  own->log_widths = log_widths;
  own->pilot_heights = for_members(whole->pilot_heights, &s, n);
  own->memo = kb_memo_beside(whole->memo);
  return s;
}

static const kb_strata *kept_strata(const kb_density *whole) {
  const kb_key key = {"strata"};
  const kb_strata *known = kb_recall(whole->memo, key);
  if (known)
    return known;
  kb_arena *scratch = kb_use_arena(whole->memo->arena);
  kb_strata strata = {.numbers = kb_dictionary_new(whole->d, 16)};
  double *masses = KB_NEW(double, whole->d);
  for (kb_index i = 0; i < whole->rows.n; i++)
    kb_dictionary_add(&strata.numbers, masses_at(whole, &whole->rows, i, masses));
  kb_stratum *each = KB_NEW(kb_stratum, strata.count = strata.numbers.count);
  kb_use_arena(scratch);
  const kb_sorting sorted = kb_sort_by_stratum(whole, &strata, &whole->rows);
  kb_use_arena(whole->memo->arena);
  for (kb_index s = 0; s < strata.count; s++)
    each[s] = new_stratum(whole, strata.numbers.keys + s * whole->d,
                          sorted.members + sorted.first[s], sorted.first[s + 1] - sorted.first[s]);
  kb_use_arena(scratch);
  strata.each = each;
  return kb_remember(whole->memo, key, &strata, sizeof strata);
}

/* The rest of a stratum, which may differ between densities that share a memo. */
static void take_settings(const kb_density *whole, kb_stratum *stratum, double mass) {
  kb_density *own = &stratum->density;
  kb_variable *variables = KB_NEW(kb_variable, own->d);
  for (int k = 0; k < own->d; k++)
    variables[k] = whole->variables[stratum->columns[k]];
  own->variables = variables;
  own->debias = whole->debias;
  own->growth = whole->growth * sqrt(stratum->widening);
  own->mass = mass;
  own->linear_edge = whole->linear_edge && kb_support_in(own->d, kb_support_box(own)).d > 0;
  own->slope_share = whole->slope_share;
  own->options = whole->options;
  own->version = whole->version;
}

kb_strata kb_strata_of(const kb_density *whole) {
  int any = 0, *columns = KB_NEW(int, whole->d);
  for (int k = 0; k < whole->d; k++) {
    any |= whole->variables[k].masses.count > 0;
    columns[k] = k;
  }
  if (!any) {
    kb_stratum *only = KB_NEW(kb_stratum, 1);
    *only = (kb_stratum){*whole, 1, 1, columns};
    return (kb_strata){1, only, only};
  }
  kb_strata strata = *kept_strata(whole);
  const kb_rows *masses = &whole->masses_of_strata;
  if (masses->n > 1 && masses->n != strata.count)
    kb_fail("a density's masses do not fit its strata");
  kb_stratum *each = KB_NEW(kb_stratum, strata.count);
  for (kb_index s = 0; s < strata.count; s++) {
    each[s] = strata.each[s];
    take_settings(whole, each + s, masses->n > 1 ? masses->columns[0][s] : whole->mass);
    strata.rest = each[s].density.d == whole->d ? each + s : strata.rest;
  }
  strata.each = each;
  return strata;
}
