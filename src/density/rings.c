/* The outline of a region in two columns.
 *
 * It is traced on a lattice that lies along the kernel, and only in those tiles of it that the
 * region meets. So a thin ridge, or towns far apart, cost no more than one round cluster. */
#include <string.h>

#include "base/list.h"
#include "base/matrix.h"
#include "base/numbers.h"
#include "data/quantile.h"
#include "density/gaps.h"
#include "density/quadrature.h"
#include "grid/outline.h"
#include "tuning.h"

/* What the quadrature tells of the region. */
typedef struct {
  kb_list seeds;  /* pairs of working coordinates, in or beside it */
  kb_list widths; /* the kernels' lambda along its edge */
  double area;    /* in working coordinates */
  double stretch; /* the most that a unit of that is in the data's units */
} survey;

/* A window's cells reach past it, and a cell's top may lie there. So its seed is brought into the
 * window's box, which is NULL if there is no window. */
static void survey_cells(const kb_level_set *set, const double *box, survey *s) {
  const kb_quadrature *q = &set->quadrature;
  const kb_rows nodes = kb_rows_new(KB_CELL_NODES, 2);
  for (kb_index c = 0; c < q->count; c++) {
    const kb_cell *cell = q->cells[c];
    if (cell->highest <= set->log_level)
      continue;
    if (cell->lowest < set->log_level)
      kb_append(&s->widths, &cell->box.width);
    kb_place_nodes(&q->frame, &cell->box, &nodes, 0);
    int top = 0, inside = 0;
    double least_slope = INFINITY;
    for (int node = 0; node < KB_CELL_NODES; node++) {
      top = cell->heights[node] > cell->heights[top] ? node : top;
      inside += cell->heights[node] >= set->log_level;
      least_slope = cell->slopes[node] < least_slope ? cell->slopes[node] : least_slope;
    }
    double seed[] = {nodes.columns[0][top], nodes.columns[1][top]};
    for (int k = 0; box && k < 2; k++)
      seed[k] = kb_clamp(seed[k], box[2 * k], box[2 * k + 1]);
    kb_append(&s->seeds, seed);
    s->area += q->frame.volume * cell->box.side[0] * cell->box.side[1] * inside / KB_CELL_NODES;
    s->stretch = inside ? fmax(s->stretch, exp(-least_slope)) : s->stretch;
  }
}

/* A kernel that spans only a few doubles has none. */
static int has_outline(double x, double y, const double *deviations, double width) {
  return fmax(fabs(x) / deviations[0], fabs(y) / deviations[1]) <= KB_LARGEST_OUTLINED * width;
}

/* Draws down to half of the level also find a peak that only just passes it. */
static void survey_draws(const kb_density *density, const kb_level_set *set, survey *s) {
  const kb_ranked_draws *draws = &set->quadrature.draws;
  const double *slopes = kb_log_jacobians(density, &draws->points),
               *deviations = kb_conditional_deviations(2, density->kernel);
  for (kb_index i = 0; i < draws->n && -draws->depths[i] >= set->log_level - log(2); i++) {
    const double seed[] = {draws->points.columns[0][i], draws->points.columns[1][i]};
    if (!has_outline(seed[0], seed[1], deviations, draws->widths[i]))
      continue;
    kb_append(&s->seeds, seed);
    if (-draws->depths[i] < set->log_level) {
      kb_append(&s->widths, draws->widths + i);
    } else {
      s->area += draws->masses[i] * exp(slopes[i] + draws->depths[i]);
      s->stretch = fmax(s->stretch, exp(-slopes[i]));
    }
  }
}

/* Each seed in the box, as often as a circle repeats it there. */
static kb_rows seeds_in(const kb_density *density, const kb_list *seeds, const double *box) {
  kb_list found = kb_list_new(2 * sizeof(double));
  for (const double *seed = seeds->items, *end = seed + 2 * seeds->count; seed < end; seed += 2) {
    double first[2], copies[2], period[2];
    for (int k = 0; k < 2; k++) {
      const kb_variable *variable = density->variables + k;
      copies[k] = variable->kind->copies(variable, seed[k], box[2 * k], box[2 * k + 1], first + k);
      period[k] = copies[k] > 1 ? variable->edges[1] - variable->edges[0] : 0;
    }
    for (int i = 0; i < copies[0]; i++)
      for (int j = 0; j < copies[1]; j++)
        kb_append(&found, (const double[]){first[0] + i * period[0], first[1] + j * period[1]});
  }
  const kb_rows rows = kb_rows_new(found.count, 2);
  for (kb_index i = 0; i < 2 * found.count; i++)
    kb_column(&rows, (int)(i % 2))[i / 2] = ((const double *)found.items)[i];
  return rows;
}

