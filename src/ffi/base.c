#include "ffi/ffi.h"

#include <math.h>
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
  SET_VECTOR_ELT(out, 3, Rf_ScalarLogical(kb_has_openmp()));
  SET_VECTOR_ELT(out, 4, Rf_ScalarInteger(kb_threads_for(ffi_run(run), R_PosInf)));
  UNPROTECT(1);
  return out;
}

/* Switches to the named vector path, if the processor has it, and returns the one before. */
SEXP ffi_use_simd(SEXP name) {
  ffi_require(Rf_isString(name) && XLENGTH(name) == 1, "expected one name");
  const kb_path *paths[KB_MAX_PATHS], *before = kb_current_path();
  const int count = kb_list_paths(paths);
  for (int i = 0; i < count; i++)
    if (strcmp(paths[i]->name, CHAR(STRING_ELT(name, 0))) == 0)
      kb_take_path(paths[i]);
  return Rf_mkString(before->name);
}

/* R finds no unload hook in a library whose symbols are all registered, so .onUnload() calls this.
 */
SEXP ffi_shut_down(SEXP unused) {
  kb_fft_shutdown();
  return R_NilValue;
}

SEXP ffi_whitener(SEXP covariance) {
  const int d = ffi_side(covariance);
  const double *frame = kb_whitener(d, REAL_RO(covariance));
  return frame ? ffi_matrix(d, frame) : R_NilValue;
}

SEXP ffi_congruent(SEXP covariance, SEXP frame) {
  const int d = ffi_side(covariance);
  return ffi_matrix(d, kb_congruent(d, REAL_RO(covariance), ffi_doubles(frame, (kb_index)d * d)));
}

/* The largest ratio of a variance to that variance given the other variables; Inf if singular. */
SEXP ffi_collinearity(SEXP covariance) {
  const int d = ffi_side(covariance);
  const double *s = REAL_RO(covariance), *frame = kb_whitener(d, s);
  double largest = frame ? 1 : INFINITY;
  for (int i = 0; frame && i < d; i++) {
    double ratio = 0;
    for (int j = i; j < d; j++)
      ratio += frame[i + j * d] * s[i + i * d] * frame[i + j * d];
    largest = fmax(largest, ratio);
  }
  return Rf_ScalarReal(largest);
}

/* Those of F' S F, in ascending order. */
SEXP ffi_eigenvalues(SEXP covariance, SEXP frame) {
  const int d = ffi_side(covariance);
  double *moved = kb_congruent(d, REAL_RO(covariance), ffi_doubles(frame, (kb_index)d * d));
  SEXP out = PROTECT(ffi_zeros(d));
  kb_eigen(d, moved, REAL(out));
  UNPROTECT(1);
  return out;
}

/* The matrix with the same eigenvectors, and an R function of its eigenvalues. */
SEXP ffi_map_eigenvalues(SEXP symmetric, SEXP function) {
  const int d = ffi_side(symmetric);
  SEXP values = PROTECT(ffi_zeros(d));
  double *vectors = kb_copy(d, REAL_RO(symmetric)), *diagonal = KB_NEW(double, d *d);
  kb_eigen(d, vectors, REAL(values));
  const double *mapped =
      ffi_doubles(PROTECT(Rf_eval(PROTECT(Rf_lang2(function, values)), R_BaseEnv)), d);
  for (int k = 0; k < d; k++)
    diagonal[k + k * d] = mapped[k];
  UNPROTECT(3);
  return ffi_matrix(d, kb_congruent(d, diagonal, kb_transpose(d, vectors)));
}

SEXP ffi_invert(SEXP matrix) {
  const int d = ffi_side(matrix);
  return ffi_matrix(d, kb_inverse(d, REAL_RO(matrix)));
}
