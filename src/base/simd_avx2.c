#include "base/simd.h"

#ifdef KB_HAS_AVX
#define KB_KERNELS kb_avx2_kernels
#define KB_PATH "avx2"
#define KB_LANES 4
#define KB_TARGET __attribute__((target("avx2,fma")))
#include "base/simd_kernels.h"
#endif
