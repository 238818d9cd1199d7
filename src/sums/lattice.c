#include "sums/lattice.h"

#include "base/matrix.h"
#include "base/numbers.h"
#include "base/ranks.h"
#include "grid/buckets.h"
#include "sums/blocks.h"
#include "tuning.h"

/* A spline of order p folds a share (w / (2 pi - w))^p of each frequency w onto another. The bound
 * averages that over the kernel's transform, as if the data's spectrum were flat, which is the
 * worst case. The cell must also keep the kernel's transform inside the Nyquist frequency. */
double kb_widest_cell(int spline, int order, int d, double accuracy) {
  const double moment =
      sqrt(2) *
      exp((kb_log_gamma_half(order + spline + 1) - kb_log_gamma_half(order + 1)) / spline);
  const double folded = pow(accuracy / (2 * d), 1.0 / spline);
  const double aliasing = KB_TWO_PI * folded / (moment + folded * sqrt(order + spline + 1));
  return fmin(aliasing, KB_PI / kb_tail_radius(order + d, fmin(accuracy, 0.01)));
}

typedef struct {
  double low[KB_GRID_DIMS], high[KB_GRID_DIMS];
} box;

static box box_of_range(int d, const double *range) {
  box b = {{0}};
  for (int k = 0; k < d; k++) {
    b.low[k] = range[2 * k];
    b.high[k] = range[2 * k + 1];
  }
  return b;
}

/* Around these rows of the subsample, with room for those that it stands for. */
static box box_around(const kb_rows *u, double rate) {
  box b = {{0}};
  for (int k = 0; k < u->d && u->n > 0; k++) {
    double low = u->columns[k][0], high = low;
    for (kb_index i = 1; i < u->n; i++) {
      low = u->columns[k][i] < low ? u->columns[k][i] : low;
      high = u->columns[k][i] > high ? u->columns[k][i] : high;
    }
    const double room = rate < 1 ? KB_UNSEEN_EXTENT * (high - low) : 0;
    b.low[k] = low - room;
    b.high[k] = high + room;
  }
  return b;
}

/* A box that holds all the mapped rows, or nearly all. */
static box likely_box(const kb_sample *sample, const kb_rows *u, const kb_map *map) {
  const int d = sample->d;
  if (sample->rate < 1 && !sample->parts && d > 2) { /* room costs its d-th power in cells */
    double range[2 * KB_GRID_DIMS];
    kb_mapped_range(&sample->rows, map, range);
    return box_of_range(d, range);
  }
  box b = box_around(u, sample->rate);
  for (int k = 0; sample->rate < 1 && k < d; k++) {
    double low = 0, high = 0; /* of the data's own box, mapped */
    for (int j = 0; j < d; j++) {
      const double first = (sample->range[2 * j] - map->origin[j]) * map->frame[j + k * d],
                   last = (sample->range[2 * j + 1] - map->origin[j]) * map->frame[j + k * d];
      low += fmin(first, last);
      high += fmax(first, last);
    }
    b.low[k] = fmax(b.low[k], low);
    b.high[k] = fmin(b.high[k], high);
  }
  return b;
}

static double padded_volume(int d, const double *sides, double padding) {
  double volume = 1;
  for (int k = 0; k < d; k++)
    volume *= sides[k] + padding;
  return volume;
}

/* Shortens the longest sides until a tile and its halo fit the budget. */
static void cap_sides(int d, const double *extent, double budget, double halo, double *sides) {
  const kb_ranked *sorted = kb_sorted(extent, d);
  double cap = 0;
  for (int k = 0; k < d; k++) {
    cap = fmax(cap, pow(budget, 1.0 / (d - k)));
    budget /= sorted[k].value + 2 * halo;
  }
  for (int k = 0; k < d; k++)
    sides[k] = fmin(extent[k], fmax(cap - 2 * halo, halo));
}

/* A row in the densest place: the shortest stretch that holds a share, on one axis after
 * another. */
static kb_index densest_row(const kb_rows *u) {
  kb_ranked *core = KB_NEW(kb_ranked, u->n);
  kb_index count = u->n;
  for (kb_index i = 0; i < count; i++)
    core[i].row = i;
  for (int k = 0; k < u->d; k++) {
    for (kb_index i = 0; i < count; i++)
      core[i].value = u->columns[k][core[i].row];
    kb_sort(core, count);
    const kb_index last = (kb_index)ceil(KB_CORE_SHARE * (double)count) - 1;
    kb_index best = 0;
    for (kb_index i = 1; i + last < count; i++)
      if (core[i + last].value - core[i].value < core[best + last].value - core[best].value)
        best = i;
    core += best;
    count = last + 1;
  }
  return core[(count - 1) / 2].row;
}

