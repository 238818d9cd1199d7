/* A window's border is a cliff in the density, and the criteria narrow the kernel to follow it. The
 * corrected estimate needs no such thing. So the selected H is widened by the ratio of two scales,
 * which cross-validation finds best for the corrected estimate and for the plain one. Where the
 * border is of no account they err alike, and H stays.
 *
 * Following the slope at the border adds noise where there is none. So the corrected estimate is
 * tried with it and without, and keeps the share of it that the scores give.
 *
 * The criteria are taken on a lattice where H is the identity, along a ladder of scales. */
#include "grid/binning.h"
#include "grid/cover.h"
#include "grid/separable.h"
#include "select/stages.h"
#include "sums/boundary.h"
#include "sums/window.h"

typedef struct {
  int size[2];         /* each a run or more */
  double cell;         /* in H's standard deviations */
  const double *cover; /* the window, in cells */
  const double *rows;  /* their shares of the weight */
  const double *own;   /* and of the squared weights */
} lattice;

static kb_index node_count(const lattice *l) {
  return (kb_index)l->size[0] * l->size[1];
}

static const double *binned_shares(const kb_rows *rows, const kb_grid *grid) {
  const kb_array counts =
      kb_array_of(2, grid->size, KB_NEW(double, (kb_index)grid->size[0] * grid->size[1]));
  const kb_rows shares = kb_with_total_weight(rows, 1);
  kb_bin_linearly(&shares, grid->limits, &counts);
  return counts.values;
}

/* Rows may fill a small part of a window. The lattice then ends well beyond them, where a false
 * border does no harm. */
static void close_in_on(const kb_sample *sample, const kb_map *map, double extent[4]) {
  double range[4];
  kb_mapped_range(&sample->rows, map, range);
  for (int k = 0; k < 2; k++) {
    const double margin = KB_WINDOW_REACH + KB_BORDER_MARGIN * (range[2 * k + 1] - range[2 * k]);
    extent[2 * k] = fmax(extent[2 * k], range[2 * k] - margin);
    extent[2 * k + 1] = fmin(extent[2 * k + 1], range[2 * k + 1] + margin);
  }
}

static lattice lattice_over(const kb_polygon *window, const kb_rows *rows, const double *extent) {
  const double width = extent[1] - extent[0], height = extent[3] - extent[2];
  lattice l = {.cell = fmin(fmax(KB_BORDER_CELL, sqrt(width * height / KB_MOST_BORDER_NODES)),
                            fmax(width, height) / KB_FEWEST_BORDER_CELLS)};
  l.cell = fmax(l.cell, fmax(width, height) / KB_MOST_BORDER_NODES);
  double limits[4];
  for (int k = 0; k < 2; k++) {
    l.size[k] = (int)fmax((extent[2 * k + 1] - extent[2 * k]) / l.cell + 3, KB_RUN);
    for (int end = 0; end < 2; end++)
      limits[2 * k + end] =
          (extent[2 * k] + extent[2 * k + 1] + (2 * end - 1) * (l.size[k] - 1) * l.cell) / 2;
  }
  const kb_grid grid = {limits, l.size};
  l.cover = kb_cover(window, &grid, 2);
  l.own = l.rows = binned_shares(rows, &grid);
  if (rows->weights) {
    double *squares = KB_NEW(double, rows->n);
    for (kb_index i = 0; i < rows->n; i++)
      squares[i] = kb_square(rows->weights[i]);
    l.own = binned_shares(&(kb_rows){rows->n, 2, rows->columns, squares}, &grid);
  }
  return l;
}

static lattice coarser(const lattice *l) {
  return (lattice){{kb_halved_size(l->size[0]), kb_halved_size(l->size[1])},
                   2 * l->cell,
                   kb_halved_plane(l->size, l->cover, 0.25),
                   kb_halved_plane(l->size, l->rows, 1),
                   kb_halved_plane(l->size, l->own, 1)};
}

/* A kernel's standard deviations along the lattice's axes. */
typedef struct {
  double across, up;
} widths;

