/* Level sets. tally() adds up a quadrature on either side of a level, and solve() inverts that. The
 * rest makes the quadrature fine enough along the level's contour: it halves the cells that the
 * contour crosses, or takes new draws. Levels are logarithms throughout. */
#include "base/list.h"
#include "base/numbers.h"
#include "base/ranks.h"
#include "density/gaps.h"
#include "density/quadrature.h"
#include "tuning.h"

typedef struct {
  double inside, outside, size;
  double mass_rate, size_rate; /* at which those inside grow as the level falls */
  double edge_logs; /* the cells' `logs` along the contour, summed in proportion to `mass_rate` */
  kb_index draws;   /* inside */
} totals;

/* Within a node's box the density rises towards the inside, which so gets more than its share. */
static void tally_cell(const kb_cell *cell, int nodes, double level, totals *t) {
  for (int node = 0; node < nodes; node++) {
    const double spread = cell->spreads[node], mass = cell->masses[node], size = cell->sizes[node],
                 rise = cell->heights[node] - level;
    if (fabs(rise) >= spread) {
      *(rise > 0 ? &t->inside : &t->outside) += mass;
      t->size += rise > 0 ? size : 0;
      continue;
    }
    const double share = 0.5 + rise / (2 * spread), tilt = spread < 1 ? spread : 1,
                 rate = mass * (1 + tilt * (1 - 2 * share)) / (2 * spread);
    t->inside += mass * share * (1 + tilt * (1 - share));
    t->outside += mass * (1 - share) * (1 - tilt * share);
    t->size += size * share;
    t->mass_rate += rate;
    t->size_rate += size / (2 * spread);
    t->edge_logs += rate * cell->logs[node];
  }
}

/* Each draw lies half on either side of its own height, and between two the sums are linear. */
static void tally_draws(const kb_ranked_draws *draws, double level, totals *t) {
  const kb_index i = t->draws =
      kb_first_from_near(draws->depths, draws->n, nextafter(-level, INFINITY), 0);
  double mass = 0, size = 0;
  if (i > 0 && i < draws->n) {
    const double *masses = draws->masses + i, *sizes = draws->size_above + i,
                 along =
                     (-level - draws->depths[i - 1]) / (draws->depths[i] - draws->depths[i - 1]);
    mass = (along * masses[0] - (1 - along) * masses[-1]) / 2;
    size = fmax(mass * exp(-level), sizes[-1] - sizes[0]);
  }
  t->inside += draws->mass_above[i] + mass;
  t->outside += draws->mass_below[i] - mass;
  t->size += draws->size_above[i] + size;
}

static totals tally(const kb_quadrature *q, double level) {
  totals t = {0};
  for (kb_index c = 0; c < q->count; c++) {
    const kb_cell *cell = q->cells[c];
    if (cell->highest <= level) {
      t.outside += cell->mass;
    } else if (cell->lowest >= level) {
      t.inside += cell->mass;
      t.size += cell->size;
    } else {
      tally_cell(cell, q->frame.nodes, level, &t);
    }
  }
  tally_draws(&q->draws, level, &t);
  return t;
}

/* What is asked for, and what has been found so far. */
typedef struct {
  double share; /* NAN if the level is given */
  double level;
  totals totals;
} search;

static int is_given(const search *s) {
  return __builtin_isnan(s->share);
}

/* The mass that the region has too much. It is taken from the smaller side, which has the digits,
 * and which is all that draws by importance sampling cover. */
static double excess(const kb_quadrature *q, const search *s) {
  return s->share < 0.5 ? s->totals.inside - s->share * q->mass
                        : (1 - s->share) * q->mass - s->totals.outside;
}