/* The first tile: a box of at most these sides around the densest place. */
static box core_box(const kb_rows *u, double rate, const double *sides) {
  const kb_index centre = densest_row(u);
  kb_index *near = KB_NEW(kb_index, u->n), count = 0;
  for (kb_index i = 0; i < u->n; i++) {
    int within = 1;
    for (int k = 0; k < u->d; k++)
      within &= fabs(u->columns[k][i] - u->columns[k][centre]) <= sides[k];
    near[count] = i;
    count += within;
  }
  const kb_rows cluster = kb_take_rows(u, near, count);
  box b = box_around(&cluster, rate);
  for (int k = 0; k < u->d; k++)
    if (b.high[k] - b.low[k] > sides[k]) {
      b.low[k] = u->columns[k][centre] - sides[k] / 2;
      b.high[k] = b.low[k] + sides[k];
    }
  return b;
}

/* Gives a grid to each further tile whose rows would cost more as strays, while memory lasts. `u`
 * is the subsample, in cells from the first tile's corner. Returns the keys, and adds to the
 * cost. */
static kb_dictionary busy_tiles(const kb_sample *sample, const kb_rows *u, const double *side,
                                kb_lattice_plan *plan) {
  const int d = u->d;
  const double *points = u->columns[0],
               reach[] = {plan->reach, plan->reach, plan->reach, plan->reach};
  const kb_index stride = kb_round_up(u->n, KB_BATCH);
  kb_dictionary chosen = kb_dictionary_new(d, 1);
  kb_dictionary_add(&chosen, (const double[KB_GRID_DIMS]){0});
  const kb_buckets tiles = kb_buckets_new(d, points, u->n, stride, side, &chosen),
                   neighbourhoods = kb_buckets_new(d, points, u->n, stride, reach, NULL);
  double *listing = KB_NEW(double, tiles.boxes.count);
  const double pair_cost = kb_stray_partner_cost(d, plan->spline) / kb_square(sample->rate);
  for (kb_index i = 0; i < u->n; i++)
    listing[tiles.box_of[i]] +=
        pair_cost * (double)(kb_bucket_size(&neighbourhoods, neighbourhoods.box_of[i]) - 1);

  const double grid_cost = 2 * KB_CELL_COST * plan->cells;
  kb_ranked *busy = KB_NEW(kb_ranked, tiles.boxes.count);
  kb_index count = 0;
  for (kb_index tile = 1; tile < tiles.boxes.count; tile++) {
    const double seen = (double)kb_bucket_size(&tiles, tile),
                 loose = KB_STRAY_COST * seen / sample->rate;
    double remoteness = 0;
    for (int k = 0; k < d; k++)
      remoteness += fabs(kb_bucket_key(&tiles, tile)[k]);
    plan->cost += fmin(listing[tile] + loose, grid_cost);
    if ((loose > grid_cost / 2 || listing[tile] > 2 * grid_cost) && seen >= KB_FEWEST_FOR_A_TILE &&
        remoteness < KB_REMOTEST_TILE)
      busy[count++] = (kb_ranked){-seen, tile};
  }
  kb_sort(busy, count);
  const double room = floor(kb_node_budget(sample->n) / padded_volume(d, side, plan->spline));
  for (kb_index i = 0; i < count && (double)chosen.count < room; i++)
    kb_dictionary_add(&chosen, kb_bucket_key(&tiles, busy[i].row));
  return chosen;
}

/* A higher order costs more for each point, and allows wider cells. */
static int cheapest_spline(int d, kb_lattice_needs needs, const double *extent, double budget) {
  static const int SPLINES[] = {4, 6, 8, 12};
  const double usual_cell =
      kb_widest_cell(KB_USUAL_SPLINE, needs.order, d, needs.accuracy) * needs.stretch;
  const double volume =
      fmin(padded_volume(d, extent, needs.reach), 8 * budget * pow(usual_cell, d));
  int best = SPLINES[0];
  double least = INFINITY;
  for (int s = 0; s < 4; s++) {
    const double cell = kb_widest_cell(SPLINES[s], needs.order, d, needs.accuracy) * needs.stretch;
    const double cost = needs.points * kb_spreading_cost(d, SPLINES[s]) +
                        needs.uses * KB_CELL_COST * volume / pow(cell, d);
    best = cost < least ? SPLINES[s] : best;
    least = fmin(least, cost);
  }
  return best;
}

