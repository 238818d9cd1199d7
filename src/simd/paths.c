#include "simd/paths.h"

static const kb_path *current;

int kb_list_paths(const kb_path *paths[KB_MAX_PATHS]) {
  int count = 0;
#ifdef KB_HAS_AVX
  const int avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  if (avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
    paths[count++] = &kb_avx512_path;
  if (avx2)
    paths[count++] = &kb_avx2_path;
#endif
  paths[count++] = &kb_portable_path;
  return count;
}

void kb_take_path(const kb_path *path) {
  current = path;
  kb_row_loops = path->rows;
  kb_stencil_loops = path->stencils;
  kb_block_loops = path->blocks;
  kb_plane_loops = path->planes;
  kb_stamp_loops = path->stamps;
  kb_separable_loops = path->separable;
  kb_dealing_loops = path->dealing;
  kb_coupling_loops = path->couplings;
  kb_sphere_loops = path->sphere;
  kb_harmonic_loops = path->harmonics;
  for (int precision = 0; precision < KB_PRECISIONS; precision++) {
    kb_program_loops[precision] = path->pairs[precision]->programs;
    kb_leaf_loops[precision] = path->pairs[precision]->leaves;
    kb_lag_loops[precision] = path->pairs[precision]->lags;
  }
}

const kb_path *kb_current_path(void) {
  return current;
}