/* Moves in the ends of a transformed column, to where the data's values can still be told apart,
 * and still have some width beside the rows'. */
static void keep_resolved(const kb_density *density, int k, double widest, double ends[2]) {
  enum { PROBES = KB_RESOLUTION_PROBES };
  const kb_variable *variable = density->variables + k;
  const double deviation = sqrt(density->kernel[3 * k]), *range = density->moments.range + 2 * k,
               wide = widest * deviation,
               /* A slope like exp(u) carries a region this far. */
      reach = 2 * wide * (KB_LARGEST_PEAK_SHIFT + wide), from = fmax(range[0] - reach, ends[0]),
               to = fmin(range[1] + reach, ends[1]),
               *at_rows = kb_log_slopes(variable, 0, range, 2);
  /* The probes are even among the rows, and then ever sparser, since that reach may be immense. */
  const double middle = (range[0] + range[1]) / 2, scale = range[1] - range[0] + deviation,
               low = asinh((from - middle) / scale), high = asinh((to - middle) / scale);
  double *u = KB_NEW(double, PROBES);
  for (int i = 0; i < PROBES; i++)
    u[i] = middle + scale * sinh(low + (high - low) * i / (PROBES - 1));
  u[0] = from;
  u[PROBES - 1] = to;
  const double *x = kb_data_values(variable, u, PROBES),
               *slopes = kb_log_slopes(variable, 0, u, PROBES),
               least = exp(-fmax(at_rows[0], at_rows[1]));
  int first = PROBES, last = -1;
  for (int i = 0; i < PROBES; i++)
    if (exp(-slopes[i]) >= KB_OUTLINE_RESOLUTION * fmax(fabs(x[i]) / deviation, least) ||
        u[i] == ends[0] || u[i] == ends[1]) {
      first = i < first ? i : first;
      last = i;
    }
  ends[0] = last > first && first > 0 ? u[first] : ends[0];
  ends[1] = last > first && last < PROBES - 1 ? u[last] : ends[1];
}

typedef struct {
  const kb_density *density;
  double level, tol, foreseen;
  const double *kernel; /* that of the narrower kernels near the outline */
  kb_rows seeds;
  double box[4];
  int upright; /* the box may cut the region, so the lattice lies along its sides */
  /* Node (i, j) lies at origin + (i, j) basis. Those in the box are within `inside`, 2 x 2. */
  double origin[2], inside[4], step;
  double *basis;
} lattice;

/* Returns the tiles that hold the seeds, after widening the step if those would be too many. */
static kb_tiles lay_lattice(lattice *l, double step) {
  const double *box = l->box, *unit = l->upright
                                          ? kb_diagonal(2, kb_conditional_deviations(2, l->kernel))
                                          : kb_root(2, l->kernel);
  for (l->step = step;; l->step *= 1.5) {
    l->basis = kb_scaled(2, l->step, unit);
    for (int k = 0; k < 2; k++) {
      const double low = box[2 * k], high = box[2 * k + 1];
      double *spacing = l->basis + 3 * k;
      l->origin[k] = low > -INFINITY ? low : high < INFINITY ? high : l->seeds.columns[k][0];
      if (high - low < INFINITY)
        *spacing = (high - low) / fmax(ceil((high - low) / *spacing), KB_CELLS_BETWEEN_BOUNDS);
      l->inside[2 * k] = round((low - l->origin[k]) / *spacing);
      l->inside[2 * k + 1] = round((high - l->origin[k]) / *spacing);
    }
    const kb_map to_tiles = {l->origin, kb_scaled(2, 1.0 / KB_TILE_CELLS, kb_inverse(2, l->basis))};
    const kb_rows places = kb_mapped_rows(&l->seeds, &to_tiles);
    const kb_tiles tiles = kb_tiles_holding(&places);
    if ((double)tiles.keys.count <= KB_MOST_TILES * fmax(1, kb_square(l->step / KB_OUTLINE_STEP)))
      return tiles;
  }
}

