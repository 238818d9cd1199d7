#include "simd/paths.h"

#ifdef KB_HAS_AVX
#define KB_PATH kb_avx512_path
#define KB_PATH_NAME "avx512"
#define KB_SINGLES kb_avx512_singles
#define KB_LANES 8
#define KB_TARGET __attribute__((target("avx512f,avx512dq,avx2,fma")))
#include "simd/kernels.h"
#endif
