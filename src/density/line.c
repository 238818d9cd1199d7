/* What is asked of one column alone: quantiles, and the intervals above a level. */
#include "base/list.h"
#include "base/numbers.h"
#include "base/ranks.h"
#include "density/gaps.h"
#include "density/quadrature.h"
#include "tuning.h"

static double place_of(const kb_quadrature *q, double v) {
  return q->frame.origin[0] + v * q->frame.basis[0];
}

/* The cells and then the draws, by number, from left to right. */
static const kb_ranked *in_order(const kb_quadrature *q) {
  double *places = KB_NEW(double, q->count + q->draws.n);
  for (kb_index c = 0; c < q->count; c++)
    places[c] = place_of(q, q->cells[c]->box.low[0]);
  for (kb_index i = 0; i < q->draws.n; i++)
    places[q->count + i] = q->draws.points.columns[0][i];
  return kb_sorted(places, q->count + q->draws.n);
}

/* By bisection, until no digit is left. */
static double place_with_mass(const kb_quadrature *q, const kb_cell *cell, double mass) {
  double share = 0.5;
  for (double step = 0.25; step > 0x1p-48; step /= 2)
    share += kb_mass_up_to(cell, share) < mass ? step : -step;
  return place_of(q, cell->box.low[0] + share * cell->box.side[0]);
}

/* The distribution function, by the cells and draws. */
typedef struct {
  kb_quadrature quadrature;
  kb_index count;
  const kb_ranked *order;
  const double *below; /* the mass before each of them, and then all */
} ascent;

static ascent ascent_of(const kb_density *density) {
  const kb_quadrature q = kb_quadrature_of(density, KB_FINEST_TOL);
  const kb_index count = q.count + q.draws.n;
  const kb_ranked *order = in_order(&q);
  double *below = KB_NEW(double, count + 1);
  for (kb_index i = 0; i < count; i++) {
    const kb_index own = order[i].row;
    below[i + 1] = below[i] + (own < q.count ? q.cells[own]->mass : q.draws.masses[own - q.count]);
  }
  return (ascent){q, count, order, below};
}

const double *kb_quantiles(const kb_density *density, const double *shares, kb_index count) {
  density = kb_without_gaps(density);
  const ascent a = ascent_of(density);
  const kb_quadrature *q = &a.quadrature;
  /* With negative weights the distribution function may fall, and its first passage counts. */
  double *highest = KB_NEW(double, a.count), *out = KB_NEW(double, count);
  for (kb_index i = 0; i < a.count; i++)
    highest[i] = i > 0 ? fmax(highest[i - 1], a.below[i + 1]) : a.below[1];
  for (kb_index j = 0, i = 0; j < count; j++) {
    const double mass = shares[j] * a.below[a.count];
    i = kb_first_from_near(highest, a.count - 1, mass, i);
    const kb_index own = a.order[i].row;
    out[j] =
        own < q->count ? place_with_mass(q, q->cells[own], mass - a.below[i]) : a.order[i].value;
  }
  return kb_opened_out(density->variables, out, count);
}

double *kb_shares_below(const kb_density *density, const double *points, kb_index count) {
  density = kb_without_gaps(density);
  points = kb_closed_up(density->variables, points, count);
  const ascent a = ascent_of(density);
  const kb_quadrature *q = &a.quadrature;
  double *starts = KB_NEW(double, a.count), *out = KB_NEW(double, count);
  for (kb_index i = 0; i < a.count; i++)
    starts[i] = a.order[i].value;
  for (kb_index j = 0, begun = 0; j < count; j++) {
    begun = kb_first_from_near(starts, a.count, points[j], kb_min(begun, a.count - 1));
    double mass = a.below[begun];
    if (begun > 0 && a.order[begun - 1].row < q->count) {
      const kb_cell *cell = q->cells[a.order[begun - 1].row];
      const double share =
          (points[j] - starts[begun - 1]) / (q->frame.basis[0] * cell->box.side[0]);
      mass = share < 1 ? a.below[begun - 1] + kb_mass_up_to(cell, share) : mass;
    }
    out[j] = kb_clamp(mass / a.below[a.count], 0, 1);
  }
  return out;
}

/* A walk along the line, which notes where the density passes the level. */
typedef struct {
  kb_list ends;
  double place, rise; /* of the last node; its log density over the level */
  double stretch_end; /* of the last cell or draw */
} walk;

static int is_inside(const walk *w) {
  return w->ends.count % 2 == 1;
}

/* Nodes that follow a gap, in which the density is 0, start afresh at `start`. */
static void visit(walk *w, int after_gap, double start, double place, double rise) {
  if (after_gap && is_inside(w))
    kb_append(&w->ends, &w->stretch_end);
  if ((rise >= 0) != is_inside(w)) {
    const double crossing =
        after_gap ? start : w->place + (place - w->place) * w->rise / (w->rise - rise);
    kb_append(&w->ends, &crossing);
  }
  w->place = place;
  w->rise = rise;
}

static kb_outline intervals_of(const kb_density *density, const kb_level_set *set) {
  const kb_quadrature *q = &set->quadrature;
  const kb_ranked *order = in_order(q);
  const double deviation = sqrt(density->kernel[0]), *extent = density->variables->extent;
  const kb_rows nodes = kb_rows_new(KB_NODES_A_SIDE, 1);
  walk w = {kb_list_new(sizeof(double)), .stretch_end = -INFINITY};
  for (kb_index i = 0; i < q->count + q->draws.n; i++) {
    const kb_index own = order[i].row;
    const double start = order[i].value;
    if (own >= q->count) {
      const int after_gap = start - w.stretch_end > deviation * q->draws.widths[own - q->count];
      visit(&w, after_gap, start, start, -q->draws.depths[own - q->count] - set->log_level);
      w.stretch_end = start;
      continue;
    }
    const kb_cell *cell = q->cells[own];
    const int after_gap = start - w.stretch_end > deviation * cell->box.side[0] / 2;
    kb_place_nodes(&q->frame, &cell->box, &nodes, 0);
    for (int node = 0; node < KB_NODES_A_SIDE; node++)
      visit(&w, after_gap && node == 0, start, nodes.columns[0][node],
            cell->logs[node] + cell->slopes[node] - set->log_level);
    w.stretch_end = place_of(q, cell->box.low[0] + cell->box.side[0]);
  }
  visit(&w, 1, 0, 0, -1);

  double *ends = w.ends.count > 0 ? w.ends.items : KB_NEW(double, 1);
  const kb_outline out = {kb_rows_of(ends, w.ends.count, 1, 0), w.ends.count / 2,
                          KB_NEW(kb_index, w.ends.count / 2)};
  for (kb_index i = 0; i < w.ends.count; i++) {
    const double rounding = 1e-14 * (fabs(ends[i]) + fabs(q->frame.origin[0]) + deviation);
    ends[i] = fabs(ends[i] - extent[i % 2]) < rounding ? extent[i % 2] : ends[i];
    out.ends[i / 2] = i + 1;
  }
  return out;
}

kb_outline kb_intervals_at(const kb_density *density, double level) {
  const kb_level_set set = kb_level_set_at(density, level);
  return intervals_of(density, &set);
}

double kb_length_of(const kb_density *density, const kb_level_set *set) {
  const kb_rows ends = intervals_of(density, set).vertices;
  const double *x = kb_data_values(density->variables, ends.columns[0], ends.n);
  double length = 0;
  for (kb_index i = 0; i < ends.n; i += 2)
    length += fabs(x[i + 1] - x[i]);
  return length;
}
