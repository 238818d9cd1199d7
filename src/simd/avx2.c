#include "simd/paths.h"

#ifdef KB_HAS_AVX
#define KB_PATH kb_avx2_path
#define KB_PATH_NAME "avx2"
#define KB_SINGLES kb_avx2_singles
#define KB_LANES 4
#define KB_TARGET __attribute__((target("avx2,fma")))
#include "simd/kernels.h"
#endif
