#include "ffi/ffi.h"

#include <string.h>

#include "grid/binning.h"
#include "grid/fft.h"
#include "grid/field.h"
#include "grid/power.h"
#include "grid/stamp.h"

enum { MAX_REACH = 1 << 24 };

/* The half spectrum of a real array, and the inverse transform of that. For the tests. */
SEXP ffi_fft(SEXP x, SEXP run) {
  const kb_array input = ffi_array(x), padded = kb_fft_array(input.d, input.size);
  const kb_index none[KB_GRID_DIMS] = {0}, half = input.size[0] / 2 + 1;
  const char *names[] = {"spectrum", "inverse", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  Rcomplex *spectrum =
      COMPLEX(SET_VECTOR_ELT(out, 0, Rf_allocVector(CPLXSXP, half * kb_row_total(&input))));
  const kb_array back = ffi_array(SET_VECTOR_ELT(out, 1, ffi_new_array(input.d, input.size)));
  kb_array_add(&padded, &input, none, 1);
  kb_fft_forward(&padded, ffi_run(run));
  for (kb_index row = 0; row < kb_row_total(&input); row++)
    memcpy(spectrum + row * half, padded.values + row * padded.stride[1],
           (size_t)half * sizeof(Rcomplex));
  kb_fft_inverse(&padded, ffi_run(run));
  kb_array_add(&back, &padded, none, 1);
  UNPROTECT(1);
  return out;
}

SEXP ffi_bin(SEXP x, SEXP weights, SEXP limits, SEXP gridsize) {
  const kb_rows rows = ffi_rows(x, weights);
  ffi_require(rows.d <= KB_GRID_DIMS && TYPEOF(gridsize) == INTSXP && XLENGTH(gridsize) == rows.d,
              "the grid does not fit the data");
  for (int k = 0; k < rows.d; k++)
    ffi_require(INTEGER(gridsize)[k] >= 2, "a grid needs two nodes an axis");
  const char *names[] = {"counts", "outside", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  const kb_array counts =
      ffi_array(SET_VECTOR_ELT(out, 0, ffi_new_array(rows.d, INTEGER(gridsize))));
  const kb_index outside =
      kb_bin_linearly(&rows, ffi_doubles(limits, (kb_index)2 * rows.d), &counts);
  SET_VECTOR_ELT(out, 1, Rf_ScalarReal((double)outside));
  UNPROTECT(1);
  return out;
}

SEXP ffi_convolve(SEXP counts, SEXP kernel, SEXP run) {
  const kb_array signal = ffi_array(counts), filter = ffi_array(kernel);
  ffi_require(signal.d == filter.d, "the kernel does not fit the counts");
  SEXP out = PROTECT(ffi_new_array(signal.d, signal.size));
  const kb_array result = ffi_array(out);
  kb_convolve(&signal, &filter, ffi_run(run), &result);
  UNPROTECT(1);
  return out;
}

/* `grid` has the `origin` and `frame` that map the rows to its cells, and its `size`. */
SEXP ffi_stamp(SEXP x, SEXP weights, SEXP grid, SEXP covariance, SEXP cutoff, SEXP run) {
  const kb_rows rows = ffi_rows(x, weights);
  const kb_index entries = (kb_index)rows.d * rows.d;
  SEXP size = ffi_field(grid, "size");
  ffi_require(rows.d <= KB_GRID_DIMS && TYPEOF(size) == INTSXP && XLENGTH(size) == rows.d,
              "the grid does not fit the data");
  const kb_map map = {ffi_doubles(ffi_field(grid, "origin"), rows.d),
                      ffi_doubles(ffi_field(grid, "frame"), entries)};
  SEXP out = PROTECT(ffi_new_array(rows.d, INTEGER(size)));
  const kb_array sums = ffi_array(out);
  kb_stamp_rows(&rows, &map, (kb_stamp){ffi_doubles(covariance, entries), ffi_double(cutoff)},
                ffi_run(run), &sums);
  UNPROTECT(1);
  return out;
}

static kb_rows rows_for(const kb_tiling *tiling, SEXP x, SEXP weights) {
  const kb_rows rows = ffi_rows(x, weights);
  ffi_require(rows.d == tiling->d, "the tiling does not fit the rows");
  return rows;
}

SEXP ffi_spread(SEXP x, SEXP weights, SEXP tiling, SEXP run) {
  const kb_tiling tiles = ffi_tiling(tiling);
  const kb_rows rows = rows_for(&tiles, x, weights);
  const char *names[] = {"grids", "strays", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *grids = REAL(SET_VECTOR_ELT(out, 0, ffi_zeros(tiles.tiles.count * tiles.grid.length)));
  kb_index *strays;
  const kb_index count = kb_spread_rows(&tiles, &rows, ffi_run(run), grids, &strays);
  SET_VECTOR_ELT(out, 1, ffi_row_numbers(strays, count));
  UNPROTECT(1);
  return out;
}

/* `totals` holds sum w and sum w^2 over all the rows, on the grids and off them. */
SEXP ffi_power_spectrum(SEXP tiling, SEXP grids, SEXP strays, SEXP weights, SEXP reach, SEXP totals,
                        SEXP run) {
  const kb_tiling tiles = ffi_tiling(tiling);
  const kb_rows rows = rows_for(&tiles, strays, weights);
  const double *sums = ffi_doubles(totals, 2);
  const kb_spread_data data = {
      &tiles, ffi_grids(grids, &tiles), &rows, ffi_int(reach, 1, MAX_REACH), sums[0], sums[1]};
  const kb_array window = kb_power_window(&data);
  kb_array power = kb_power_shape(tiles.d, window.size);
  const char *names[] = {"power", "period", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  power.values = REAL(SET_VECTOR_ELT(out, 0, ffi_zeros(power.length)));
  memcpy(INTEGER(SET_VECTOR_ELT(out, 1, Rf_allocVector(INTSXP, tiles.d))), window.size,
         (size_t)tiles.d * sizeof(int));
  kb_power_spectrum(&data, &window, ffi_run(run), &power);
  UNPROTECT(1);
  return out;
}

SEXP ffi_field_at(SEXP tiling, SEXP grids, SEXP covariance, SEXP reach, SEXP order, SEXP points,
                  SEXP run) {
  const kb_tiling tiles = ffi_tiling(tiling);
  const kb_rows at = rows_for(&tiles, points, R_NilValue);
  const kb_smoother kernel = {ffi_doubles(covariance, (kb_index)tiles.d * tiles.d),
                              ffi_int(reach, 1, MAX_REACH), ffi_int(order, 0, KB_MAX_ORDER)};
  const int size[2] = {(int)at.n, (int)kb_table_size(tiles.d, kernel.order)};
  SEXP out = PROTECT(ffi_new_array(2, size));
  kb_add_field(&tiles, ffi_grids(grids, &tiles), kernel, &at, ffi_run(run), REAL(out));
  UNPROTECT(1);
  return out;
}
