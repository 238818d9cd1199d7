/* Pair sums with all of the rows' images, from a Fourier series. A wide kernel meets thousands of
 * images of each row, but few frequencies.
 *
 * Two bounds are one mirror and a period of twice their distance; an open side gets a period past
 * the kernels' reach. With A the rows' transform and F the mirrors' changes of sign, the pairs have
 * the power Re(conj(A(omega)) sum_F A(F omega)). A row meets its own images at twice its place. */
#include "base/matrix.h"
#include "base/numbers.h"
#include "grid/fft.h"
#include "grid/power.h"
#include "sums/lattice.h"
#include "sums/record.h"
#include "sums/spectrum.h"
#include "tuning.h"

enum { SPLINE = 8 };

typedef struct {
  double origin[KB_GRID_DIMS], period[KB_GRID_DIMS];
  int size[KB_GRID_DIMS];
  int mirrors;                    /* a bit for each mirrored column */
  int turns[KB_GRID_DIMS];        /* the true periods within the kernels' reach */
  double narrowest[KB_GRID_DIMS]; /* the least conditional standard deviations served */
  double cutoff;
} design;

typedef struct {
  kb_spectrum spectrum;
  design made_by;
} state;

static const double *conditional_widths(const kb_job *job) {
  const int d = job->sample->d;
  return kb_conditional_deviations(d, kb_congruent(d, job->kernels.narrow, job->root));
}

static kb_readiness serves(const kb_prepared *prepared, const kb_job *job) {
  const double *widths = conditional_widths(job);
  for (int k = 0; k < job->sample->d; k++)
    if (widths[k] < ((const state *)prepared->state)->made_by.narrowest[k])
      return KB_RENEWED;
  return KB_READY;
}

static const kb_engine SERIES = {
    .name = "spectral", .serves = serves, .sum_pairs = kb_sum_over_spectrum};

typedef struct {
  const kb_domain *domain;
  const double *reach;
} surroundings;

static void lay_axis(design *to, int k, const double *range, const surroundings *around) {
  const double *edges = around->domain->edges + 2 * k, reach = around->reach[k];
  const int periodic = around->domain->periodic[k];
  const int low = fabs(edges[0] - range[0]) < reach, high = fabs(edges[1] - range[1]) < reach;
  const int mirrored = !periodic && (low || high), closed = periodic || (low && high);
  to->origin[k] = low ? edges[0] : high ? edges[1] : range[0];
  const double extent =
      closed ? edges[1] - edges[0] : fmax(range[1] - to->origin[k], to->origin[k] - range[0]);
  to->period[k] = (1 + mirrored) * extent + (closed ? 0 : reach);
  to->mirrors |= mirrored << k;
  to->turns[k] = closed ? (int)fmin(reach / to->period[k], KB_MOST_IMAGES_LISTED) : 0;
}

static kb_plan plan_to(const kb_job *job, kb_fineness fineness, const void *around) {
  const int d = job->sample->d;
  const double *widths = conditional_widths(job);
  const double cell =
      kb_widest_cell(SPLINE, job->kernels.narrow_order, d, fineness.accuracy) * fineness.stretch;
  design *own = KB_NEW(design, 1);
  double needed = 1, cells = 1, copies = 1;
  for (int k = 0; k < d; k++) {
    lay_axis(own, k, job->sample->range + 2 * k, around);
    const double narrowest = widths[k] / kb_narrow_headroom(job),
                 side = own->period[k] / narrowest / cell;
    needed *= fmax(side, 1);
    copies *= 2 * own->turns[k] + 1;
    if (!(needed <= KB_MOST_SERIES_CELLS && copies <= KB_MOST_IMAGES_LISTED))
      return (kb_plan){INFINITY};
    cells *= own->size[k] = kb_fft_size((kb_index)ceil(side));
    own->narrowest[k] = narrowest / fineness.slack;
  }
  own->cutoff = kb_square(kb_tail_radius(KB_MAX_ORDER - 2 + d, fineness.tail / 100));
  return (kb_plan){KB_SERIES_CELL_COST * d * cells +
                       2 * job->sample->n * kb_spreading_cost(d, SPLINE),
                   .design = own, .error = fineness.error, .engine = &SERIES};
}

