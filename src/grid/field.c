/* Each tile's grids are smoothed by FFT, and read at the points with the spline that spread
 * them. */
#include "grid/field.h"

#include "gauss/indices.h"
#include "grid/fft.h"
#include "grid/filter.h"
#include "tuning.h"

enum { BATCHES_A_TASK = 16 };

typedef struct {
  const kb_rows *points;
  kb_map map; /* to the cells of the array round a tile */
  const double *side;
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

void kb_add_spline(int order, const kb_array *coefficients, const kb_map *map, const double *side,
                   const kb_rows *points, kb_run run, double *out) {
  const kb_mark mark = kb_scratch_mark();
  const kb_index stretch = (kb_index)BATCHES_A_TASK * KB_BATCH;
  const double point_cost = kb_spreading_cost(points->d, order);
  const int threads = kb_threads_for(run, (double)points->n * point_cost);
  const reading r = {points,
                     *map,
                     side,
                     kb_stencil_new(order, coefficients),
                     coefficients->values,
                     out,
                     KB_NEW(struct workspace, threads)};
  for (int thread = 0; thread < threads; thread++)
    r.workspaces[thread] = (struct workspace){
        kb_reader_new(points), KB_NEW(double, (kb_index)points->d *KB_BATCH), KB_NEW(kb_sites, 1)};
  kb_run_tasks(&(kb_tasks){.count = kb_blocks_of(points->n, stretch),
                           .nanoseconds = (double)stretch * point_cost,
                           .threads = threads,
                           .context = &r,
                           .run = read_stretch},
               0, NULL);
  kb_scratch_release(mark);
  kb_check_interrupt();
}

void kb_smooth_field(const kb_tiling *tiling, kb_field field, kb_run run,
                     void (*visit)(void *context, const kb_sheet *sheet), void *context) {
  const int d = tiling->d;
  const kb_indices indices = kb_indices_new(d, field.order);
  const kb_index components = indices.size[field.order];
  const kb_array spectrum = kb_tile_window(tiling, 2 * field.reach);
  const kb_array spare =
      components > 1 || field.count > 1 ? kb_fft_array(d, spectrum.size) : spectrum;
  const kb_array *smoothed = field.order > 0 ? &spare : &spectrum;
  const kb_filter filter = kb_filter_new(tiling->order, tiling->map.frame, &spectrum);

  for (kb_index tile = 0; tile < tiling->tiles.count; tile++) {
    kb_sheet sheet = {.order = tiling->order, *smoothed};
    kb_index margin[KB_GRID_DIMS];
    for (int k = 0; k < d; k++) {
      margin[k] = field.reach;
      sheet.side[k] = tiling->side[k] + 2 * field.reach;
      sheet.shift[k] =
          tiling->map.shift[k] + field.reach - tiling->tiles.keys[k + tile * d] * tiling->side[k];
    }
    for (int layer = 0; layer < field.count; layer++) {
      const kb_array *own = layer > 0 ? &spare : &spectrum,
                     grid = kb_tile_grid(tiling, field.layers[layer].grids, tile);
      if (tile > 0 || layer > 1)
        kb_array_clear(own);
      kb_array_add(own, &grid, margin, 1);
      kb_fft_forward(own, run);
      kb_smooth(&filter, field.layers[layer].covariance, own, &spectrum);
    }
    for (kb_index c = 0; c < components; c++) {
      if (field.order > 0)
        kb_differentiate(&filter, indices.exponents[field.order] + c * d, &spectrum, smoothed);
      kb_fft_inverse(smoothed, run);
      sheet.component = c;
      visit(context, &sheet);
    }
  }
}
