/* Measuring the whole distribution: boxes, quantiles and regions. */
#include "base/numbers.h"
#include "density/cliffs.h"
#include "density/distribution.h"
#include "density/multiples.h"
#include "density/quadrature.h"
#include "tuning.h"

double kb_probability_of_box(const kb_density *whole, const double *box) {
  const kb_strata strata = kb_strata_of(whole);
  double *own = KB_NEW(double, 2 * whole->d), total = 0;
  for (const kb_stratum *s = strata.each; s < strata.each + strata.count; s++) {
    int inside = 1;
    for (int k = 0; k < whole->d; k++) {
      const double place = kb_place_of_mass(whole, s, k);
      inside &= !(place < box[2 * k] || place > box[2 * k + 1]);
    }
    for (int end = 0; end < 2 * s->density.d; end++)
      own[end] =
          kb_out_of_tail(s->density.variables + end / 2, box[2 * s->columns[end / 2] + end % 2]);
    if (inside)
      total += s->share * (s->density.d > 0 ? kb_mass_in_box(&s->density, own) : 1);
  }
  return total;
}

/* One column's distribution: some single values, and a curve. */
typedef struct {
  kb_staircase values; /* whose shares are of the whole */
  const kb_density *curve;
  double share_of_curve;
} mixed;

static mixed mixed_of(const kb_density *whole) {
  const kb_strata strata = kb_strata_of(whole);
  const kb_frequencies *own = kb_frequencies_of(whole, 0);
  const double rest = strata.rest ? strata.rest->share : 0;
  const kb_index room = strata.count + own->rows.count;
  double *values = KB_NEW(double, room), *shares = KB_NEW(double, room);
  kb_index count = 0;
  for (; count < own->rows.count; count++) {
    values[count] = own->rows.values[count];
    shares[count] =
        rest * own->share * (own->rows.below[count] - (count > 0 ? own->rows.below[count - 1] : 0));
  }
  for (const kb_stratum *s = strata.each; s < strata.each + strata.count; s++)
    if (s != strata.rest) {
      values[count] = whole->variables->masses.values[(int)*s->masses - 1];
      shares[count++] = s->share;
    }
  kb_rows column = kb_rows_of(values, count, 1, 0);
  column.weights = shares;
  return (mixed){kb_staircase_of(&column, 1, kb_current_call()->arena),
                 strata.rest ? &strata.rest->density : NULL, rest * (1 - own->share)};
}

/* On a circle with a step: the share at the end of the turn that rounds to its first multiple. */
static double share_ahead(const kb_density *curve) {
  const double box[] = {kb_end_of_multiples(curve->variables), curve->variables->extent[1]};
  return box[0] < box[1] ? kb_mass_in_box(curve, box) : 0;
}

/* Where the curve has each of these shares of the whole below it. They are infinite if it has not
 * so much, or if they are negative. */
static double *curve_quantiles(const mixed *m, const double *shares, kb_index count) {
  double *u = KB_NEW(double, count), *x = u;
  if (m->share_of_curve > 0) {
    const kb_variable *variable = m->curve->variables;
    const double end = kb_end_of_multiples(variable), ahead = share_ahead(m->curve);
    for (kb_index i = 0; i < count; i++)
      u[i] = kb_clamp(variable->rising ? shares[i] / m->share_of_curve - ahead
                                       : 1 - shares[i] / m->share_of_curve,
                      0, 1);
    const double *found = kb_quantiles(m->curve, u, count);
    for (kb_index i = 0; i < count; i++) {
      const int side = u[i] > 0.5;
      u[i] = u[i] != side            ? kb_into_tail(variable, found[i])
             : variable->kind->wraps ? variable->extent[side]
                                     : variable->walls[side];
    }
    x = kb_values_in_support(variable, u, count);
    for (kb_index i = 0; i < count; i++)
      x[i] = kb_nearest_multiple(variable, fmin(x[i], end - variable->step / 4));
  }
  for (kb_index i = 0; i < count; i++)
    x[i] = shares[i] < 0 || (shares[i] == 0 && m->share_of_curve == 0)       ? -INFINITY
           : shares[i] > m->share_of_curve + 1e-12 || m->share_of_curve == 0 ? INFINITY
                                                                             : x[i];
  return x;
}

/* A bisection finds the first single value that has enough at or below it. The quantile is that
 * value, unless the curve makes up the share before it. */
double *kb_data_quantiles(const kb_density *whole, const double *shares, kb_index count) {
  const mixed m = mixed_of(whole);
  const kb_staircase *single = &m.values;
  kb_index *first = KB_NEW(kb_index, count), stride = 1;
  double *left = KB_NEW(double, count);
  while (stride <= single->count)
    stride *= 2;
  while ((stride /= 2) > 0) {
    const kb_mark mark = kb_scratch_mark();
    for (kb_index i = 0; i < count; i++)
      left[i] = shares[i] - 1e-12 - single->below[kb_min(first[i] + stride, single->count) - 1];
    const double *x = curve_quantiles(&m, left, count);
    for (kb_index i = 0; i < count; i++)
      if (first[i] + stride <= single->count && x[i] > single->values[first[i] + stride - 1])
        first[i] += stride;
    kb_scratch_release(mark);
  }
  for (kb_index i = 0; i < count; i++)
    left[i] = shares[i] == 1 ? m.share_of_curve + (m.share_of_curve == 0)
                             : shares[i] - (first[i] > 0 ? single->below[first[i] - 1] : 0);
  double *x = curve_quantiles(&m, left, count);
  for (kb_index i = 0; single->count > 0 && i < count; i++) {
    const double value = single->values[kb_min(first[i], single->count - 1)];
    x[i] = m.share_of_curve == 0      ? value
           : shares[i] == 1           ? fmax(x[i], single->values[single->count - 1])
           : first[i] < single->count ? fmin(x[i], value)
                                      : x[i];
  }
  return x;
}

