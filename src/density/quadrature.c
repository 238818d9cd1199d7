/* Making a quadrature. */
#include "density/quadrature.h"

#include "base/list.h"
#include "base/matrix.h"
#include "base/numbers.h"
#include "base/ranks.h"
#include "tuning.h"

/* Of a logarithm, so that its exponential stays finite when it is summed. */
static const double LARGEST_LOG = 690;

typedef struct {
  kb_rows points;
  double *values;
} nodes;

static nodes sum_at_nodes(const kb_density *density, const kb_quadrature *q,
                          const kb_cell_box *boxes, kb_index count) {
  const kb_index each = q->frame.nodes;
  const nodes at = {kb_rows_new(count * each, density->d), KB_NEW(double, count *each)};
  for (kb_index c = 0; c < count; c++)
    kb_place_nodes(&q->frame, boxes + c, &at.points, c * each);
  const kb_question question = {at.points, .working = 1, .extends = 1, .tol = q->tol,
                                .foreseen = q->foreseen};
  kb_density_at(density, &question, at.values);
  return at;
}

/* Where the density is level any interval would do, and this makes it the middle one. */
static double tilt_at(const kb_quadrature *q, double u) {
  const double v = (u - q->frame.origin[0]) / q->frame.basis[0];
  return -KB_TILT *
         kb_square((2 * v - q->extent[0] - q->extent[1]) / (q->extent[1] - q->extent[0]));
}

static void fill_cells(const kb_density *density, const kb_quadrature *q, const nodes *at,
                       const kb_cell_box *boxes, kb_index count, kb_cell *cells) {
  const double *slopes = kb_log_jacobians(density, &at->points),
               least = fmax(KB_FLOOR_OVER_TOL * q->tol * q->peak, exp(-LARGEST_LOG));
  for (kb_index c = 0, i = 0; c < count; c++) {
    cells[c].box = boxes[c];
    for (int node = 0; node < q->frame.nodes; node++, i++) {
      cells[c].logs[node] = log(at->values[i] > least ? at->values[i] : least);
      cells[c].slopes[node] =
          (fabs(slopes[i]) < LARGEST_LOG ? slopes[i] : copysign(LARGEST_LOG, slopes[i])) +
          (density->d == 1 ? tilt_at(q, at->points.columns[0][i]) : 0);
    }
    kb_complete_cell(&q->frame, at->values + c * q->frame.nodes, cells + c);
  }
}

kb_cell *kb_evaluate_cells(const kb_density *density, const kb_quadrature *quadrature,
                           const kb_cell_box *boxes, kb_index count) {
  kb_cell *cells = KB_NEW(kb_cell, count);
  const kb_mark mark = kb_scratch_mark();
  const nodes at = sum_at_nodes(density, quadrature, boxes, count);
  fill_cells(density, quadrature, &at, boxes, count, cells);
  kb_scratch_release(mark);
  return cells;
}

/* Gauss's rule needs only a smooth density. A cut cell's mass is that of its cubics, whose errors
 * do not cancel here. To those in the logarithm, the exponential adds one of fourth order in the
 * rise. */
static double error_of_cut_cell(const kb_quadrature *q, const kb_cell *cell) {
  double error = 0, highest = -INFINITY;
  for (int k = 0; k < 2; k++)
    error += 20 * cell->cubic_error[k] + kb_square(40 * cell->spread_error[k]);
  for (int node = 0; node < KB_CELL_NODES; node++)
    highest = fmax(highest, cell->logs[node]);
  return fmin(error, 1) * exp(highest) * q->frame.volume * kb_polygon_area(&cell->box.part);
}

/* Lists the cells that have mass to speak of, after halving those on a window's border as need be.
 */
