#include "ffi/ffi.h"

#include <string.h>

#include "base/matrix.h"
#include "grid/fft.h"
#include "simd/paths.h"

SEXP ffi_build_info(SEXP run) {
  const char *names[] = {"fftw", "simd", "simd_available", "openmp", "threads", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  if (kb_fftw_version())
    SET_VECTOR_ELT(out, 0, Rf_mkString(kb_fftw_version()));
  SET_VECTOR_ELT(out, 1, Rf_mkString(kb_current_path()->name));
  const kb_path *paths[KB_MAX_PATHS];
  const int count = kb_list_paths(paths);
  SEXP available = SET_VECTOR_ELT(out, 2, Rf_allocVector(STRSXP, count));
  for (int i = 0; i < count; i++)
    SET_STRING_ELT(available, i, Rf_mkChar(paths[i]->name));
  SET_VECTOR_ELT(out, 3, Rf_ScalarLogical(TRUE));
  SET_VECTOR_ELT(out, 4, Rf_ScalarInteger(kb_threads_for(ffi_run(run), R_PosInf)));
  UNPROTECT(1);
  return out;
}

/* Switches to the named vector path, if the processor has it, and returns the one before. */
SEXP ffi_use_simd(SEXP name) {
  const kb_path *paths[KB_MAX_PATHS], *before = kb_current_path();
  const int count = kb_list_paths(paths);
  for (int i = 0; i < count; i++)
    if (strcmp(paths[i]->name, ffi_string(name)) == 0)
      kb_take_path(paths[i]);
  return Rf_mkString(before->name);
}

/* For .onUnload(). It leaves nothing running, in case the library is then unloaded too. */
SEXP ffi_shut_down(SEXP unused) {
  ffi_empty_density_handles();
  kb_threads_shutdown();
  return R_NilValue;
}

SEXP ffi_whitener(SEXP covariance) {
  const int d = ffi_side(covariance);
  const double *frame = kb_whitener(d, REAL_RO(covariance));
  return frame ? ffi_matrix(d, frame) : R_NilValue;
}

SEXP ffi_collinearity(SEXP covariance) {
  const int d = ffi_side(covariance);
  return Rf_ScalarReal(kb_collinearity(d, REAL_RO(covariance)));
}

SEXP ffi_kernel_peak(SEXP covariance) {
  const int d = ffi_side(covariance);
  return Rf_ScalarReal(kb_peak(d, REAL_RO(covariance)));
}

SEXP ffi_axis_widths(SEXP covariance) {
  const int d = ffi_side(covariance);
  return ffi_numbers(kb_conditional_deviations(d, REAL_RO(covariance)), d);
}