kb_lattice_plan kb_plan_lattice(const kb_sample *sample, kb_lattice_needs needs) {
  const int d = sample->d;
  const double budget = kb_window_budget(d, sample->n) / pow(needs.stretch, 3);
  kb_map map = {sample->centre, needs.frame};
  kb_rows u = kb_mapped_rows(&sample->subsample, &map);
  box b = likely_box(sample, &u, &map);
  double extent[KB_GRID_DIMS], side[KB_GRID_DIMS], shift[KB_GRID_DIMS];
  for (int k = 0; k < d; k++)
    extent[k] = b.high[k] - b.low[k];

  kb_lattice_plan plan = {.spline = cheapest_spline(d, needs, extent, budget)};
  const double cell = kb_widest_cell(plan.spline, needs.order, d, needs.accuracy) * needs.stretch;
  map.frame = kb_scaled(d, 1 / cell, needs.frame);
  plan.reach = ceil(needs.reach / cell);
  for (int k = 0; k < d; k++) {
    b.low[k] /= cell;
    extent[k] /= cell;
    b.high[k] = b.low[k] + extent[k];
  }
  cap_sides(d, extent, budget, plan.reach + plan.spline / 2.0, side);
  const double single = padded_volume(d, extent, plan.reach);
  const int one_tile = single <= fmin(4 * budget, KB_LARGEST_TILE) ||
                       single <= 2 * padded_volume(d, side, 2 * plan.reach);
  if (!one_tile) {
    u = kb_mapped_rows(&sample->subsample, &map);
    b = core_box(&u, sample->rate, side);
  }
  for (int k = 0; k < d; k++) {
    shift[k] = 0.5 - b.low[k];
    side[k] = ceil(b.high[k] - b.low[k]) + 1;
  }
  map.shift = shift;
  plan.cells = padded_volume(d, side, plan.spline + plan.reach * (one_tile ? 1 : 2));
  plan.cost =
      needs.points * kb_spreading_cost(d, plan.spline) + needs.uses * KB_CELL_COST * plan.cells;
  kb_dictionary tiles = {.count = 1, .keys = KB_NEW(double, d)};
  if (!one_tile) {
    u = kb_mapped_rows(&sample->subsample, &map);
    tiles = busy_tiles(sample, &u, side, &plan);
  }
  plan.layout = kb_layout_new(d, plan.spline, map, side, tiles.keys, tiles.count);
  return plan;
}

/* On a grid that outgrows the cache, a wide stencil waits for memory unless each row lies near the
 * last. */
static kb_findings spread_part(const double *layout, const kb_rows *part, kb_run run) {
  const kb_tiling tiling = kb_tiling_new(layout);
  const kb_index nodes = kb_node_count(&tiling);
  kb_rows rows = *part;
  if ((double)nodes > KB_CACHED_NODES &&
      kb_spreading_cost(tiling.d, tiling.order) > 2 * KB_SORTING_COST)
    rows = kb_take_rows(part, kb_block_order(part, &tiling.map, run), part->n);
  double *grids = KB_NEW(double, nodes);
  kb_index *strays;
  const kb_index count = kb_spread_rows(&tiling, &rows, run, grids, &strays);
  return (kb_findings){grids, nodes, kb_take_rows(&rows, strays, count)};
}

const kb_task kb_spreading_task = {"spread", spread_part};

kb_lattice kb_spread_sample(const kb_sample *sample, const kb_lattice_plan *plan, kb_run run) {
  if (!(plan->cells <= KB_MOST_CELLS))
    kb_stop((kb_fault){"limit", "cells", .value = plan->cells});
  const kb_findings found =
      kb_pass_over(sample, &kb_spreading_task, plan->layout.numbers, plan->layout.length, run);
  const kb_tiling tiling = kb_tiling_new(plan->layout.numbers);
  if (found.length != kb_node_count(&tiling))
    kb_fail("a pass over the parts does not fit its lattice");
  return (kb_lattice){plan->layout, found.totals, found.rows};
}
