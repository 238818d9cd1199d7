#include "ffi/ffi.h"

#include <R_ext/Visibility.h>

#include "grid/fft.h"
#include "simd/paths.h"

/* Most arrays come from one pool, since fresh pages from the system cost more than the work done in
 * them. A call that R makes while another is polling does without. */
static char pool[1 << 23];

typedef struct {
  SEXP (*entry)(const SEXP *arguments);
  const SEXP *arguments;
  int returns_faults;
  SEXP result;
  kb_call call;
  kb_arena arena;
} guarded;

static void call_entry(void *context) {
  guarded *g = context;
  g->result = g->entry(g->arguments);
}

/* A fault jumps past the entry's UNPROTECT, so the stack is set back to where it stood. */
static SEXP attempt(void *context) {
  guarded *g = context;
  PROTECT_INDEX before, after;
  PROTECT_WITH_INDEX(R_NilValue, &before);
  const kb_fault *fault = kb_attempt(call_entry, g);
  PROTECT_WITH_INDEX(R_NilValue, &after);
  UNPROTECT(after - before + 1);
  if (fault && !g->returns_faults)
    ffi_raise(ffi_wrap_fault(fault));
  return fault ? ffi_wrap_fault(fault) : g->result;
}

static void clean_up(void *context) {
  guarded *g = context;
  kb_leave(&g->call);
  kb_arena_empty(&g->arena);
  if (!kb_current_call())
    kb_fft_forget_plans();
}

/* Each entry point runs as a call into the core, whose memory is released however it ends. */
static SEXP guard(SEXP (*entry)(const SEXP *), const SEXP *arguments, int returns_faults) {
  guarded g = {entry, arguments, returns_faults, R_NilValue, {ffi_host(), &g.arena}};
  if (!kb_current_call())
    g.arena = (kb_arena){pool, sizeof pool};
  kb_enter(&g.call);
  return R_ExecWithCleanup(attempt, &g, clean_up, &g);
}

#define PARAMETER(i) SEXP argument##i
#define NAME(i) argument##i
#define ELEMENT(i) arguments[i]
#define KB_GUARD(name, count, returns_faults)                                                      \
  static SEXP unpack_##name(const SEXP *arguments) {                                               \
    return name(KB_LIST_##count(ELEMENT));                                                         \
  }                                                                                                \
  static SEXP guard_##name(KB_LIST_##count(PARAMETER)) {                                           \
    return guard(unpack_##name, (const SEXP[]){KB_LIST_##count(NAME)}, returns_faults);            \
  }
#define KB_RAISING(name, count) KB_GUARD(name, count, 0)
#define KB_RETURNING(name, count) KB_GUARD(name, count, 1)
KB_ENTRY_POINTS(KB_RAISING)
KB_SUMMING_ENTRY_POINTS(KB_RETURNING)

/* The cast through void (*)(void) is the one that compilers accept for any function. */
#define KB_REGISTER(name, count) {#name, (DL_FUNC)(void (*)(void))guard_##name, count},
static const R_CallMethodDef entry_points[] = {
    KB_ENTRY_POINTS(KB_REGISTER) KB_SUMMING_ENTRY_POINTS(KB_REGISTER){NULL, NULL, 0}};

attribute_visible void R_init_kernband(DllInfo *dll);

void R_init_kernband(DllInfo *dll) {
  R_registerRoutines(dll, NULL, entry_points, NULL, NULL);
  R_useDynamicSymbols(dll, FALSE);
  R_forceSymbols(dll, TRUE);
  ffi_register_lazy_arrays(dll);
  const kb_path *paths[KB_MAX_PATHS];
  kb_list_paths(paths);
  kb_take_path(paths[0]);
  kb_threads_init();
}