kb_plan kb_plan_series(const kb_job *job, const kb_domain *domain, const double *reach) {
  const kb_engine *named = job->options.engine;
  if (job->sample->d > KB_GRID_DIMS || (named && named != &kb_spectral_engine))
    return (kb_plan){INFINITY};
  return kb_plan_fine_or_rough(job, &(surroundings){domain, reach}, plan_to);
}

/* The sums of w exp(-i omega' u), with u = (x - origin) scale, at the frequencies 2 pi j / size. */
static kb_array fourier_sums(const kb_job *job, const kb_rows *rows, const double *origin,
                             const double *scale, const int *size) {
  const int d = rows->d;
  const kb_array sums = kb_fft_array(d, size);
  const kb_mark mark = kb_scratch_mark();
  double shift[KB_GRID_DIMS], side[KB_GRID_DIMS];
  for (int k = 0; k < d; k++) {
    shift[k] = 1 - floor((job->sample->range[2 * k] - origin[k]) * scale[k]);
    side[k] = 2 + floor((job->sample->range[2 * k + 1] - origin[k]) * scale[k]) + shift[k];
  }
  const kb_map map = {origin, kb_diagonal(d, scale), shift};
  const double *layout = kb_layout_new(d, SPLINE, map, side, KB_NEW(double, d), 1).numbers;
  const kb_array grid = kb_tiling_new(layout).grid;
  const double *spread = kb_spreading_task.visit(layout, rows, job->options.run).totals;
  kb_index *wrapped[KB_GRID_DIMS]; /* where each node falls in the period */
  for (int k = 0; k < KB_GRID_DIMS; k++) {
    wrapped[k] = KB_NEW(kb_index, grid.size[k]);
    for (kb_index i = 0, n = sums.size[k]; k < d && i < grid.size[k]; i++)
      wrapped[k][i] = ((i - (SPLINE / 2 - 1) - (kb_index)shift[k]) % n + n) % n * sums.stride[k];
  }
  for (kb_index row = 0; row < kb_row_total(&grid); row++) {
    int at[KB_GRID_DIMS];
    kb_row_position(&grid, row, at);
    double *line = sums.values + wrapped[1][at[1]] + wrapped[2][at[2]] + wrapped[3][at[3]];
    for (int i = 0; i < grid.size[0]; i++)
      line[wrapped[0][i]] += spread[i + row * grid.stride[1]];
  }
  kb_fft_forward(&sums, job->options.run);

  double *gain[KB_GRID_DIMS]; /* undoes the spline */
  for (int k = 0; k < KB_GRID_DIMS; k++) {
    gain[k] = KB_NEW(double, sums.size[k]);
    for (int i = 0; i < sums.size[k]; i++)
      gain[k][i] = 1 / kb_spline_transform(SPLINE, kb_frequency(i, sums.size[k]));
  }
  for (kb_index row = 0; row < kb_row_total(&sums); row++) {
    int at[KB_GRID_DIMS];
    kb_row_position(&sums, row, at);
    for (int i = 0; i < 2 * (sums.size[0] / 2 + 1); i++)
      sums.values[i + row * sums.stride[1]] *=
          gain[0][i / 2] * gain[1][at[1]] * gain[2][at[2]] * gain[3][at[3]];
  }
  kb_scratch_release(mark);
  return sums;
}

/* A row of a transform, with the frequencies on some axes negated and on others set to 0. */
static const double *row_at(const kb_array *sums, const int *at, int negated, int zeroed) {
  const double *row = sums->values;
  for (int k = 1; k < KB_GRID_DIMS; k++)
    if (!(zeroed >> k & 1))
      row += (negated >> k & 1 ? (sums->size[k] - at[k]) % sums->size[k] : at[k]) * sums->stride[k];
  return row;
}

/* Adds the power of all pairs under one choice of mirrors, and that of rows with their own images.
 * Only half a transform is stored, so negating the first axis conjugates it and negates the
 * rest. */