static widths scaled(widths w, double factor) {
  return (widths){factor * w.across, factor * w.up};
}

static void smooth(const lattice *l, const double *values, widths kernel, int order,
                   const double **out) {
  kb_smooth_plane(l->size, values, (kb_upright_kernel){{kernel.across, kernel.up}}, order, out);
}

/* Integrals for one estimate f, in H's units. */
typedef struct {
  double square;  /* of f^2 */
  double at_rows; /* the mean of f at the rows... */
  double own;     /* ...and of what a row of weight 1 adds to it at its own place */
} fit_terms;

enum { LEVEL, SLOPING, VARIANTS };

/* Linear binning widens the kernel between two rows by a third of a cell's square. */
static double own_height(widths kernel) {
  return 1 / (KB_TWO_PI *
              sqrt((kb_square(kernel.across) + 1.0 / 3) * (kb_square(kernel.up) + 1.0 / 3)));
}

static fit_terms in_units_of_h(const lattice *l, double square, double at_rows, double own) {
  const double area = kb_square(l->cell);
  return (fit_terms){square / area, at_rows / area, own / area};
}

/* It has no border, so its variants are one. */
static void plain_terms(const lattice *l, widths kernel, fit_terms out[VARIANTS]) {
  const double *once, *twice;
  smooth(l, l->rows, kernel, 0, &once);
  smooth(l, l->rows, scaled(kernel, sqrt(2)), 0, &twice);
  double square = 0, at_rows = 0;
  for (kb_index i = 0; i < node_count(l); i++) {
    square += l->rows[i] * twice[i];
    at_rows += l->rows[i] * once[i];
  }
  out[LEVEL] = out[SLOPING] = in_units_of_h(l, square, at_rows, own_height(kernel));
}

/* As sums/boundary.c corrects it, and with a mass of 1. */
static void corrected_terms(const lattice *l, widths kernel, fit_terms out[VARIANTS]) {
  const double *cover[6], *rows[3];
  smooth(l, l->cover, kernel, 2, cover);
  smooth(l, l->rows, kernel, 1, rows);
  double room = 0, mass[VARIANTS] = {0};
  for (kb_index i = 0; i < node_count(l); i++)
    room += l->cover[i] / (KB_TWO_PI * kernel.across * kernel.up);
  fit_terms sums[VARIANTS] = {{0}};
  for (kb_index i = 0; i < node_count(l); i++) {
    if (!(l->cover[i] > 0 && rows[0][i] > 0))
      continue;
    const double smoothed[] = {cover[0][i], cover[1][i], cover[2][i],
                               cover[3][i], cover[4][i], cover[5][i]};
    const kb_plane_part part = kb_plane_part_of(smoothed, room);
    const double leverage = part.pull[0] * part.mean[0] + part.pull[1] * part.mean[1],
                 rise = leverage -
                        (part.pull[0] * rows[1][i] + part.pull[1] * rows[2][i]) / rows[0][i];
    for (int v = LEVEL; v < VARIANTS; v++) {
      const double f = rows[0][i] / part.mass * (v == SLOPING ? kb_factor_for_rise(rise) : 1);
      mass[v] += l->cover[i] * f;
      sums[v].square += l->cover[i] * f * f;
      sums[v].at_rows += l->rows[i] * f;
      sums[v].own += l->own[i] * (1 + (v == SLOPING) * leverage) / part.mass;
    }
  }
  for (int v = LEVEL; v < VARIANTS; v++)
    out[v] = in_units_of_h(l, sums[v].square / kb_square(mass[v]), sums[v].at_rows / mass[v],
                           sums[v].own * own_height(kernel));
}

typedef struct {
  const kb_dependence *dependence;
  const double *root; /* of H, whose rows are the lattice's axes */
  double thinness;    /* of H along the second of those, for the rows' own shape */
  double diagonal;    /* at H */
  double widest;      /* mean deviation */
  void (*terms_at)(const lattice *l, widths kernel, fit_terms out[VARIANTS]);
  double height; /* the integral of f^2, from the first rung; or 0 before that */
} search;

