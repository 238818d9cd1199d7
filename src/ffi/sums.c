#include "ffi/ffi.h"

#include "grid/power.h"
#include "sums/blocks.h"
#include "sums/engine.h"

SEXP ffi_block_order(SEXP x, SEXP origin, SEXP frame) {
  const kb_rows rows = ffi_rows(x, R_NilValue);
  const kb_map map = {.origin = ffi_doubles(origin, rows.d),
                      .frame = ffi_doubles(frame, (kb_index)rows.d * rows.d)};
  return ffi_row_numbers(kb_block_order(&rows, &map), rows.n);
}

static const int *integers(SEXP x, kb_index length) {
  ffi_require(TYPEOF(x) == INTSXP && XLENGTH(x) == length, "expected integers");
  return INTEGER_RO(x);
}

static kb_engine exact_engine(SEXP engine, int d) {
  kb_exact exact = {.points = ffi_rows(ffi_field(engine, "points"), ffi_field(engine, "weights"))};
  ffi_require(exact.points.d == d, "the kernel does not fit the engine");
  SEXP offsets = ffi_field(engine, "offsets");
  if (!Rf_isNull(offsets)) {
    exact.offsets = integers(offsets, Rf_xlength(offsets));
    exact.offset_count = Rf_length(offsets);
  }
  return (kb_engine){.sum = kb_exact_sum, .twin_sums = kb_exact_twin_sums, .as.exact = exact};
}

static kb_engine spectral_engine(SEXP engine, int d) {
  kb_spectral spectral = {kb_power_shape(d, integers(ffi_field(engine, "period"), d)),
                          ffi_double(ffi_field(engine, "cutoff"))};
  spectral.power.values = (double *)ffi_doubles(ffi_field(engine, "power"), spectral.power.length);
  return (kb_engine){.sum = kb_spectral_sum, .as.spectral = spectral};
}

static kb_engine binned_engine(SEXP engine, int d) {
  const kb_binned binned = {
      ffi_array(ffi_field(engine, "counts")), ffi_array(ffi_field(engine, "autocorrelation")),
      integers(ffi_field(engine, "support"), d), ffi_double(ffi_field(engine, "squares"))};
  ffi_require(binned.counts.d == d, "the kernel does not fit the engine");
  return (kb_engine){.sum = kb_binned_sum, .as.binned = binned};
}

/* An engine is a plain list, known by what it holds. */
SEXP ffi_pair_sum(SEXP engine, SEXP frame, SEXP covariance, SEXP what, SEXP twin) {
  const kb_summand g = ffi_summand(covariance, what);
  ffi_require(g.order % 2 == 0, "a pair sum needs an even order");
  kb_engine unwrapped = !Rf_isNull(ffi_field(engine, "points"))  ? exact_engine(engine, g.d)
                        : !Rf_isNull(ffi_field(engine, "power")) ? spectral_engine(engine, g.d)
                                                                 : binned_engine(engine, g.d);
  unwrapped.run = ffi_run(ffi_field(engine, "run"));
  const int with_twin = ffi_int(twin, 0, 1);
  SEXP out = PROTECT(ffi_zeros((1 + with_twin) * kb_summand_size(&g)));
  kb_pair_sum(&unwrapped, ffi_doubles(frame, (kb_index)g.d * g.d), &g, with_twin, REAL(out));
  UNPROTECT(1);
  return out;
}