/* Newton's method from the level so far, which bisects wherever a step would not halve the last. */
static void solve(const kb_quadrature *q, double error, search *s) {
  if (is_given(s)) {
    s->totals = tally(q, s->level);
    return;
  }
  double low = q->draws.n > 0 ? -q->draws.depths[q->draws.n - 1] : INFINITY,
         high = q->draws.n > 0 ? -q->draws.depths[0] : -INFINITY;
  for (kb_index c = 0; c < q->count; c++) {
    low = q->cells[c]->lowest < low ? q->cells[c]->lowest : low;
    high = q->cells[c]->highest > high ? q->cells[c]->highest : high;
  }
  const double close_enough = 1e-3 * error * fmin(s->share, 1 - s->share) * q->mass;
  double last_step = high - low;
  s->level = kb_clamp(s->level, low, high);
  for (int steps = 1;; steps++) {
    s->totals = tally(q, s->level);
    const double surplus = excess(q, s), newton = s->level + surplus / s->totals.mass_rate;
    *(surplus > 0 ? &low : &high) = s->level;
    const double next = newton > low && newton < high && fabs(newton - s->level) < last_step / 2
                            ? newton
                            : (low + high) / 2;
    if (fabs(surplus) <= close_enough || !(next > low && next < high) ||
        steps == KB_MOST_LEVEL_STEPS)
      return;
    last_step = next == newton ? fabs(next - s->level) : high - low;
    s->level = next;
  }
}

/* The error in the density's logarithm that changes the region's size by the share `error`. It is
 * far less for a small or a flat region. If the level is to be found, that must be as right itself.
 */
static double allowed_error(const search *s, double error) {
  const double span = s->totals.size_rate > 0 ? s->totals.size / s->totals.size_rate : 1;
  return error * fmin(span, is_given(s) ? KB_LEEWAY_OF_A_SIZE : 1);
}

/* The `tol` that the sums need along the contour. Flatness alone never asks for direct sums. */
static double tol_needed(const kb_quadrature *q, const search *s, double error) {
  const totals *t = &s->totals;
  const double on_edge = t->mass_rate > 0 ? t->edge_logs / t->mass_rate : s->level - q->log_slope,
               unit = KB_TOL_OVER_ERROR * exp(fmin(on_edge - log(q->peak), 0));
  return fmin(unit * error, fmax(unit * allowed_error(s, error), KB_FINEST_TOL));
}

/* Would smaller cells follow the rounding errors in their nodes' places? */
static int is_near_rounding(const kb_cell_frame *frame, const kb_cell_box *box) {
  for (int k = 0; k < frame->d; k++) {
    const double unit = frame->basis[k + k * frame->d];
    if (box->side[k] < KB_NARROWEST_CELL * fabs(frame->origin[k] / unit + box->low[k]))
      return 1;
  }
  return 0;
}

/* Can a cell's halves be had from its cubics? Their errors cancel along a contour that bends. One
 * that runs straight along an axis meets the same error in every cell. */
static int can_interpolate(const kb_cell_frame *frame, const kb_cell *cell, double allowed) {
  const double *errors = cell->cubic_error, larger = fmax(errors[0], errors[1]);
  const int straight = frame->d > 1 && fmin(errors[0], errors[1]) < KB_STRAIGHT_CONTOUR * larger;
  return larger * (straight ? KB_STRAIGHT_CONTOUR_ERROR : 1) <= allowed;
}

/* The bits of the axes along which a cell on the contour is to be halved. */
static unsigned axes_to_halve(const kb_quadrature *q, const search *s, const kb_cell *cell,
                              double error, double allowed) {
  const totals *t = &s->totals;
  const double of_mass = is_given(s) ? 0 : cell->mass / (fmin(s->share, 1 - s->share) * q->mass),
               share = fmax(of_mass, cell->size / t->size);
  if (share < KB_NEGLIGIBLE_CELL * error || is_near_rounding(&q->frame, &cell->box))
    return 0;
  unsigned axes = 0;
  for (int k = 0; k < q->frame.d; k++)
    axes |= (unsigned)(fmax(cell->cubic_error[k], cell->spread_error[k]) > allowed) << k;
  const int too_large =
      share > (kb_is_cut(&cell->box) ? KB_SHARE_OF_A_CUT_CELL : KB_SHARE_OF_A_CELL);
  return axes ? axes : too_large ? (1u << q->frame.d) - 1 : 0;
}

