/* A tile is dense if it has a grid, or so many close strays that an FFT beats listing their pairs.
 * Every pair with an end in a dense tile is in the cross-spectrum of one tile with its halo. The
 * other close pairs are listed, and their lags are spread on a grid of the same period. All of it
 * adds into one spectrum. */
#include "grid/power.h"

#include <math.h>

#include "grid/buckets.h"
#include "grid/fft.h"
#include "grid/strays.h"
#include "tuning.h"

/* A lone tile needs only a gap from its periodic images; otherwise a halo lies on either side. */
static int halo_width(const kb_spread_data *data) {
  return data->tiling->tiles.count == 1 && data->strays->n == 0 ? 0 : data->reach;
}

kb_array kb_power_window(const kb_spread_data *data) {
  return kb_tile_window(data->tiling, data->reach + halo_width(data));
}

kb_array kb_power_shape(int d, const int *period) {
  return kb_array_shape(d, period, kb_round_up(period[0] / 2, KB_MAX_LANES));
}

typedef struct {
  const kb_spread_data *data;
  kb_strays strays; /* in cells */
  kb_buckets tiles; /* of the strays, after the tiles that have a grid */
  char *is_dense;
} census;

static census take_census(const kb_spread_data *data, const kb_array *window) {
  const kb_tiling *tiling = data->tiling;
  const kb_index n = data->strays->n;
  census c = {
      .data = data,
      .strays = {tiling->d, n, kb_round_up(n, KB_BATCH), kb_map_all(data->strays, &tiling->map)}};
  c.tiles =
      kb_buckets_new(tiling->d, c.strays.values, n, c.strays.stride, tiling->side, &tiling->tiles);
  const kb_index count = c.tiles.boxes.count;
  const double *listing = kb_listing_costs(&c.strays, data->reach, tiling->order);
  const double transforms = kb_tile_cost((double)window->length);
  double *cost = KB_NEW(double, count);
  for (kb_index i = 0; i < n; i++)
    cost[c.tiles.box_of[i]] += listing[i];
  c.is_dense = KB_NEW(char, count);
  for (kb_index tile = 0; tile < count; tile++)
    c.is_dense[tile] = (char)(tile < tiling->tiles.count || cost[tile] > transforms);
  return c;
}

/* Where tile `source` starts in the array around tile `home`. False if they do not meet. */
static int place_tile(const census *c, kb_index source, kb_index home, const kb_array *window,
                      kb_index *offset) {
  const kb_tiling *tiling = c->data->tiling;
  for (int k = 0; k < tiling->d; k++) {
    const double apart = kb_bucket_key(&c->tiles, source)[k] - kb_bucket_key(&c->tiles, home)[k];
    offset[k] = (kb_index)(apart * tiling->side[k]) + halo_width(c->data);
    if (offset[k] >= window->size[k] || offset[k] + tiling->grid.size[k] <= 0)
      return 0;
  }
  return 1;
}

/* An FFT array, with the means to spread points on it. */
typedef struct {
  kb_array array;
  kb_hopper *hopper;
} canvas;

static canvas new_canvas(const census *c, kb_array array) {
  const kb_tiling *tiling = c->data->tiling;
  double side[KB_GRID_DIMS] = {0};
  for (int k = 0; k < tiling->d; k++)
    side[k] = tiling->side[k] + 2 * halo_width(c->data);
  return (canvas){array, kb_hopper_new(tiling->order, &array, side)};
}

/* Adds `scale` times a tile's grid and strays. True if any of them fall on the canvas. */
static int add_tile(const census *c, kb_index tile, const kb_index *offset, double scale,
                    const canvas *to) {
  const kb_tiling *tiling = c->data->tiling;
  const int d = tiling->d;
  int any = 0;
  if (tile < tiling->tiles.count) {
    const kb_array grid = kb_tile_grid(tiling, c->data->grids, tile);
    any = kb_array_add(&to->array, &grid, offset, scale);
  }
  const double *key = kb_bucket_key(&c->tiles, tile);
  for (kb_index at = c->tiles.first[tile]; at < c->tiles.first[tile + 1]; at++) {
    const double *point = c->strays.values + c->tiles.members[at];
    double u[KB_GRID_DIMS] = {0};
    int inside = 1;
    for (int k = 0; k < d; k++) {
      u[k] = point[k * c->strays.stride] - key[k] * tiling->side[k] + (double)offset[k];
      inside &= u[k] >= 0 && u[k] < to->hopper->side[k];
    }
    if (inside)
      kb_hopper_add(to->hopper, u, scale * point[d * c->strays.stride]);
    any |= inside;
  }
  return any;
}

static void transform(const canvas *filled, kb_run run) {
  kb_hopper_flush(filled->hopper);
  kb_fft_forward(&filled->array, run);
}