static void add_cells(const kb_density *density, kb_quadrature *q, const kb_cell *cells,
                      kb_index count) {
  kb_list kept = kb_list_new(sizeof(kb_cell *));
  for (int round = 0; count > 0; round++) {
    kb_list halves = kb_list_new(sizeof(kb_cell_box));
    for (const kb_cell *cell = cells; cell < cells + count; cell++) {
      kb_cell_box parts[4];
      if (kb_is_cut(&cell->box) && round < KB_BORDER_HALVINGS &&
          error_of_cut_cell(q, cell) > KB_BORDER_CELL_ERROR) {
        for (int p = 0, found = kb_halve_box(&cell->box, 3, parts); p < found; p++)
          kb_append(&halves, parts + p);
      } else if (fabs(cell->mass) > KB_EMPTY_CELL * q->tol) {
        kb_append(&kept, &cell);
      }
    }
    count = halves.count;
    cells = count > 0 ? kb_evaluate_cells(density, q, halves.items, count) : NULL;
  }
  q->cells = kept.items;
  q->count = kept.count;
  for (kb_index c = 0; c < q->count; c++) {
    q->mass += q->cells[c]->mass;
    q->log_slope += q->cells[c]->mass * q->cells[c]->slopes[0];
  }
  q->log_slope /= q->count > 0 ? q->mass : 1;
}

/* It has no draws yet. */
static kb_quadrature cells_of(const kb_density *density, const kb_cell_layout *layout, double tol,
                              int will_refine) {
  kb_quadrature q = {layout->frame, .tol = tol,
                     (double)(will_refine * layout->count * layout->frame.nodes)};
  if (layout->count == 0)
    return q;
  const kb_cell_box *last = layout->boxes + layout->count - 1;
  q.extent[0] = layout->boxes->low[0];
  q.extent[1] = last->low[0] + last->side[0];
  kb_cell *cells = KB_NEW(kb_cell, layout->count);
  const nodes at = sum_at_nodes(density, &q, layout->boxes, layout->count);
  for (kb_index i = 0; i < at.points.n; i++)
    q.peak = at.values[i] > q.peak && !kb_is_cut(layout->boxes + i / q.frame.nodes) ? at.values[i]
                                                                                    : q.peak;
  q.peak = q.peak > 0 ? q.peak : kb_working_peak(density);
  fill_cells(density, &q, &at, layout->boxes, layout->count, cells);
  add_cells(density, &q, cells, layout->count);
  return q;
}

kb_ranked_draws kb_rank_draws(const kb_draws *draws) {
  const kb_index n = draws->points.n;
  double *depths = KB_NEW(double, n), *above = KB_NEW(double, n + 1),
         *below = KB_NEW(double, n + 1), *sizes = KB_NEW(double, n + 1),
         *masses = KB_NEW(double, n), *widths = KB_NEW(double, n);
  const kb_rows points = kb_rows_new(n, draws->points.d);
  const kb_mark mark = kb_scratch_mark();
  for (kb_index i = 0; i < n; i++)
    depths[i] = kb_clamp(-draws->logs[i], -LARGEST_LOG, LARGEST_LOG);
  const kb_ranked *sorted = kb_sorted(depths, n);
  for (kb_index i = 0; i < n; i++) {
    const kb_index own = sorted[i].row;
    depths[i] = sorted[i].value;
    masses[i] = draws->masses[own];
    widths[i] = draws->widths[own];
    for (int k = 0; k < points.d; k++)
      kb_column(&points, k)[i] = draws->points.columns[k][own];
    above[i + 1] = above[i] + masses[i];
    sizes[i + 1] = sizes[i] + masses[i] * exp(depths[i]);
  }
  for (kb_index i = n; i > 0; i--)
    below[i - 1] = below[i] + masses[i - 1];
  kb_scratch_release(mark);
  return (kb_ranked_draws){n, points, depths, masses, widths, above, below, sizes};
}

/* Draws for the rows that cells do not cover, in proportion to their mass. */
static kb_draws draws_for_rest(const kb_density *density, kb_components rest, int with_heights) {
  double share = 0;
  for (int c = 0; c < rest.count; c++)
    share += fabs(rest.each[c].unit) * kb_total_weight(&rest.each[c].rows);
  const double count =
      fmax(round(fmin(share, 1) * kb_draws_for(density->d, density->moments.n)), KB_DRAWS_PROBED);
  return rest.count > 0 ? kb_even_draws_from(density, rest, (kb_index)count, 0, with_heights)
                        : (kb_draws){kb_rows_new(0, density->d)};
}

