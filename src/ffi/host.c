/* base/host.h, on R. */
#define USE_FC_LEN_T
#include "ffi/ffi.h"

#include <R_ext/Applic.h>
#include <R_ext/Lapack.h>
#include <string.h>

#include "base/matrix.h"

/* Through a function of the package, so that the error has its classes. */
static _Noreturn void stop_in_r(const char *function, SEXP argument) {
  PROTECT(argument);
  SEXP name = PROTECT(Rf_mkString("kernband")), home = PROTECT(R_FindNamespace(name));
  Rf_eval(PROTECT(Rf_lang2(Rf_install(function), argument)), home);
  Rf_error("%s() returned", function);
}

void kb_fail(const char *message) {
  stop_in_r("stop_internal", Rf_mkString(message));
}

void kb_out_of_memory(double bytes) {
  stop_in_r("stop_memory", Rf_ScalarReal(bytes));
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

double *kb_inverse(int d, const double *a) {
  double *inverse = kb_identity(d);
  int info = 0;
  F77_CALL(dgesv)(&d, &d, kb_copy(d, a), &d, KB_NEW(int, d), inverse, &d, &info);
  if (info != 0)
    kb_fail("a matrix is singular");
  return inverse;
}

int kb_host_minimise(int count, double *x, double *lower, double *upper,
                     double (*value)(int, double *, void *),
                     void (*slope)(int, double *, double *, void *), void *context, double flat,
                     int maxit) {
  enum { BOTH_BOUNDS = 2, STEPS_REMEMBERED = 12, ROUNDINGS = 10 };
  int *bounds = KB_NEW(int, count), status = 0, values, slopes;
  for (int i = 0; i < count; i++)
    bounds[i] = BOTH_BOUNDS;
  double least;
  char message[100];
  lbfgsb(count, STEPS_REMEMBERED, x, lower, upper, bounds, &least, value, slope, &status, context,
         ROUNDINGS, flat, &values, &slopes, maxit, message, 0, 1);
  return status == 1;
}
