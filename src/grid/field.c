/* Each grid is smoothed by FFT, and read at the points with the spline that spread it. Dividing
 * the kernel's transform by the spline's, twice, undoes both steps up to aliasing. */
#include "grid/field.h"

#include <math.h>

#include "base/matrix.h"
#include "gauss/indices.h"
#include "grid/fft.h"
#include "tuning.h"

typedef struct {
  const double *covariance, *frame;
  double *omega[KB_GRID_DIMS], *gain[KB_GRID_DIMS]; /* the gain undoes the splines and the FFTs */
} filter;

static filter new_filter(const kb_tiling *tiling, const kb_array *window,
                         const double *covariance) {
  filter f = {covariance, tiling->map.frame};
  const double jacobian = exp(kb_log_determinant(tiling->d, f.frame) / tiling->d);
  for (int k = 0; k < tiling->d; k++) {
    const int n = window->size[k];
    f.omega[k] = KB_NEW(double, n);
    f.gain[k] = KB_NEW(double, n);
    for (int i = 0; i < n; i++) {
      f.omega[k][i] = kb_frequency(i, n);
      if (2 * i != n)
        f.gain[k][i] = jacobian / n / kb_spline_transform(2 * tiling->order, f.omega[k][i]);
    }
  }
  return f;
}

/* What the frequencies of a row, on the axes past the first, contribute. */
typedef struct {
  double gain, linear, constant; /* omega' S omega = S_00 x^2 + 2 linear x + constant */
  double across[KB_GRID_DIMS];   /* to F omega */
} row_terms;

static row_terms terms_of_row(const filter *f, const kb_array *window, kb_index row) {
  const kb_index d = window->d;
  int at[KB_GRID_DIMS];
  kb_row_position(window, row, at);
  row_terms terms = {.gain = 1};
  for (int j = 1; j < d; j++) {
    const double omega = f->omega[j][at[j]];
    terms.gain *= f->gain[j][at[j]];
    terms.linear += f->covariance[j] * omega;
    for (int k = 0; k < d; k++) {
      terms.across[k] += f->frame[k + j * d] * omega;
      terms.constant += k > 0 ? f->covariance[k + j * d] * omega * f->omega[k][at[k]] : 0;
    }
  }
  return terms;
}

/* to = from, times the gain, times (i F omega)^a exp(-omega' S omega / 2). They may be one
 * array. */
static void apply_filter(const filter *f, const int *a, int order, const kb_array *from,
                         const kb_array *to) {
  const double cutoff = 80 + 4 * order, sign = order % 4 < 2 ? 1 : -1;
  for (kb_index row = 0; row < kb_row_total(from); row++) {
    const row_terms terms = terms_of_row(f, from, row);
    const double *in = from->values + row * from->stride[1];
    double *out = to->values + row * to->stride[1];
    for (kb_index i = 0; i <= from->size[0] / 2; i++) {
      const double x = f->omega[0][i];
      const double q = (f->covariance[0] * x + 2 * terms.linear) * x + terms.constant;
      double gain = q < cutoff ? sign * terms.gain * f->gain[0][i] * exp(-q / 2) : 0;
      for (int k = 0; order > 0 && k < from->d; k++)
        for (int power = 0; power < a[k]; power++)
          gain *= terms.across[k] + f->frame[k] * x;
      const double real = in[2 * i] * gain, imaginary = in[2 * i + 1] * gain;
      out[2 * i] = order % 2 ? -imaginary : real;
      out[2 * i + 1] = order % 2 ? real : imaginary;
    }
  }
}

enum { BATCHES_A_TASK = 16 };

typedef struct {
  const kb_rows *points;
  kb_map map; /* to the window's cells */
  double side[KB_GRID_DIMS];
  kb_stencil stencil;
  const double *smoothed;
  double *out;
  struct workspace {
    kb_reader reader;
    double *batch;
    kb_sites *sites;
  } * workspaces;
} reading;

static void read_stretch(const void *context, kb_index task, int thread, double *sums) {
  const reading *r = context;
  struct workspace own = r->workspaces[thread];
  const kb_index end = kb_min((task + 1) * BATCHES_A_TASK, kb_blocks_of(r->points->n, KB_BATCH));
  for (kb_index batch = task * BATCHES_A_TASK; batch < end; batch++) {
    kb_read(&own.reader, batch);
    kb_map_batch(&own.reader, &r->map, own.batch);
    kb_stencil_loops->locate(&r->stencil, r->side, own.batch, own.sites);
    kb_stencil_loops->gather(&r->stencil, own.sites, own.reader.count, r->smoothed,
                             r->out + batch * KB_BATCH);
  }
}

void kb_add_field(const kb_tiling *tiling, const double *grids, kb_smoother kernel,
                  const kb_rows *points, kb_run run, double *out) {
  const int d = tiling->d;
  const kb_indices indices = kb_indices_new(d, kernel.order);
  const kb_index components = indices.size[kernel.order];
  const kb_array spectrum = kb_tile_window(tiling, 2 * kernel.reach);
  const kb_array smoothed = components > 1 ? kb_fft_array(d, spectrum.size) : spectrum;
  const filter f = new_filter(tiling, &spectrum, kernel.covariance);

  const kb_index stretch = (kb_index)BATCHES_A_TASK * KB_BATCH;
  const double point_cost = kb_spreading_cost(d, tiling->order);
  const int threads = kb_threads_for(run, (double)points->n * point_cost);
  double shift[KB_GRID_DIMS];
  kb_index margin[KB_GRID_DIMS];
  reading r = {.points = points,
               .map = {tiling->map.origin, tiling->map.frame, shift},
               .stencil = kb_stencil_new(tiling->order, &smoothed),
               .smoothed = smoothed.values,
               .workspaces = KB_NEW(struct workspace, threads)};
  for (int thread = 0; thread < threads; thread++)
    r.workspaces[thread] = (struct workspace){
        kb_reader_new(points), KB_NEW(double, (kb_index)d *KB_BATCH), KB_NEW(kb_sites, 1)};
  const kb_tasks tasks = {.count = kb_blocks_of(points->n, stretch),
                          .nanoseconds = (double)stretch * point_cost,
                          .threads = threads,
                          .context = &r,
                          .run = read_stretch};

  for (kb_index tile = 0; tile < tiling->tiles.count; tile++) {
    for (int k = 0; k < d; k++) {
      margin[k] = kernel.reach;
      r.side[k] = tiling->side[k] + 2 * kernel.reach;
      shift[k] =
          tiling->map.shift[k] + kernel.reach - tiling->tiles.keys[k + tile * d] * tiling->side[k];
    }
    const kb_array grid = kb_tile_grid(tiling, grids, tile);
    if (tile > 0)
      kb_array_clear(&spectrum);
    kb_array_add(&spectrum, &grid, margin, 1);
    kb_fft_forward(&spectrum, run);
    for (kb_index c = 0; c < components; c++) {
      apply_filter(&f, indices.exponents[kernel.order] + c * d, kernel.order, &spectrum, &smoothed);
      kb_fft_inverse(&smoothed, run);
      r.out = out + c * points->n;
      kb_run_tasks(&tasks, 0, NULL);
      kb_check_interrupt();
    }
  }
}
