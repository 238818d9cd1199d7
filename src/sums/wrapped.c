#include "sums/wrapped.h"

#include "base/matrix.h"
#include "base/numbers.h"
#include "data/quantile.h"
#include "grid/fft.h"
#include "grid/power.h"
#include "sums/blocks.h"
#include "sums/torus.h"
#include "tuning.h"

/* A search for false pairs. Two rows within (period - reach) / 2 of the origin on every axis make
 * none, so it is enough to look round the copies of the other, outer rows. */
typedef struct {
  const kb_wrapping *plan;
  kb_blocks rows;
  const double *range;
  kb_index step, most; /* every so many rows are looked round, until the pairs are past the most */
  kb_index row, count, looks;
  double copy[KB_GRID_DIMS];
  kb_rows *lags; /* NULL to count them */
  double unit;   /* of their weights */
} search;

static double value_at(const search *s, kb_index row, int k) {
  return s->rows.points[row + k * s->rows.stride];
}

static int is_outer(const search *s, kb_index row) {
  int outer = 0;
  for (int k = 0; k < s->rows.d; k++)
    outer |= 2 * fabs(value_at(s, row, k)) > s->plan->period[k] - s->plan->reach;
  return outer;
}

static void meet_leaf(void *context, kb_index leaf, double gap) {
  search *s = context;
  const int d = s->rows.d;
  for (kb_index other = leaf * KB_LEAF; other < kb_min(s->rows.n, (leaf + 1) * KB_LEAF); other++) {
    double lag[KB_GRID_DIMS], distance = 0;
    for (int k = 0; k < d; k++)
      distance += kb_square(lag[k] = s->copy[k] - value_at(s, other, k));
    if (distance > kb_square(s->plan->reach) || (other < s->row && is_outer(s, other)))
      continue;
    for (int k = 0; s->lags && k < d; k++)
      kb_column(s->lags, k)[s->count] = lag[k];
    if (s->lags)
      ((double *)s->lags->weights)[s->count] =
          2 * (s->unit * value_at(s, s->row, d)) * (s->unit * value_at(s, other, d));
    s->count++;
  }
}

/* Over the row's copies that come within reach of the rows' box, from axis k on. */
static void meet_copies(search *s, int k, int moved) {
  if (k == s->rows.d) {
    s->looks += moved;
    if (moved)
      kb_visit_near(
          &s->rows,
          &(kb_search){{s->copy, s->copy, 1}, kb_square(s->plan->reach), 0, meet_leaf, s});
    return;
  }
  const double x = value_at(s, s->row, k), period = s->plan->period[k];
  for (int turns = (int)ceil((s->range[2 * k] - s->plan->reach - x) / period);
       (s->copy[k] = x + turns * period) <= s->range[2 * k + 1] + s->plan->reach; turns++)
    meet_copies(s, k + 1, moved || turns != 0);
}

static kb_index find_false_pairs(search *s) {
  s->count = s->looks = 0;
  for (s->row = 0; s->row < s->rows.n && s->count <= s->most; s->row += s->step) {
    if (is_outer(s, s->row))
      meet_copies(s, 0, 0);
    if (s->row % (1 << 16) == 0)
      kb_check_interrupt();
  }
  return s->count;
}

static search search_among(const kb_rows *rows, const kb_wrapping *plan, kb_index step,
                           double most) {
  double *range = KB_NEW(double, 2 * rows->d);
  kb_mapped_range(rows, &plan->map, range);
  return (search){plan, kb_sorted_blocks(rows, &plan->map, (kb_run){.threads = 1}, NULL), range,
                  step, (kb_index)most};
}

/* Each period is a multiple of its axis's spread, plus the reach. The multiple falls until the
 * subsample's false pairs cost more than the cells save. */