const double *kb_extent_of(const kb_density *density) {
  double *box = KB_NEW(double, 2 * density->d);
  for (int end = 0; end < 2 * density->d; end++)
    box[end] = density->variables[end / 2].extent[end % 2];
  return box;
}

kb_quadrature kb_quadrature_of(const kb_density *density, double tol) {
  const kb_key key = {"quadrature", density->version, tol};
  const kb_quadrature *known = kb_recall(density->memo, key);
  if (known)
    return *known;
  const kb_cell_layout layout = kb_lay_cells(density, kb_extent_of(density), tol);
  kb_quadrature q = cells_of(density, &layout, tol, 1);
  const kb_draws draws = draws_for_rest(density, layout.rest, 1);
  const int keeps =
      kb_can_keep(density->memo, (double)q.count * sizeof(kb_cell) +
                                     (double)draws.points.n * (density->d + 6) * sizeof(double));
  kb_arena *arena = keeps ? density->memo->arena : kb_current_call()->arena,
           *scratch = kb_use_arena(arena);
  q.draws = kb_rank_draws(&draws);
  kb_cell *copies = KB_NEW(kb_cell, q.count);
  const kb_cell **cells = KB_NEW(const kb_cell *, q.count);
  for (kb_index c = 0; c < q.count; c++) {
    copies[c] = *q.cells[c];
    copies[c].box.part = kb_keep_polygon(arena, &copies[c].box.part);
    cells[c] = copies + c;
  }
  kb_use_arena(scratch);
  q.cells = cells;
  q.mass += q.draws.mass_below[0];
  if (!(q.mass > 0))
    kb_fail("a density has no mass");
  if (keeps)
    kb_remember(density->memo, key, &q, sizeof q);
  return q;
}

kb_quadrature kb_quadrature_by_draws(const kb_density *density) {
  const kb_draws draws = draws_for_rest(density, kb_components_of(density), 1);
  const kb_ranked_draws ranked = kb_rank_draws(&draws);
  return (kb_quadrature){.draws = ranked, ranked.mass_below[0], density->options.tol};
}

double kb_mass_of_draws_in(const kb_density *density, const kb_draws *draws, const double *box) {
  double mass = 0, first;
  for (kb_index i = 0; i < draws->points.n; i++) {
    double own = draws->masses[i];
    for (int k = 0; k < density->d; k++) {
      const kb_variable *variable = density->variables + k;
      own *= variable->kind->copies(variable, draws->points.columns[k][i], box[2 * k],
                                    box[2 * k + 1], &first);
    }
    mass += own;
  }
  return mass;
}

/* The sums' errors mostly cancel in a mass. A looser `tol` makes each node cheaper, but needs a
 * lattice of its own, which is worth it if the nodes outnumber the rows. */
double kb_mass_of_layout(const kb_density *density, const kb_cell_layout *layout,
                         const double *box) {
  const double own = density->options.tol,
               tol = density->d > 1 && (double)layout->count * KB_CELL_NODES > density->moments.n
                         ? fmax(own, fmin(KB_LEEWAY_OF_A_MASS * own, KB_LOOSEST_MASS_TOL))
                         : own;
  const kb_draws draws = draws_for_rest(density, layout->rest, 0);
  double mass = kb_mass_of_draws_in(density, &draws, box);
  if (density->window || layout->count == 0)
    return mass + cells_of(density, layout, tol, 0).mass;
  const kb_cell_frame *frame = &layout->frame;
  const nodes at =
      sum_at_nodes(density, &(kb_quadrature){*frame, .tol = tol}, layout->boxes, layout->count);
  for (kb_index c = 0; c < layout->count; c++)
    mass += kb_mass_of_uncut_cell(frame, layout->boxes + c, at.values + c * frame->nodes);
  return mass;
}