/* power += Re(conj(a) b) */
static void add_cross_spectrum(const kb_array *a, const kb_array *b, const kb_array *power) {
  for (kb_index row = 0; row < kb_row_total(power); row++) {
    const double *x = a->values + row * a->stride[1], *y = b->values + row * b->stride[1];
    double *out = power->values + row * power->stride[1];
    for (kb_index i = 0; i < power->size[0] / 2; i++)
      out[i] += x[2 * i] * y[2 * i] + x[2 * i + 1] * y[2 * i + 1];
  }
}

static void add_dense_tiles(const census *c, const kb_array *window, kb_run run,
                            const kb_array *power) {
  const canvas own = new_canvas(c, *window);
  canvas halo = {.hopper = NULL}; /* made when first needed */
  kb_index offset[KB_GRID_DIMS];
  for (kb_index home = 0; home < c->tiles.boxes.count; home++) {
    if (!c->is_dense[home])
      continue;
    if (home > 0)
      kb_array_clear(window);
    place_tile(c, home, home, window, offset);
    add_tile(c, home, offset, 1, &own);
    transform(&own, run);
    add_cross_spectrum(window, window, power);

    int any = 0; /* a pair across tiles is met once, and counts in both orders */
    for (kb_index other = 0; other < c->tiles.boxes.count; other++)
      if ((other > home || !c->is_dense[other]) && place_tile(c, other, home, window, offset)) {
        if (!halo.hopper)
          halo = new_canvas(c, kb_fft_array(window->d, window->size));
        any |= add_tile(c, other, offset, 2, &halo);
      }
    if (any) {
      transform(&halo, run);
      add_cross_spectrum(window, &halo.array, power);
      kb_array_clear(&halo.array);
    }
    kb_check_interrupt();
  }
}

/* Keeps only the strays of sparse tiles, and returns the sum of their squared weights. */
static double drop_dense_strays(census *c) {
  kb_strays *strays = &c->strays;
  kb_index kept = 0;
  double squares = 0;
  for (kb_index i = 0; i < strays->n; i++)
    if (!c->is_dense[c->tiles.box_of[i]]) {
      for (int k = 0; k <= strays->d; k++)
        strays->values[kept + k * strays->stride] = strays->values[i + k * strays->stride];
      const double weight = strays->values[kept++ + strays->d * strays->stride];
      squares += weight * weight;
    }
  strays->n = kept;
  return squares;
}

/* Divides out the spline: twice from the cross-spectra, and once from the transform of the lags,
 * which alternates in sign since lag 0 is at the centre. Then takes out the pairs i = j. */
static void deconvolve(int spline, double weight, const kb_array *lags, double diagonal,
                       const kb_array *power) {
  double *sharpen[KB_GRID_DIMS], scale = 1 / (weight * weight);
  for (int k = 0; k < KB_GRID_DIMS; k++) {
    const int n = power->size[k];
    sharpen[k] = KB_NEW(double, n);
    for (int i = 0; i < n; i++)
      sharpen[k][i] = (i % 2 ? -1 : 1) / kb_spline_transform(spline, kb_frequency(i, n));
    scale /= n;
  }
  for (kb_index row = 0; row < kb_row_total(power); row++) {
    int at[KB_GRID_DIMS];
    kb_row_position(power, row, at);
    const double across = sharpen[1][at[1]] * sharpen[2][at[2]] * sharpen[3][at[3]];
    double *out = power->values + row * power->stride[1];
    for (kb_index i = 0; i < power->size[0] / 2; i++) {
      const double gain = across * sharpen[0][i];
      const double listed = lags ? lags->values[row * lags->stride[1] + 2 * i] : 0;
      out[i] = ((out[i] * gain + listed) * gain - diagonal) * scale * (i > 0 ? 2 : 1);
    }
  }
}

void kb_power_spectrum(const kb_spread_data *data, const kb_array *window, kb_run run,
                       const kb_array *power) {
  census c = take_census(data, window);
  add_dense_tiles(&c, window, run, power);
  const double diagonal = data->squares - drop_dense_strays(&c);
  int any_lags = 0;
  if (c.strays.n > 1) {
    kb_array_clear(window);
    any_lags = kb_spread_lags(&c.strays, data->reach, data->tiling->order, window);
  }
  if (any_lags)
    kb_fft_forward(window, run);
  deconvolve(data->tiling->order, data->weight, any_lags ? window : NULL, diagonal, power);
}

void kb_power_of_transform(const kb_array *transform, int spline, double weight, double squares,
                           const kb_array *power) {
  add_cross_spectrum(transform, transform, power);
  deconvolve(spline, weight, NULL, squares, power);
}