/* Those beyond the box are brought onto its sides. */
static kb_rows points_at(const lattice *l, const kb_rows *nodes) {
  const kb_rows points = kb_rows_new(nodes->n, 2);
  for (int k = 0; k < 2; k++)
    for (kb_index i = 0; i < nodes->n; i++) {
      const double own = nodes->columns[k][i];
      kb_column(&points, k)[i] = own <= l->inside[2 * k] ? l->box[2 * k]
                                 : own >= l->inside[2 * k + 1]
                                     ? l->box[2 * k + 1]
                                     : l->origin[k] + (nodes->columns[0][i] * l->basis[2 * k] +
                                                       nodes->columns[1][i] * l->basis[2 * k + 1]);
    }
  return points;
}

/* The density over the level, which is 0 beyond the box.
 *
 * On a pole, such as that of "sqrt" at 0, the density is infinite, and the region has a sliver
 * along it. A node there gets the value that puts the outline where the pole's power of the
 * distance does, going by the next node in. */
static double *ratios_at(const lattice *l, const kb_rows *nodes, const kb_rows *points) {
  const kb_rows moved = kb_bind_rows(points, &(kb_rows){0, 2});
  double *ratios = KB_NEW(double, nodes->n), *powers = KB_NEW(double, nodes->n);
  for (int end = 0; end < 4; end++) {
    const kb_variable *variable = l->density->variables + end / 2;
    const double edge = variable->edges[end % 2], step = l->basis[3 * (end / 2)],
                 power = kb_power_of_pole(variable, end % 2, step);
    double *u = kb_column(&moved, end / 2);
    for (kb_index i = 0; power > 0 && i < nodes->n; i++)
      if (u[i] == edge) {
        u[i] += end % 2 ? -step : step;
        powers[i] = power;
      }
  }
  const kb_question question = {moved, .extends = 1, .tol = l->tol, .foreseen = l->foreseen};
  kb_density_at(l->density, &question, ratios);
  for (kb_index i = 0; i < nodes->n; i++) {
    ratios[i] /= l->level;
    const double sliver = powers[i] > 0 && ratios[i] < 1 ? pow(ratios[i], 1 / powers[i]) : 0;
    if (sliver > KB_THINNEST_SLIVER)
      ratios[i] = pow(ratios[i], -sliver / (1 - sliver));
    for (int k = 0; k < 2; k++)
      if (nodes->columns[k][i] < l->inside[2 * k] || nodes->columns[k][i] > l->inside[2 * k + 1])
        ratios[i] = 0;
  }
  return ratios;
}

/* A unit of working area at each point, in the data's units. */
static const double *stretches_at(const kb_density *density, const kb_rows *points) {
  double *stretches = kb_log_jacobians(density, points);
  for (kb_index i = 0; i < points->n; i++)
    stretches[i] = stretches[i] == 0 ? 1 : fmin(exp(-stretches[i]), 1e250);
  return stretches;
}

/* Adds tiles until the outline crosses no open side. The vertices are in working coordinates.
 * Chords cut the region's area short, by a share of about (outline / area)^2 / 12 in cells. */
static kb_outline trace(const lattice *l, kb_tiles tiles, double *error) {
  kb_list values = kb_list_new(KB_TILE_NODES * sizeof(double));
  double area = 0, length = 0;
  for (kb_index first = 0; first < tiles.keys.count; first = values.count) {
    const kb_mark mark = kb_scratch_mark();
    const kb_rows nodes = kb_tile_nodes(&tiles, first), points = points_at(l, &nodes);
    const double *ratios = ratios_at(l, &nodes, &points),
                 *stretches = stretches_at(l->density, &points);
    for (kb_index i = 0; i < nodes.n; i++) /* a tile shares its first row and column */
      area += ratios[i] >= 1 && i % KB_TILE_SIDE > 0 && i / KB_TILE_SIDE % KB_TILE_SIDE > 0
                  ? stretches[i]
                  : 0;
    for (kb_index i = 0; i < nodes.n; i += KB_TILE_NODES)
      kb_append(&values, ratios + i);
    kb_scratch_release(mark);
    tiles.values = values.items;
    kb_reconcile_tiles(&tiles, first);
    kb_extend_tiles(&tiles, first);
  }
  kb_outline outline = kb_trace_outline(&tiles);
  const kb_rows in_cells = outline.vertices;
  outline.vertices = points_at(l, &in_cells);
  const double *stretches = stretches_at(l->density, &outline.vertices), *x = in_cells.columns[0],
               *y = in_cells.columns[1];
  for (kb_index ring = 0, i = 1; ring < outline.rings; ring++, i++)
    for (; i < outline.ends[ring]; i++)
      length += stretches[i] * sqrt(kb_square(x[i] - x[i - 1]) + kb_square(y[i] - y[i - 1]));
  *error = length > 0 && area > 0 ? kb_square(length / area) / 12 : INFINITY;
  return outline;
}

