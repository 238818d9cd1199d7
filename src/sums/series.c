/* Pair sums with all of the rows' images, from a Fourier series on a torus.
 *
 * With A the rows' transform and F the mirrors' changes of sign, the pairs have the power
 * Re(conj(A(omega)) sum_F A(F omega)). A row meets its own images at twice its place. */
#include "base/matrix.h"
#include "base/numbers.h"
#include "grid/fft.h"
#include "grid/power.h"
#include "sums/lattice.h"
#include "sums/record.h"
#include "sums/spectrum.h"
#include "sums/torus.h"
#include "tuning.h"

typedef struct {
  kb_torus torus;
  int turns[KB_GRID_DIMS];        /* the true periods within the kernels' reach */
  double narrowest[KB_GRID_DIMS]; /* the least conditional standard deviations served */
  double tail;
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

static kb_plan plan_to(const kb_job *job, kb_fineness fineness, const void *context) {
  const surroundings *around = context;
  const int d = job->sample->d;
  const double *widths = conditional_widths(job);
  const double cell = fineness.stretch * kb_widest_cell(KB_USUAL_SPLINE, job->kernels.narrow_order,
                                                        d, fineness.accuracy);
  design *own = KB_NEW(design, 1);
  double cells[KB_GRID_DIMS] = {0}, copies = 1;
  for (int k = 0; k < d; k++) {
    cells[k] = cell * widths[k] / kb_narrow_headroom(job);
    own->narrowest[k] = cells[k] / cell / fineness.slack;
  }
  own->torus = kb_torus_for(d, job->sample->range, around->domain, around->reach, cells);
  for (int k = 0; k < d; k++) {
    if (own->torus.closed >> k & 1)
      own->turns[k] = (int)fmin(around->reach[k] / own->torus.period[k], KB_MOST_IMAGES_LISTED);
    copies *= 2 * own->turns[k] + 1;
  }
  if (copies > KB_MOST_IMAGES_LISTED)
    return (kb_plan){INFINITY};
  own->tail = KB_SERIES_TAIL_SHARE * fineness.tail;
  return (kb_plan){KB_SERIES_CELL_COST * d * own->torus.cells +
                       2 * job->sample->n * kb_spreading_cost(d, KB_USUAL_SPLINE),
                   .design = own, .error = fineness.error, .engine = &SERIES};
}

kb_plan kb_plan_series(const kb_job *job, const kb_domain *domain, const double *reach) {
  const kb_engine *named = job->options.engine;
  if (job->sample->d > KB_GRID_DIMS || (named && named != &kb_spectral_engine))
    return (kb_plan){INFINITY};
  return kb_plan_fine_or_rough(job, &(surroundings){domain, reach}, plan_to);
}

/* The sums of w exp(-i omega' u), with u = (x - origin) scale, at the frequencies 2 pi j / size. */
static kb_array fourier_sums(const kb_rows *rows, const double *box, const double *origin,
                             const double *scale, const int *size, kb_run run) {
  const kb_array sums = kb_transform_on_torus(rows, box, origin, scale, size, run);
  double *gain[KB_GRID_DIMS]; /* undoes the spline */
  for (int k = 0; k < KB_GRID_DIMS; k++) {
    gain[k] = KB_NEW(double, sums.size[k]);
    for (int i = 0; i < sums.size[k]; i++)
      gain[k][i] = 1 / kb_spline_transform(KB_USUAL_SPLINE, kb_frequency(i, sums.size[k]));
  }
  for (kb_index row = 0; row < kb_row_total(&sums); row++) {
    int at[KB_GRID_DIMS];
    kb_row_position(&sums, row, at);
    for (int i = 0; i < 2 * (sums.size[0] / 2 + 1); i++)
      sums.values[i + row * sums.stride[1]] *=
          gain[0][i / 2] * gain[1][at[1]] * gain[2][at[2]] * gain[3][at[3]];
  }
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
  *own = (state){{*power, made->tail}, *made};
  const double *frame = kb_keep(arena, kb_diagonal(power->d, scale), (kb_index)power->d * power->d);
  kb_add_term_of_sum(to, &SERIES, (kb_prepared){own, frame}, 1);
}

/* A row's copies at whole periods are listed, since the series of the row itself would not end. */
static kb_rows whole_periods(int d, const design *made) {
  double limits[2 * KB_GRID_DIMS];
  int size[KB_GRID_DIMS];
  for (int k = 0; k < d; k++) {
    limits[2 * k] = -(limits[2 * k + 1] = made->turns[k] * made->torus.period[k]);
    size[k] = 2 * made->turns[k] + 1;
  }
  kb_rows lags = kb_grid_nodes(d, &(kb_grid){limits, size});
  lags.n /= 2; /* those before the row itself; the rest are their opposites */
  return lags;
}

static int mirror_count(const kb_torus *torus) {
  return 1 << __builtin_popcount((unsigned)torus->mirrors);
}

double kb_cost_of_leaving_out(const kb_plan *series, const kb_pairs *pairs) {
  const kb_torus *torus = &((const design *)series->design)->torus;
  return mirror_count(torus) *
         ((double)pairs->first.n * kb_spreading_cost(pairs->first.d, KB_USUAL_SPLINE) +
          KB_CELL_COST * torus->cells);
}

/* Takes out the lags from each first row to the second, under each choice of mirrors. */
static void leave_out(const kb_pairs *pairs, const kb_torus *torus, const double *scale,
                      double unit, kb_run run, const kb_array *power) {
  const int d = power->d;
  for (int flips = 0; flips <= torus->mirrors; flips++) {
    if (flips & ~torus->mirrors)
      continue;
    const kb_mark mark = kb_scratch_mark();
    kb_rows lags = kb_rows_new(pairs->first.n, d);
    lags.weights = pairs->first.weights;
    for (int k = 0; k < d; k++)
      for (kb_index i = 0; i < lags.n; i++)
        kb_column(&lags, k)[i] =
            pairs->first.columns[k][i] - torus->origin[k] +
            (flips >> k & 1 ? 1 : -1) * (pairs->second.columns[k][i] - torus->origin[k]);
    const kb_array sums = fourier_sums(&lags, kb_moments_of(&lags, run).range, KB_NEW(double, d),
                                       scale, torus->size, run);
    for (kb_index row = 0; row < kb_row_total(power); row++)
      for (kb_index i = 0; i < power->size[0] / 2; i++)
        power->values[i + row * power->stride[1]] -=
            unit * sums.values[2 * i + row * sums.stride[1]];
    kb_scratch_release(mark);
  }
}

void kb_add_series(kb_combination *to, const kb_job *job, const kb_plan *plan,
                   const kb_pairs *left_out, kb_arena *arena) {
  const design *made = plan->design;
  const kb_torus *torus = &made->torus;
  const kb_sample *sample = job->sample;
  const int d = sample->d;
  const kb_run run = job->options.run;
  double scale[KB_GRID_DIMS], twice[KB_GRID_DIMS];
  int mirrored_size[KB_GRID_DIMS];
  for (int k = 0; k < d; k++) {
    scale[k] = torus->size[k] / torus->period[k];
    twice[k] = torus->mirrors >> k & 1 ? 2 * scale[k] : 0;
    mirrored_size[k] = twice[k] > 0 ? torus->size[k] : 1;
  }
  kb_rows squared = sample->rows;
  double *squares = squared.weights ? KB_NEW(double, squared.n) : NULL;
  for (kb_index i = 0; squares && i < squared.n; i++)
    squares[i] = kb_square(squared.weights[i]);
  squared.weights = squares;
  const kb_array rows = fourier_sums(&sample->rows, sample->range, torus->origin, scale,
                                     torus->size, run),
                 doubled = fourier_sums(&squared, sample->range, torus->origin, twice,
                                        mirrored_size, run);

  kb_array pairs = kb_power_shape(d, torus->size), own = pairs;
  pairs.values = KB_KEEP(arena, double, pairs.length);
  own.values = KB_KEEP(arena, double, own.length);
  for (int flips = 0; flips <= torus->mirrors; flips++)
    if ((flips & ~torus->mirrors) == 0)
      add_mirrored(&rows, &doubled, flips, &pairs, &own);
  if (left_out)
    leave_out(left_out, torus, scale, kb_square(sample->weight), run, &pairs);
  for (kb_index row = 0; row < kb_row_total(&pairs); row++)
    for (kb_index i = 0, at = row * pairs.stride[1]; i < pairs.size[0] / 2; i++, at++) {
      const double share =
          (i > 0 ? 2 : 1) / torus->cells; /* a frequency stands for its opposite too */
      pairs.values[at] = share * (pairs.values[at] - own.values[at]) / kb_square(sample->weight);
      own.values[at] = share * (own.values[at] / doubled.values[0] - 1);
    }
  add_spectrum(&to->pairs, made, &pairs, scale, arena);
  if (torus->mirrors)
    add_spectrum(&to->own, made, &own, scale, arena);
  const kb_rows lags = whole_periods(d, made);
  kb_add_listed(&to->own, &lags, 2, arena);
}
