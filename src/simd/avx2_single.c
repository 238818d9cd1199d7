#include "simd/paths.h"

#ifdef KB_HAS_AVX
#define KB_FLOATS
#define KB_SINGLES kb_avx2_singles
#define KB_LANES 8
#define KB_TARGET __attribute__((target("avx2,fma")))
#include "simd/kernels.h"
#endif