kb_wrapping kb_plan_wrapping(const kb_sample *sample, kb_lattice_needs needs, int spline,
                             double lag_cost) {
  const int d = sample->d;
  const double cell = kb_widest_cell(spline, needs.order, d, needs.accuracy) * needs.stretch;
  double *shift = KB_NEW(double, d), spread[KB_GRID_DIMS], range[2 * KB_GRID_DIMS];
  kb_wrapping trial = {{sample->centre, kb_scaled(d, 1 / cell, needs.frame), shift},
                       ceil(needs.reach / cell),
                       spline},
              best = {.cost = INFINITY};
  const kb_rows u = kb_mapped_rows(&sample->subsample, &trial.map);
  for (int k = 0; k < d; k++) {
    const double low = kb_quantile(u.columns[k], u.n, KB_WRAPPED_TAIL),
                 high = kb_quantile(u.columns[k], u.n, 1 - KB_WRAPPED_TAIL);
    shift[k] = -(low + high) / 2;
    spread[k] = high - low;
  }
  kb_mapped_range(&sample->rows, &trial.map, range);
  const kb_index apart = kb_blocks_of(u.n, KB_ROWS_LOOKED_ROUND);
  const double rows_seen = sample->rate / (double)apart, pairs_seen = rows_seen * sample->rate;
  search s = search_among(&sample->subsample, &trial, apart, KB_MOST_FALSE_PAIRS * pairs_seen);
  for (int step = 0; step < KB_PERIODS_TRIED; step++) {
    double cells = 1;
    for (int k = 0; k < d; k++) {
      const double extent = range[2 * k + 1] - range[2 * k],
                   side =
                       trial.reach +
                       fmax(fmin(KB_LONGEST_PERIOD * pow(KB_PERIOD_STEP, step) * spread[k], extent),
                            trial.reach);
      if (!(extent <= KB_MOST_TURNS * side && side < KB_MOST_CELLS))
        return best;
      cells *= trial.period[k] = kb_fft_size((kb_index)ceil(side));
    }
    if (find_false_pairs(&s) > s.most)
      return best;
    trial.cost = KB_LEAST_WRAPPED_COST +
                 needs.points * (kb_spreading_cost(d, spline) + KB_SORTING_COST * d) +
                 needs.uses * KB_CELL_COST * cells +
                 (KB_FALSE_PAIR_COST + lag_cost) * (double)s.count / pairs_seen +
                 KB_LOOKING_COST * (double)s.looks / rows_seen;
    if (trial.cost > 2 * best.cost)
      break;
    best = trial.cost < best.cost && cells <= KB_LARGEST_TILE ? trial : best;
  }
  return best;
}

int kb_list_false_pairs(const kb_sample *sample, const kb_wrapping *plan, kb_arena *arena,
                        kb_rows *lags) {
  const kb_mark mark = kb_scratch_mark();
  search s = search_among(&sample->rows, plan, 1, 2 * KB_MOST_FALSE_PAIRS);
  const kb_index count = find_false_pairs(&s);
  if (count <= s.most) {
    const double **columns = KB_KEEP(arena, const double *, sample->d);
    for (int k = 0; k < sample->d; k++)
      columns[k] = KB_KEEP(arena, double, count);
    *lags = (kb_rows){count, sample->d, columns, KB_KEEP(arena, double, count)};
    s.lags = lags;
    s.unit = 1 / sample->weight;
    find_false_pairs(&s);
  }
  kb_scratch_release(mark);
  return count <= s.most;
}

/* One slab of the last axis at a time, so that the unrolled grid stays small. */
static void spread_wrapped(const kb_sample *sample, const kb_wrapping *plan, kb_run run,
                           const kb_array *torus) {
  enum { SLAB = 16 };
  const int d = sample->d, period = plan->period[d - 1];
  const kb_mark mark = kb_scratch_mark();
  const kb_rows u = kb_mapped_rows(&sample->rows, &plan->map);
  for (int k = 0; k < d; k++)
    for (kb_index i = 0; i < u.n; i++)
      kb_column(&u, k)[i] -= plan->period[k] * floor(u.columns[k][i] / plan->period[k] + 0.5);
  const int slabs = (int)kb_blocks_of(period, SLAB);
  kb_index *members = KB_NEW(kb_index, u.n);
  for (int slab = 0; slab < slabs; slab++) {
    const kb_mark of_slab = kb_scratch_mark();
    kb_index count = 0;
    for (kb_index i = 0; i < u.n; i++) {
      members[count] = i;
      count += kb_min((kb_index)((u.columns[d - 1][i] / period + 0.5) * slabs), slabs - 1) == slab;
    }
    const kb_rows rows = kb_take_rows(&u, members, count);
    if (count > 0)
      kb_spread_on_torus(plan->spline, &rows, kb_moments_of(&rows, run).range, KB_NEW(double, d),
                         (const double[KB_GRID_DIMS]){1, 1, 1, 1}, run, torus);
    kb_scratch_release(of_slab);
  }
  kb_scratch_release(mark);
}

kb_array kb_wrapped_power(const kb_sample *sample, const kb_wrapping *plan, kb_run run,
                          kb_arena *arena) {
  const kb_array torus = kb_fft_array(sample->d, plan->period);
  spread_wrapped(sample, plan, run, &torus);
  kb_fft_forward(&torus, run);
  kb_array power = kb_power_shape(sample->d, plan->period);
  power.values = KB_KEEP(arena, double, power.length);
  kb_power_of_transform(&torus, plan->spline, sample->weight,
                        kb_own_pairs(sample) * kb_square(sample->weight), &power);
  return power;
}