/* A straight border narrows the kernel across it. So a kernel grows where it is thin, until it has
 * the rows' own shape. */
static widths grown(const search *s, double factor) {
  return (widths){fmax(factor / s->thinness, 1), factor};
}

static const double *kernel_of(const search *s, widths w) {
  return kb_congruent(2, kb_diagonal(2, (const double[]){kb_square(w.across), kb_square(w.up)}),
                      s->root);
}

/* A score is the criterion in units of what one free parameter adds to the error. `freedom` is
 * about the number of those, beyond a level density's. */
typedef struct {
  double score[VARIANTS], freedom[VARIANTS];
} rung;

/* Cross-validation errs by about the root of the freedom, so that much is added to it: a narrower
 * kernel must do plainly better (the risk hull of Cavalier and Golubev). */
static rung rung_at(search *s, const lattice *l, widths kernel) {
  const kb_mark mark = kb_scratch_mark();
  fit_terms terms[VARIANTS];
  s->terms_at(l, scaled(kernel, 1 / l->cell), terms);
  s->height = s->height > 0 ? s->height : terms[LEVEL].square;
  const double diagonal =
      s->dependence->near
          ? kb_dependent_diagonal(s->dependence, kb_scaled(2, 0.5, kernel_of(s, kernel)))
          : s->diagonal;
  kb_scratch_release(mark);
  rung out;
  for (int v = LEVEL; v < VARIANTS; v++) {
    const double error =
        terms[v].square - 2 * (terms[v].at_rows - diagonal * terms[v].own) / (1 - diagonal);
    out.freedom[v] = fmax(terms[v].own / s->height - 1, 0) / 2 * diagonal / s->diagonal;
    out.score[v] = error / (s->diagonal * s->height) + KB_BORDER_CAUTION * sqrt(out.freedom[v]);
  }
  return out;
}

/* Fills at most so many rungs, and counts them. A coarser lattice takes over each octave, where it
 * can. The climb ends once no more can be gained: the bias only grows, and the variance can fall by
 * no more than it is. */
static int climb(search *s, lattice l, double first, int most, rung *rungs) {
  double offsets[VARIANTS] = {0}, hopeless = INFINITY;
  for (int k = 0; k < most; k++) {
    const widths kernel = scaled(grown(s, exp2(k / KB_RUNGS_IN_AN_OCTAVE)), first);
    rung *own = rungs + k;
    *own = rung_at(s, &l, kernel);
    for (int v = LEVEL; v < VARIANTS; v++) {
      own->score[v] += offsets[v];
      hopeless = fmin(hopeless, own->score[v] + own->freedom[v] + KB_HOPELESS_SCORE);
    }
    if (!(fmin(own->score[LEVEL], own->score[SLOPING]) < hopeless))
      return k + 1;
    if (2 * l.cell < kernel.across * KB_BORDER_CELL * (1 + 1e-9) &&
        fmax(l.size[0], l.size[1]) > 2 * KB_FEWEST_BORDER_CELLS) {
      l = coarser(&l);
      const rung again = rung_at(s, &l, kernel);
      for (int v = LEVEL; v < VARIANTS; v++)
        offsets[v] = own->score[v] - again.score[v];
    }
    kb_check_interrupt();
  }
  return most;
}

typedef struct {
  double factor, slope;
} choice;

/* The mean of the factors and the variants, weighted by how nearly each is the best, so that no row
 * can tip the choice between two far apart. */
static choice best_of(search s, const lattice *l) {
  const double first = fmax(1, l->cell / KB_BORDER_CELL);
  const int most =
      1 + (int)fmax(log2(s.widest * sqrt(s.thinness) / first) * KB_RUNGS_IN_AN_OCTAVE, 0);
  rung *rungs = KB_NEW(rung, most);
  const int count = climb(&s, *l, first, most, rungs);
  double best = INFINITY, total = 0, steps = 0, sloping = 0;
  for (int k = 0; k < count; k++)
    best = fmin(best, fmin(rungs[k].score[LEVEL], rungs[k].score[SLOPING]));
  for (int k = 0; k < count; k++)
    for (int v = LEVEL; v < VARIANTS; v++) {
      const double weight = exp((best - rungs[k].score[v]) /
                                (KB_SOFTNESS + KB_SOFTNESS_BY_FREEDOM * rungs[k].freedom[v]));
      total += weight;
      steps += weight * k;
      sloping += weight * (v == SLOPING);
    }
  return (choice){exp2(steps / total / KB_RUNGS_IN_AN_OCTAVE), sloping / total};
}

