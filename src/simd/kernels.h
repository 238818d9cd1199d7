/* One copy of every kernel. The includer defines KB_PATH, KB_PATH_NAME, KB_LANES and KB_TARGET. */
#include "data/rows_kernels.h"
#include "gauss/program_kernels.h"
#include "grid/stamp_kernels.h"
#include "grid/stencil_kernels.h"
#include "simd/paths.h"
#include "sums/blocks_kernels.h"
#include "sums/gradient_kernels.h"
#include "sums/lags_kernels.h"
#include "sums/spectrum_kernels.h"

const kb_path KB_PATH = {KB_PATH_NAME,     &row_kernels,   &program_kernels,
                         &stencil_kernels, &block_kernels, &plane_kernels,
                         &lag_kernels,     &stamp_kernels, &moment_kernels};