/* Without repeated vertices, or rings that have no area or too few digits. */
static kb_outline tidied(const kb_outline *outline, const double *deviations) {
  kb_outline out = {kb_rows_new(outline->vertices.n, 2), 0, KB_NEW(kb_index, outline->rings)};
  const double *x = outline->vertices.columns[0], *y = outline->vertices.columns[1];
  kb_index count = 0;
  for (kb_index ring = 0, i = 0; ring < outline->rings; ring++) {
    const kb_index first = count;
    for (; i < outline->ends[ring]; i++)
      if (count == first || x[i] != x[i - 1] || y[i] != y[i - 1]) {
        kb_column(&out.vertices, 0)[count] = x[i];
        kb_column(&out.vertices, 1)[count++] = y[i];
      }
    if (count - first < 4 || !has_outline(x[i - 1], y[i - 1], deviations, 1))
      count = first;
    else
      out.ends[out.rings++] = count;
  }
  out.vertices.n = count;
  return out;
}

/* A transformed column always has its box, since a region may run on far past the seeds. */
static int may_cut(const lattice *l, double widest) {
  const double *range = kb_moments_of(&l->seeds, l->density->options.run).range,
               *deviations = kb_deviations(2, l->density->kernel);
  int cuts = 0;
  for (int end = 0; end < 4; end++)
    cuts |= fabs(l->box[end]) < INFINITY &&
            (l->density->variables[end / 2].transformation ||
             fabs(l->box[end] - range[end]) <= KB_LOG_FOLDING_REACH * widest * deviations[end / 2]);
  return cuts;
}

/* In the kernel's deviations. The region must cover enough cells to be seen; and if a
 * transformation makes some far larger than others, enough of those, within reason. */
static double first_step(const survey *s, double size, const double *kernel) {
  const double cell = KB_CELLS_IN_A_REGION * exp(kb_log_determinant(2, kernel) / 2);
  return s->area > 0 ? fmax(fmin(sqrt(size / s->stretch / cell), KB_OUTLINE_STEP),
                            fmin(sqrt(s->area / cell), KB_OUTLINE_STEP) / 3)
                     : KB_OUTLINE_STEP;
}

kb_outline kb_rings_at(const kb_density *density, double level, const double *box) {
  density = kb_without_gaps(density);
  box = kb_closed_box(density, box);
  const kb_level_set set = kb_level_set_at(density, level);
  survey s = {kb_list_new(2 * sizeof(double)), kb_list_new(sizeof(double))};
  survey_cells(&set, density->window ? box : NULL, &s);
  survey_draws(density, &set, &s);
  const double widest = sqrt(kb_mixture_of(density)->terms->width),
               width = s.widths.count > 0 ? kb_quantile(s.widths.items, s.widths.count,
                                                        set.quadrature.count > 0 ? 0.5 : 0.1)
                                          : widest;
  const double *kernel = kb_scaled(2, width * width, density->kernel);
  lattice l = {density, level, set.quadrature.tol, set.quadrature.foreseen,
               kb_in_working_units(density, kernel)};
  memcpy(l.box, box, sizeof l.box);
  for (int k = 0; k < 2; k++)
    if (density->variables[k].transformation)
      keep_resolved(density, k, widest, l.box + 2 * k);
  l.seeds = seeds_in(density, &s.seeds, l.box);
  if (l.seeds.n == 0)
    return (kb_outline){l.seeds};
  l.upright = density->radius > 0 || may_cut(&l, widest);
  for (int end = 0; !l.upright && end < 4; end++)
    l.box[end] = end % 2 ? INFINITY : -INFINITY;

  const double longest =
                   density->radius > 0 ? KB_LONGEST_STEP_IN_DEGREES / sqrt(l.kernel[0]) : INFINITY,
               step = fmin(first_step(&s, set.region.size, kernel), longest);
  double error;
  kb_outline outline = trace(&l, lay_lattice(&l, step), &error);
  const double finer = fmin(sqrt(error / KB_OUTLINE_ERROR), KB_MOST_REFINING);
  if (finer > KB_LEAST_REFINING && l.step == step)
    outline = trace(&l, lay_lattice(&l, step / finer), &error);
  outline.vertices = kb_opened_rows(density, &outline.vertices);
  return tidied(&outline, kb_conditional_deviations(2, l.kernel));
}
