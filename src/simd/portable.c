/* Two lanes: SSE2 on x86-64 and NEON on arm64, both part of the base instruction set. */
#define KB_PATH kb_portable_path
#define KB_PATH_NAME "portable"
#define KB_SINGLES kb_portable_singles
#define KB_LANES 2
#define KB_TARGET
#include "simd/kernels.h"