/* Turns a frame in which H is the identity to the axes of the rows' own shape, as far as H's form
 * lets it have that. Returns the ratio of their deviations along those. */
static double turn_to_shape(const kb_problem *problem, double *frame) {
  if (problem->form == KB_SCALAR)
    return 1;
  const double *shape =
      problem->form == KB_FULL ? problem->covariance : kb_diagonal_part(2, problem->covariance);
  double *axes = kb_congruent(2, shape, frame), variances[2];
  kb_eigen(2, axes, variances);
  if (variances[1] < variances[0] * (1 + KB_ROUND_AT_A_BORDER))
    return 1;
  axes[0] = axes[3], axes[1] = -axes[2]; /* a turn, and no mirror */
  kb_assign(2, frame, kb_product(2, frame, axes));
  return kb_clamp(sqrt(variances[1] / variances[0]), 1, KB_THINNEST_AT_A_BORDER);
}

static kb_at_border widen_for_border(const kb_problem *problem, const kb_dependence *dependence,
                                     const double *h) {
  const kb_request *request = problem->request;
  double *frame = kb_sure_whitener(2, h);
  const double thinness = turn_to_shape(problem, frame), *root = kb_inverse(2, frame);
  const kb_mark mark = kb_scratch_mark();
  const kb_sample *sample = kb_sums_sample(problem->view.sums);
  const kb_map map = {sample->centre, frame};
  const kb_polygon window = kb_mapped_polygon(request->window, &map);
  const kb_rows rows = kb_mapped_rows(&sample->rows, &map);
  double extent[4];
  kb_mapped_range(&request->window->from, &map, extent);
  close_in_on(sample, &map, extent);
  const double room = kb_polygon_area(&window) / KB_TWO_PI,
               spanning = fmax(sqrt(room / KB_ROOM_OF_THE_WIDEST),
                               fmax(extent[1] - extent[0], extent[3] - extent[2]) / 2);
  const lattice l = lattice_over(&window, &rows, extent);
  search s = {dependence,
              root,
              thinness,
              problem->view.diagonal,
              fmin(spanning, sqrt(room / KB_LEAST_ROOM)),
              corrected_terms};
  const choice corrected = best_of(s, &l);
  s.terms_at = plain_terms;
  const widths wider = grown(&s, fmax(corrected.factor / best_of(s, &l).factor, 1));
  kb_scratch_release(mark);
  const double *kernel = problem->form == KB_SCALAR ? kb_scaled(2, kb_square(wider.up), h)
                                                    : kb_symmetrised(2, kernel_of(&s, wider));
  return (kb_at_border){problem->form == KB_FULL ? kernel : kb_diagonal_part(2, kernel),
                        sqrt(wider.across * wider.up), corrected.slope >= 0 ? corrected.slope : 1};
}

/* A window of specks or threads, far finer than the rows' spread, would lose the kernel that they
 * select. That is narrowed until some of it lies inside. */
kb_at_border kb_allow_for_border(const kb_problem *problem, const kb_dependence *dependence,
                                 const double *h) {
  const kb_request *request = problem->request;
  kb_at_border found = {h, 1, 1};
  if (!request->window)
    return found;
  if (request->method->workload != kb_no_workload)
    found = widen_for_border(problem, dependence, h);
  const double held = kb_polygon_area(request->window) * kb_peak(2, found.h);
  if (held < KB_FEWEST_KERNELS_IN_A_WINDOW)
    found.h = kb_scaled(2, held / KB_FEWEST_KERNELS_IN_A_WINDOW, found.h);
  return found;
}
