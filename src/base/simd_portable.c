/* Two lanes: SSE2 on x86-64 and NEON on arm64, both part of the base instruction set. */
#define KB_KERNELS kb_portable_kernels
#define KB_PATH "portable"
#define KB_LANES 2
#define KB_TARGET
#include "base/simd_kernels.h"
