#include "base/simd.h"

#ifdef KB_HAS_AVX
#define KB_KERNELS kb_avx512_kernels
#define KB_PATH "avx512"
#define KB_LANES 8
#define KB_TARGET __attribute__((target("avx512f,avx512dq,avx2,fma")))
#include "base/simd_kernels.h"
#endif