/* Halves the cells on the contour that are too coarse, and keeps the cells' order. The halves come
 * from a cell's cubics if those are right enough, and otherwise from new sums. False if there were
 * none; or too many, and then draws take the cells' place. */
static int refine_cells(const kb_density *density, kb_quadrature *q, const search *s,
                        double error) {
  const double allowed = fmax(allowed_error(s, error), 10 * KB_FINEST_TOL);
  unsigned *axes = KB_NEW(unsigned, q->count);
  kb_index most = 0;
  for (kb_index c = 0; c < q->count; c++) {
    const kb_cell *cell = q->cells[c];
    axes[c] = cell->lowest < s->level && cell->highest > s->level
                  ? axes_to_halve(q, s, cell, error, allowed)
                  : 0;
    most += axes[c] == 3 ? 4 : axes[c] ? 2 : 0;
  }
  if (most > 0 && (double)(q->count + most) > KB_MOST_REFINED_CELLS)
    *q = kb_quadrature_by_draws(density);
  if (most == 0 || q->count == 0)
    return 0;
  const kb_cell **cells = KB_NEW(const kb_cell *, q->count + most);
  kb_cell_box *unknown = KB_NEW(kb_cell_box, most), parts[4];
  kb_index count = 0, unknowns = 0;
  for (kb_index c = 0; c < q->count; c++) {
    const kb_cell *cell = q->cells[c];
    if (!axes[c]) {
      cells[count++] = cell;
      continue;
    }
    const int found = kb_halve_box(&cell->box, axes[c], parts);
    kb_cell *known = can_interpolate(&q->frame, cell, allowed) ? KB_NEW(kb_cell, found) : NULL;
    for (int p = 0; p < found; p++) {
      if (known)
        kb_interpolate_cell(&q->frame, cell, parts + p, known + p);
      else
        unknown[unknowns++] = parts[p];
      cells[count++] = known ? known + p : NULL;
    }
  }
  const kb_cell *summed = unknowns > 0 ? kb_evaluate_cells(density, q, unknown, unknowns) : NULL;
  for (kb_index c = 0; summed && c < count; c++)
    cells[c] = cells[c] ? cells[c] : summed++;
  q->cells = cells;
  q->count = count;
  return 1;
}

/* Refines the cells until they serve. It starts again with a lower `tol` if their sums will not. */
static void measure_by_cells(const kb_density *density, kb_quadrature *q, search *s) {
  const double error = kb_level_error(density->d),
               finest = density->lattice ? KB_FINEST_TOL : 1e-290;
  for (int round = 0;; round++) {
    solve(q, error, s);
    const double needed = fmax(tol_needed(q, s, error), finest);
    if (round >= KB_MOST_REFINEMENTS)
      return;
    if (needed < q->tol / 2) {
      const double steps = ceil(-log10(2 * needed) / KB_DIGITS_A_STEP);
      const kb_quadrature finer =
          kb_quadrature_of(density, fmax(pow(10, -KB_DIGITS_A_STEP * steps), finest));
      if (finer.count == 0)
        return;
      *q = finer;
    } else if (!refine_cells(density, q, s, error)) {
      return;
    }
    kb_check_interrupt();
  }
}

/* For a level that is given: how far it is under the kernel's peak, in the logarithm, at the row
 * where the transformations make that most. */
static double depth_under_kernel(const kb_density *density, double level) {
  const double *slopes = kb_log_jacobians(density, &density->rows);
  double steepest = -INFINITY;
  for (kb_index i = 0; i < density->rows.n; i++)
    steepest = fmax(steepest, slopes[i]);
  return log(kb_peak(density->d, density->kernel)) + steepest - level;
}

