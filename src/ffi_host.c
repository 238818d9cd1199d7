/* base/host.h, on R. */
#define USE_FC_LEN_T
#include "ffi.h"

#include <R_ext/Lapack.h>
#include <stdint.h>
#include <string.h>
#ifdef __linux__
#include <sys/mman.h>
#endif

/* Under AddressSanitizer the slack is marked, so that it hides no overrun, and it is large enough
 * that R takes every block from malloc. */
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
enum { CACHE_LINE = 64, SLACK = 256 };
#else
enum { CACHE_LINE = 64, SLACK = CACHE_LINE };
#endif

/* Touching a large grid for the first time costs more than its FFT, unless its pages are large. */
void *ffi_clear(void *memory, size_t bytes) {
#ifdef MADV_HUGEPAGE
  const size_t page = (size_t)1 << 21, lead = page - (uintptr_t)memory % page;
  if (bytes >= lead + page)
    madvise((char *)memory + lead, (bytes - lead) / page * page, MADV_HUGEPAGE);
#endif
  return bytes > 0 ? memset(memory, 0, bytes) : memory;
}

void *kb_scratch(kb_index count, size_t size) {
  const size_t bytes = (size_t)count * size;
  char *block = R_alloc(bytes + SLACK, 1);
  char *start = block + (CACHE_LINE - (uintptr_t)block % CACHE_LINE);
#ifdef __SANITIZE_ADDRESS__
  ASAN_POISON_MEMORY_REGION(block, (size_t)(start - block));
  ASAN_POISON_MEMORY_REGION(start + bytes, SLACK - (size_t)(start - block));
#endif
  return ffi_clear(start, bytes);
}

void *kb_scratch_mark(void) {
  return vmaxget();
}

void kb_scratch_release(const void *mark) {
  vmaxset(mark);
}

void kb_check_interrupt(void) {
  R_CheckUserInterrupt();
}

/* Through R's own stop_internal(), so that the error has the package's classes. */
void kb_fail(const char *message) {
  SEXP name = PROTECT(Rf_mkString("kernband")), home = PROTECT(R_FindNamespace(name));
  SEXP text = PROTECT(Rf_mkString(message));
  Rf_eval(PROTECT(Rf_lang2(Rf_install("stop_internal"), text)), home);
  Rf_error("%s", message);
}

void kb_show_progress(double fraction) {
  static const char full[] = "========================================";
  const int width = (int)sizeof full - 1;
  if (fraction < 1)
    REprintf("\r|%-*.*s| %2d%%", width, (int)(fraction * width), full, (int)(100 * fraction));
  else
    REprintf("\r%*s\r", width + 6, "");
}

void kb_host_fft(double *z, int d, const int *size, int inverse) {
  SEXP dim = PROTECT(Rf_allocVector(INTSXP, d));
  memcpy(INTEGER(dim), size, (size_t)d * sizeof(int));
  SEXP input = PROTECT(Rf_allocArray(CPLXSXP, dim));
  const size_t bytes = (size_t)XLENGTH(input) * sizeof(Rcomplex);
  memcpy(COMPLEX(input), z, bytes);
  SEXP name = PROTECT(Rf_mkString("stats")), stats = PROTECT(R_FindNamespace(name));
  SEXP direction = PROTECT(Rf_ScalarLogical(inverse));
  SEXP call = PROTECT(Rf_lang3(Rf_install("fft"), input, direction));
  memcpy(z, COMPLEX(PROTECT(Rf_eval(call, stats))), bytes);
  UNPROTECT(7);
}

void kb_eigen(int d, double *a, double *values) {
  const int room = 3 * d;
  int info = 0;
  F77_CALL(dsyev)("V", "U", &d, a, &d, values, KB_NEW(double, room), &room, &info FCONE FCONE);
  if (info != 0)
    kb_fail("an eigendecomposition did not converge");
}
