#include "ffi/ffi.h"

#include <R_ext/Rdynload.h>
#include <R_ext/Visibility.h>

#include "simd/paths.h"

static void release(void *mark) {
  kb_scratch_release(*(kb_mark *)mark);
}

/* R calls each entry point through a guard, which releases its scratch memory even after a jump. */
#define PARAMETER(i) SEXP argument##i
#define NAME(i) argument##i
#define ELEMENT(i) ((SEXP *)arguments)[i]
#define KB_GUARD(name, count)                                                                      \
  static SEXP unpack_##name(void *arguments) {                                                     \
    return name(KB_LIST_##count(ELEMENT));                                                         \
  }                                                                                                \
  static SEXP guard_##name(KB_LIST_##count(PARAMETER)) {                                           \
    kb_mark mark = kb_scratch_mark();                                                              \
    SEXP arguments[] = {KB_LIST_##count(NAME)};                                                    \
    return R_ExecWithCleanup(unpack_##name, arguments, release, &mark);                            \
  }
KB_ENTRY_POINTS(KB_GUARD)

/* The cast through void (*)(void) is the one that compilers accept for any function. */
#define KB_REGISTER(name, count) {#name, (DL_FUNC)(void (*)(void))guard_##name, count},
static const R_CallMethodDef entry_points[] = {KB_ENTRY_POINTS(KB_REGISTER){NULL, NULL, 0}};

attribute_visible void R_init_kernband(DllInfo *dll);

void R_init_kernband(DllInfo *dll) {
  R_registerRoutines(dll, NULL, entry_points, NULL, NULL);
  R_useDynamicSymbols(dll, FALSE);
  R_forceSymbols(dll, TRUE);
  const kb_path *paths[KB_MAX_PATHS];
  kb_list_paths(paths);
  kb_take_path(paths[0]);
  kb_threads_init();
}
