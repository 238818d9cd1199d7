/* The grids' two primitives, which only the tests call directly. */
#include "ffi/ffi.h"

#include <string.h>

#include "grid/binning.h"
#include "grid/fft.h"

/* The half spectrum of a real array, and the inverse transform of that. */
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

SEXP ffi_convolve(SEXP counts, SEXP kernel, SEXP run) {
  const kb_array signal = ffi_array(counts), filter = ffi_array(kernel);
  ffi_require(signal.d == filter.d, "the kernel does not fit the counts");
  SEXP out = PROTECT(ffi_new_array(signal.d, signal.size));
  const kb_array result = ffi_array(out);
  kb_convolve(&signal, &filter, ffi_run(run), &result);
  UNPROTECT(1);
  return out;
}