static kb_ranked_draws draws_for_rare_region(const kb_density *density, const search *s) {
  const double own = density->options.tol;
  if (!is_given(s)) {
    const double outside = 1 - s->share;
    return kb_draws_in_tails(density, outside, kb_chi_squared_above(density->d, outside),
                             fmax(fmin(own, outside / 1000), KB_FINEST_TOL));
  }
  const double depth = depth_under_kernel(density, s->level),
               under_peak =
                   exp(-depth) * kb_peak(density->d, density->kernel) / kb_working_peak(density);
  return kb_draws_in_tails(density, KB_RARE_SHARE_OF_A_LEVEL,
                           fmax(2 * (depth - log(density->moments.n)),
                                kb_chi_squared_above(density->d, KB_RARE_SHARE_OF_A_LEVEL)),
                           kb_clamp(under_peak / KB_DEPTH_OVER_TOL, 1e-290, own));
}

static void measure_by_draws(const kb_density *density, kb_quadrature *q, search *s) {
  const double error = kb_level_error(density->d);
  solve(q, error, s);
  if (is_given(s) ? s->totals.outside < KB_RARE_SHARE_OF_A_LEVEL : 1 - s->share < KB_RARE_SHARE) {
    q->draws = draws_for_rare_region(density, s);
    solve(q, error, s);
    return;
  }
  for (int round = 0; round < KB_MOST_ZOOMS && density->d <= KB_GRID_DIMS &&
                      (double)s->totals.draws < KB_LEAST_INNER_SHARE * (double)q->draws.n;
       round++) {
    const kb_index kept = kb_min(kb_max(4 * s->totals.draws, KB_ZOOM_CENTRES), q->draws.n);
    q->draws = kb_draws_near_top(density, &q->draws, kept);
    solve(q, error, s);
  }
}

/* On a plateau no level has just the share asked for, and the region takes a part of it. */
static kb_region region_found(const kb_quadrature *q, const search *s) {
  const double level = exp(s->level);
  return is_given(s) ? (kb_region){s->totals.inside / q->mass, level, s->totals.size}
                     : (kb_region){s->share, level, s->totals.size - excess(q, s) / level};
}

static kb_level_set measure(const kb_density *density, search s) {
  kb_quadrature q =
      kb_quadrature_of(density, density->d == 1 ? KB_FINEST_TOL : density->options.tol);
  if (!is_given(&s)) /* a first guess: that of a normal density in two columns */
    s.level = log(q.peak * (1 - s.share)) + q.log_slope;
  if (q.count > 0)
    measure_by_cells(density, &q, &s);
  if (q.count == 0)
    measure_by_draws(density, &q, &s);
  kb_level_set set = {region_found(&q, &s), s.level, q};
  /* So that it is the length of the intervals, to the digit, where those have their digits. */
  if (density->d == 1 && q.draws.n == 0 && !density->variables->gaps)
    set.region.size = kb_length_of(density, &set);
  return set;
}

kb_level_set kb_level_set_at(const kb_density *density, double level) {
  return measure(density, (search){NAN, log(level)});
}

static kb_region kept_region(const kb_density *density, kb_key key, search s) {
  const kb_region *known = kb_recall(density->memo, key);
  if (known)
    return *known;
  const kb_mark mark = kb_scratch_mark();
  const kb_region region = measure(kb_without_gaps(density), s).region;
  kb_scratch_release(mark);
  if (kb_can_keep(density->memo, sizeof region))
    kb_remember(density->memo, key, &region, sizeof region);
  return region;
}

kb_region kb_region_with_share(const kb_density *density, double share) {
  return kept_region(density, (kb_key){"region with share", density->version, share},
                     (search){share});
}

kb_region kb_region_at_level(const kb_density *density, double level) {
  return kept_region(density, (kb_key){"region at level", density->version, level},
                     (search){NAN, log(level)});
}
