#include "base/simd.h"

const kb_kernels *kb_simd = &kb_portable_kernels;

int kb_simd_paths(const kb_kernels *paths[KB_MAX_PATHS]) {
  int count = 0;
#ifdef KB_HAS_AVX
  const int avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  if (avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
    paths[count++] = &kb_avx512_kernels;
  if (avx2)
    paths[count++] = &kb_avx2_kernels;
#endif
  paths[count++] = &kb_portable_kernels;
  return count;
}