static void add_mirrored(const kb_array *rows, const kb_array *doubled, int flips,
                         const kb_array *all, const kb_array *own) {
  const int first = flips & 1;
  for (kb_index row = 0; row < kb_row_total(all); row++) {
    int at[KB_GRID_DIMS];
    kb_row_position(all, row, at);
    const double *a = row_at(rows, at, 0, 0), *b = row_at(rows, at, first ? ~flips : flips, 0),
                 *twice = row_at(doubled, at, 0, ~flips);
    for (kb_index i = 0, to = row * all->stride[1]; i < all->size[0] / 2; i++, to++) {
      all->values[to] += a[2 * i] * b[2 * i] + (first ? -1 : 1) * a[2 * i + 1] * b[2 * i + 1];
      own->values[to] += twice[first ? 2 * i : 0];
    }
  }
}

static void add_spectrum(kb_signed_sum *to, const design *made, const kb_array *power,
                         const double *scale, kb_arena *arena) {
  state *own = KB_KEEP(arena, state, 1);
  *own = (state){{*power, made->cutoff}, *made};
  const double *frame = kb_keep(arena, kb_diagonal(power->d, scale), (kb_index)power->d * power->d);
  kb_add_term_of_sum(to, &SERIES, (kb_prepared){own, frame}, 1);
}

/* A row's copies at whole periods are listed, since the series of the row itself would not end. */
static kb_rows whole_periods(int d, const design *made) {
  double limits[2 * KB_GRID_DIMS];
  int size[KB_GRID_DIMS];
  for (int k = 0; k < d; k++) {
    limits[2 * k] = -(limits[2 * k + 1] = made->turns[k] * made->period[k]);
    size[k] = 2 * made->turns[k] + 1;
  }
  kb_rows lags = kb_grid_nodes(d, &(kb_grid){limits, size});
  lags.n /= 2; /* those before the row itself; the rest are their opposites */
  return lags;
}

void kb_add_series(kb_combination *to, const kb_job *job, const kb_plan *plan, kb_arena *arena) {
  const design *made = plan->design;
  const kb_sample *sample = job->sample;
  const int d = sample->d;
  double scale[KB_GRID_DIMS], twice[KB_GRID_DIMS], cells = 1;
  int mirrored_size[KB_GRID_DIMS];
  for (int k = 0; k < d; k++) {
    scale[k] = made->size[k] / made->period[k];
    twice[k] = made->mirrors >> k & 1 ? 2 * scale[k] : 0;
    mirrored_size[k] = twice[k] > 0 ? made->size[k] : 1;
    cells *= made->size[k];
  }
  kb_rows squared = sample->rows;
  double *squares = squared.weights ? KB_NEW(double, squared.n) : NULL;
  for (kb_index i = 0; squares && i < squared.n; i++)
    squares[i] = kb_square(squared.weights[i]);
  squared.weights = squares;
  const kb_array rows = fourier_sums(job, &sample->rows, made->origin, scale, made->size),
                 doubled = fourier_sums(job, &squared, made->origin, twice, mirrored_size);

  kb_array pairs = kb_power_shape(d, made->size), own = pairs;
  pairs.values = KB_KEEP(arena, double, pairs.length);
  own.values = KB_KEEP(arena, double, own.length);
  for (int flips = 0; flips <= made->mirrors; flips++)
    if ((flips & ~made->mirrors) == 0)
      add_mirrored(&rows, &doubled, flips, &pairs, &own);
  for (kb_index row = 0; row < kb_row_total(&pairs); row++)
    for (kb_index i = 0, at = row * pairs.stride[1]; i < pairs.size[0] / 2; i++, at++) {
      const double share = (i > 0 ? 2 : 1) / cells; /* a frequency stands for its opposite too */
      pairs.values[at] = share * (pairs.values[at] - own.values[at]) / kb_square(sample->weight);
      own.values[at] = share * (own.values[at] / doubled.values[0] - 1);
    }
  add_spectrum(&to->pairs, made, &pairs, scale, arena);
  if (made->mirrors)
    add_spectrum(&to->own, made, &own, scale, arena);
  const kb_rows lags = whole_periods(d, made);
  kb_add_listed(&to->own, &lags, 2, arena);
}
