#define KB_FLOATS
#define KB_SINGLES kb_portable_singles
#define KB_LANES 4
#define KB_TARGET
#include "simd/kernels.h"