static double *curve_shares(const kb_density *curve, const double *u, kb_index count) {
  const kb_variable *variable = curve->variables;
  double *within = KB_NEW(double, count);
  for (kb_index i = 0; i < count; i++)
    within[i] = kb_out_of_tail(variable, u[i]);
  const double ahead = share_ahead(curve);
  double *shares = kb_shares_below(curve, within, count);
  for (kb_index i = 0; i < count; i++)
    shares[i] = variable->rising ? fmin(shares[i] + ahead, 1) : 1 - shares[i];
  return shares;
}

double *kb_data_shares(const kb_density *whole, const double *x, const double *u, kb_index count) {
  const mixed m = mixed_of(whole);
  double *shares = m.share_of_curve > 0 ? curve_shares(m.curve, u, count) : KB_NEW(double, count);
  for (kb_index i = 0; i < count; i++) {
    const double rounded =
        nextafter(x[i] + KB_SLACK_OF_A_MULTIPLE * whole->variables->step, INFINITY);
    const kb_index passed = kb_first_from_near(m.values.values, m.values.count, rounded, 0);
    shares[i] =
        fmin(m.share_of_curve * shares[i] + (passed > 0 ? m.values.below[passed - 1] : 0), 1);
  }
  return shares;
}

/* The strata that a region may hold in part. */
typedef struct {
  const kb_stratum *rest, *only; /* the second is NULL unless there is just one */
  double whole_points;           /* the share of the others */
} divisible;

static divisible divisible_of(const kb_density *whole) {
  const kb_strata strata = kb_strata_of(whole);
  if (whole->hides_masses)
    return (divisible){strata.rest, strata.rest, strata.rest ? 0 : 1};
  divisible out = {strata.rest};
  int count = 0;
  for (const kb_stratum *s = strata.each; s < strata.each + strata.count; s++) {
    out.whole_points += s->density.d == 0 ? s->share : 0;
    out.only = s->density.d == 0 ? out.only : count++ == 0 ? s : NULL;
  }
  out.whole_points = count > 0 ? out.whole_points : 1;
  return out;
}

/* Their draws, from the highest down: minus the logarithms, and the shares of those strata. */
static const kb_staircase *depths_of(const kb_density *whole) {
  const kb_key key = {"depths in strata", whole->version, whole->hides_masses};
  const kb_staircase *known = kb_recall(whole->memo, key);
  if (known)
    return known;
  const kb_mark mark = kb_scratch_mark();
  const double count = fmin(kb_draws_for(whole->d, whole->moments.n), KB_MOST_DRAWS_FROM_STRATA);
  const kb_draws draws = kb_even_rows(whole, (kb_index)count, 1);
  kb_rows depths = kb_rows_new(draws.points.n, 1);
  depths.weights = draws.masses;
  depths.n = 0;
  for (kb_index i = 0; i < draws.points.n; i++) {
    int on_masses = 1;
    for (int k = 0; k < whole->d; k++)
      on_masses &= kb_mass_at(whole->variables + k, draws.points.columns[k][i]) > 0;
    kb_column(&depths, 0)[depths.n] = -draws.logs[i];
    draws.masses[depths.n] = draws.masses[i];
    depths.n += !on_masses;
  }
  const kb_staircase made = kb_staircase_of(&depths, kb_total_weight(&depths), whole->memo->arena);
  kb_scratch_release(mark);
  return kb_remember(whole->memo, key, &made, sizeof made);
}

static kb_region region_of_stratum(const kb_stratum *stratum, double level) {
  return stratum ? kb_region_at_level(&stratum->density, level / stratum->share) : (kb_region){0};
}

kb_region kb_whole_region_with_share(const kb_density *whole, double share) {
  const divisible parts = divisible_of(whole);
  if (parts.whole_points == 1)
    return (kb_region){share, 1, 0};
  const double own = (share - parts.whole_points) / (1 - parts.whole_points);
  if (parts.only && own > 0) {
    const kb_region region = kb_region_with_share(&parts.only->density, own);
    return (kb_region){share, region.level * parts.only->share, parts.rest ? region.size : 0};
  }
  const kb_staircase *depths = depths_of(whole);
  if (own <= 0) /* a level that only those points reach */
    return (kb_region){share, KB_LEVEL_OVER_A_PEAK * exp(-depths->values[0]), 0};
  const double level =
      exp(-depths->values[kb_first_from_near(depths->below, depths->count - 1, own, 0)]);
  return (kb_region){share, level, region_of_stratum(parts.rest, level).size};
}

kb_region kb_whole_region_at_level(const kb_density *whole, double level) {
  const divisible parts = divisible_of(whole);
  const kb_region rest = region_of_stratum(parts.rest, level);
  double own = parts.only == parts.rest ? rest.share : region_of_stratum(parts.only, level).share;
  if (!parts.only && parts.whole_points < 1) {
    const kb_staircase *depths = depths_of(whole);
    const kb_index above = kb_first_from_near(depths->values, depths->count, -log(level), 0);
    own = above > 0 ? depths->below[above - 1] : 0;
  }
  return (kb_region){parts.whole_points + (1 - parts.whole_points) * own, level, rest.size};
}

kb_outline kb_whole_outline_at(const kb_density *whole, double level, const double *box) {
  const kb_stratum *rest = kb_strata_of(whole).rest;
  if (!rest)
    return (kb_outline){{0}};
  return whole->d == 1 ? kb_intervals_at(&rest->density, level / rest->share)
                       : kb_rings_at(&rest->density, level / rest->share, box);
}
