/* What R offers the core, and what it is told of a fault. */
#include "ffi/ffi.h"

#include <string.h>
#include <time.h>

enum { WIDTH = 40, QUIET_SECONDS = 2 };

/* The user sees a bar where the end of long work is known, and otherwise the time. */
static struct {
  int running, has_bar, shown;
  time_t start;
} watch;

static void clear_line(void) {
  REprintf("\r%*s\r", WIDTH + 6, "");
}

/* Starts or stops the watch, and tells whether that changed anything. */
SEXP ffi_watch(SEXP on) {
  const int running = ffi_int(on, 0, 1), changes = running != watch.running;
  if (changes && (watch.shown || watch.has_bar))
    clear_line();
  if (changes) {
    watch.running = running;
    watch.has_bar = watch.shown = 0;
    watch.start = time(NULL);
  }
  return Rf_ScalarLogical(changes);
}

static void poll(void) {
  const int seconds = watch.running ? (int)difftime(time(NULL), watch.start) : 0;
  if (seconds >= QUIET_SECONDS && seconds > watch.shown && !watch.has_bar)
    REprintf("\rWorking: %d s", watch.shown = seconds);
  R_CheckUserInterrupt();
}

static void show_progress(double fraction) {
  static const char full[] = "========================================";
  watch.has_bar = fraction < 1;
  if (watch.has_bar)
    REprintf("\r|%-*.*s| %2d%%", WIDTH, (int)(fraction * WIDTH), full, (int)(100 * fraction));
  else
    clear_line();
}

static void transform(double *z, int d, const int *size, int inverse) {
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

kb_host ffi_host(void) {
  return (kb_host){poll, show_progress, transform};
}

static SEXP wrap_pass(const kb_pass *pass) {
  ffi_list out = ffi_start_list(3);
  ffi_add_string(&out, "task", pass->task->name);
  ffi_add(&out, "settings", ffi_numbers(pass->settings, pass->length));
  ffi_add(&out, "skipped", ffi_wrap_rows(&pass->skipped));
  return ffi_finish_list(&out);
}

SEXP ffi_wrap_fault(const kb_fault *fault) {
  ffi_list list = ffi_start_list(5);
  ffi_add_string(&list, "cause", fault->cause);
  ffi_add_string(&list, "detail", fault->detail);
  ffi_add_number(&list, "column", fault->column + 1);
  ffi_add_number(&list, "value", fault->value);
  ffi_add(&list, "pass", fault->wanted ? wrap_pass(fault->wanted) : R_NilValue);
  SEXP out = PROTECT(ffi_finish_list(&list));
  Rf_classgets(out, PROTECT(Rf_mkString("kernband_fault")));
  UNPROTECT(2);
  return out;
}

SEXP ffi_package_function(const char *name) {
  SEXP package = PROTECT(Rf_mkString("kernband")), home = PROTECT(R_FindNamespace(package));
  SEXP function = Rf_findFun(Rf_install(name), home);
  UNPROTECT(2);
  return function;
}

/* Through a function of the package, so that the error has its classes. */
void ffi_raise(SEXP fault) {
  PROTECT(fault);
  Rf_eval(PROTECT(Rf_lang2(PROTECT(ffi_package_function("stop_fault")), fault)), R_BaseEnv);
  Rf_error("stop_fault() returned");
}
