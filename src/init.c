#include "ffi.h"

#include <R_ext/Rdynload.h>
#include <R_ext/Visibility.h>

#include "grid/fft.h"

/* The cast through void (*)(void) is the one that compilers accept for any function. */
#define KB_REGISTER(name, count) {#name, (DL_FUNC)(void (*)(void))(name), count},
static const R_CallMethodDef entry_points[] = {KB_ENTRY_POINTS(KB_REGISTER){NULL, NULL, 0}};

attribute_visible void R_init_kernband(DllInfo *dll);
attribute_visible void R_unload_kernband(DllInfo *dll);

void R_init_kernband(DllInfo *dll) {
  R_registerRoutines(dll, NULL, entry_points, NULL, NULL);
  R_useDynamicSymbols(dll, FALSE);
  R_forceSymbols(dll, TRUE);
  const kb_kernels *paths[KB_MAX_PATHS];
  kb_simd_paths(paths);
  kb_simd = paths[0];
  kb_threads_init();
}

void R_unload_kernband(DllInfo *dll) {
  kb_fft_shutdown();
}
